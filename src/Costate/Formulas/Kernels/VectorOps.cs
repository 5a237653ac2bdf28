using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>The runtime's vector methods for one width. The three widths name them alike, so one emitter serves all.</summary>
internal sealed class VectorOps
{
    /// <summary>A function that is inlined at each use would make a kernel slow to compile.</summary>
    private const MethodImplOptions Called = Simd.Hot | MethodImplOptions.NoInlining;

    private static readonly VectorOps?[] Known = new VectorOps?[5];

    private readonly Type functions;
    private readonly Type lanes;
    private readonly MethodInfo?[] methods = new MethodInfo?[(int)Op.Lookup + 1];

    private VectorOps(int width, Type type, Type functions, Type lanes)
    {
        (Bytes, Type, this.functions, this.lanes) = (width / 8, type, functions, lanes);
        Broadcast = functions.GetMethod(nameof(Vector128.Create), 0, [typeof(double)])!;
    }

    public int Bytes { get; }

    public Type Type { get; }

    public MethodInfo Broadcast { get; }

    public MethodInfo GreaterThan => field ??= Function(nameof(Vector128.GreaterThan));

    public static VectorOps For(int width) => Known[width / 128] ??= width switch
    {
        512 => new(width, typeof(Vector512<double>), typeof(Vector512), typeof(Lanes512)),
        256 => new(width, typeof(Vector256<double>), typeof(Vector256), typeof(Lanes256)),
        _ => new(width, typeof(Vector128<double>), typeof(Vector128), typeof(Lanes128)),
    };

    /// <summary>Whether there is a vector form. The others are called as (a, b, op), and run a lane at a time.</summary>
    public static bool IsVectorised(Op op) => op is Op.Add or Op.Subtract or Op.Multiply or Op.Divide or Op.Negate or Op.Gate
        or Op.Min or Op.Max or Op.Abs or Op.Sqrt or Op.Exp or Op.Log or Op.Sin or Op.Cos
        or Op.Less or Op.AtMost or Op.Equal or Op.Floor or Op.Locate or Op.Lookup;

    public MethodInfo MethodOf(Op op) => methods[(int)op] ??= op switch
    {
        Op.Add => Operator("op_Addition"),
        Op.Subtract => Operator("op_Subtraction"),
        Op.Multiply => Operator("op_Multiply"),
        Op.Divide => Operator("op_Division"),
        Op.Gate => Operator("op_BitwiseAnd"),
        Op.Negate => Type.GetMethod("op_UnaryNegation")!,
        Op.Exp or Op.Log or Op.Sin or Op.Cos => typeof(VectorOps).GetMethod(op.ToString())!.MakeGenericMethod(Type, lanes),
        Op.Less => Function(nameof(Vector128.LessThan)),
        Op.AtMost => Function(nameof(Vector128.LessThanOrEqual)),
        Op.Equal => Function(nameof(Vector128.Equals)),
        Op.Locate or Op.Lookup => typeof(VectorOps).GetMethod(op.ToString())!.MakeGenericMethod(Type),
        _ when IsVectorised(op) => Function(op.ToString()),
        _ => typeof(VectorOps).GetMethod(nameof(LaneByLane))!.MakeGenericMethod(Type),
    };

    [MethodImpl(Called)]
    public static TVector Exp<TVector, TLanes>(TVector a) where TLanes : struct, ILanes<TLanes> =>
        Unsafe.BitCast<TLanes, TVector>(Elementary.Exp(Unsafe.BitCast<TVector, TLanes>(a)));

    [MethodImpl(Called)]
    public static TVector Log<TVector, TLanes>(TVector a) where TLanes : struct, ILanes<TLanes> =>
        Unsafe.BitCast<TLanes, TVector>(Elementary.Log(Unsafe.BitCast<TVector, TLanes>(a)));

    [MethodImpl(Called)]
    public static TVector Sin<TVector, TLanes>(TVector a) where TLanes : struct, ILanes<TLanes> =>
        Unsafe.BitCast<TLanes, TVector>(Elementary.Sin(Unsafe.BitCast<TVector, TLanes>(a)));

    [MethodImpl(Called)]
    public static TVector Cos<TVector, TLanes>(TVector a) where TLanes : struct, ILanes<TLanes> =>
        Unsafe.BitCast<TLanes, TVector>(Elementary.Cos(Unsafe.BitCast<TVector, TLanes>(a)));

    [MethodImpl(Called)]
    public static unsafe TVector LaneByLane<TVector>(TVector a, TVector b, Op op) where TVector : unmanaged
    {
        for (int lane = 0; lane < sizeof(TVector) / sizeof(double); lane++)
            ((double*)&a)[lane] = Interpreter.Apply(op, ((double*)&a)[lane], ((double*)&b)[lane]);
        return a;
    }

    /// <summary>The runtime has no gather for every width, so each lane reads the table for itself.</summary>
    [MethodImpl(Called)]
    public static unsafe TVector Locate<TVector>(double[] points, TVector x) where TVector : unmanaged
    {
        for (int lane = 0; lane < sizeof(TVector) / sizeof(double); lane++)
            ((double*)&x)[lane] = Tables.Locate(points, ((double*)&x)[lane]);
        return x;
    }

    [MethodImpl(Called)]
    public static unsafe TVector Lookup<TVector>(double[] table, TVector index) where TVector : unmanaged
    {
        for (int lane = 0; lane < sizeof(TVector) / sizeof(double); lane++)
            ((double*)&index)[lane] = Tables.Lookup(table, ((double*)&index)[lane]);
        return index;
    }

    private MethodInfo Operator(string name) => Type.GetMethod(name, [Type, Type])!;

    private MethodInfo Function(string name)
    {
        const BindingFlags Own = BindingFlags.Public | BindingFlags.Static;
        if (functions.GetMethod(name, 0, Own, [Type]) is { } forDoubles)
            return forDoubles;
        return ((MethodInfo)functions.GetMember(name, Own)[0]).MakeGenericMethod(typeof(double));
    }
}
