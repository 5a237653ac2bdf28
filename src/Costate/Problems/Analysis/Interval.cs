using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Bounds on the values that a formula takes within its domain.</summary>
internal readonly record struct Interval(double Low, double High)
{
    public static Interval All => new(double.NegativeInfinity, double.PositiveInfinity);

    public bool IsNonnegative => Low >= 0;

    public bool IsNonpositive => High <= 0;

    public Interval Magnitude => new(Math.Max(0, Math.Max(Low, -High)), Math.Max(High, -Low));

    public static Interval Of(Op op, Interval a, Interval b) => op switch
    {
        Op.Add => Between(a.Low + b.Low, a.High + b.High),
        Op.Subtract => Between(a.Low - b.High, a.High - b.Low),
        Op.Multiply => Times(a, b),
        Op.Divide when b.Low > 0 || b.High < 0 => Times(a, Between(1 / b.Low, 1 / b.High)),
        Op.Min or Op.Max or Op.LogAddExp => Between(Interpreter.Apply(op, a.Low, b.Low), Interpreter.Apply(op, a.High, b.High)),
        Op.Power when a.IsNonnegative && b.Low == b.High => Between(Math.Pow(a.Low, b.Low), Math.Pow(a.High, b.Low)),
        Op.Power when a.IsNonnegative => new(0, double.PositiveInfinity),
        Op.Abs => a.Magnitude,
        Op.Cosh => Monotone(op, a.Magnitude),
        Op.Sqrt or Op.Log => Monotone(op, a with { Low = Math.Max(a.Low, 0) }),
        Op.Log1p => Monotone(op, a with { Low = Math.Max(a.Low, -1) }),
        Op.Negate or Op.Sign or Op.Exp or Op.Atan or Op.Sinh or Op.Tanh or Op.Asinh => Monotone(op, a),
        Op.Floor or Op.Expm1 or Op.Erf or Op.Erfc => Monotone(op, a),
        Op.Less or Op.AtMost or Op.Equal or Op.And or Op.Or or Op.Not => new(0, 1),
        Op.Gate => new(Math.Min(b.Low, 0), Math.Max(b.High, 0)),
        Op.Sin or Op.Cos => new(-1, 1),
        _ => All,
    };

    private static Interval Monotone(Op op, Interval a) =>
        Between(Interpreter.Apply(op, a.Low, 0), Interpreter.Apply(op, a.High, 0));

    private static Interval Between(double a, double b) =>
        double.IsNaN(a) || double.IsNaN(b) ? All : new(Math.Min(a, b), Math.Max(a, b));

    private static Interval Times(Interval a, Interval b)
    {
        Interval p = Between(Times(a.Low, b.Low), Times(a.Low, b.High)), q = Between(Times(a.High, b.Low), Times(a.High, b.High));
        return new(Math.Min(p.Low, q.Low), Math.Max(p.High, q.High));
    }

    /// <summary>An infinite bound is never reached, so zero times it is zero.</summary>
    private static double Times(double a, double b) => a == 0 || b == 0 ? 0 : a * b;
}
