using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Formulas;

/// <summary>
/// Evaluates formulas at one point, a node at a time. It is the reference that the compiled kernels must match.
/// </summary>
internal sealed class Interpreter
{
    private readonly Node[] nodes;
    private readonly int[][] operands;
    private readonly Instruction[] program;
    private readonly int[] outputs;

    public Interpreter(params IEnumerable<Node> formulas)
    {
        var tape = Expansions.Of(new Tape(formulas));
        nodes = [.. tape.Nodes];
        operands = Array.ConvertAll(nodes, node => Array.ConvertAll(node.Operands, tape.PositionOf));
        program = new Instruction[nodes.Length];
        for (int i = 0; i < nodes.Length; i++)
            program[i] = operands[i] is [var left, ..] ? new(nodes[i].Op, left, operands[i][^1]) : new(nodes[i].Op, 0, 0);
        outputs = Array.ConvertAll(tape.Outputs, tape.PositionOf);
    }

    /// <summary>How many numbers of working space an evaluation needs.</summary>
    public int WorkLength => nodes.Length;

    public static double Apply(Op op, double a, double b) => op switch
    {
        Op.Add => a + b,
        Op.Subtract => a - b,
        Op.Multiply => a * b,
        Op.Divide => a / b,
        Op.Power => Math.Pow(a, b),
        Op.Atan2 => Math.Atan2(a, b),
        Op.Min => Math.Min(a, b),
        Op.Max => Math.Max(a, b),
        Op.Gate => a > 0 ? b : 0,
        Op.Less => a < b ? 1 : 0,
        Op.AtMost => a <= b ? 1 : 0,
        Op.Equal => a == b ? 1 : 0,
        Op.Negate => -a,
        Op.Floor => Math.Floor(a),
        Op.Abs => Math.Abs(a),
        Op.Sign => a > 0 ? 1 : a < 0 ? -1 : a,
        Op.Sqrt => Math.Sqrt(a),
        Op.Exp => Math.Exp(a),
        Op.Log => Math.Log(a),
        Op.Sin => Math.Sin(a),
        Op.Cos => Math.Cos(a),
        Op.Tan => Math.Tan(a),
        Op.Asin => Math.Asin(a),
        Op.Acos => Math.Acos(a),
        Op.Atan => Math.Atan(a),
        Op.Sinh => Math.Sinh(a),
        Op.Cosh => Math.Cosh(a),
        Op.Tanh => Math.Tanh(a),
        Op.Asinh => Math.Asinh(a),
        _ when Expansions.Covers(op) => Expansions.Of(op, a, b).Value,
        _ => throw new ArgumentOutOfRangeException(nameof(op), op, "Not a function of one or two numbers."),
    };

    public double[] Evaluate(Point point)
    {
        var results = new double[outputs.Length];
        Evaluate(point, new double[WorkLength], results);
        return results;
    }

    public void Evaluate(Point point, Span<double> work, Span<double> results)
    {
        for (int i = 0; i < program.Length; i++)
        {
            var (op, left, right) = program[i];
            work[i] = op switch
            {
                Op.Constant => nodes[i].Value,
                Op.Variable => point.ValueOf(nodes[i]),
                Op.Add => work[left] + work[right],
                Op.Subtract => work[left] - work[right],
                Op.Multiply => work[left] * work[right],
                Op.Product or Op.Table => 0,
                Op.Locate or Op.Lookup => Tables.Apply(op, nodes[left].Matrix!.Data, work[right]),
                Op.Entry => Entry(nodes[left].Matrix!, nodes[i].Index, operands[left], work),
                _ => Apply(op, work[left], work[right]),
            };
        }
        for (int i = 0; i < outputs.Length; i++)
            results[i] = work[outputs[i]];
    }

    private static double Entry(Matrix matrix, int row, int[] vector, ReadOnlySpan<double> work)
    {
        double sum = 0;
        for (int j = 0; j < vector.Length; j++)
            sum += matrix[row, j] * work[vector[j]];
        return sum;
    }

    /// <summary>A node's operation, and the places of its first and last operands.</summary>
    private readonly record struct Instruction(Op Op, int Left, int Right);
}

/// <summary>The values of the variables. A vector that is left out counts as zero.</summary>
internal readonly ref struct Point(double time, ReadOnlySpan<double> state = default, ReadOnlySpan<double> control = default)
{
    public double Time { get; } = time;

    public double TimeStep { get; init; }

    public ReadOnlySpan<double> State { get; } = state;

    public ReadOnlySpan<double> Control { get; } = control;

    public ReadOnlySpan<double> Noise { get; init; }

    public ReadOnlySpan<double> Coefficients { get; init; }

    [MethodImpl(Simd.Inline)]
    public double ValueOf(Node variable) => variable.Uses switch
    {
        Role.Time => Time,
        Role.TimeStep => TimeStep,
        Role.State => At(State, variable.Index),
        Role.Control => At(Control, variable.Index),
        Role.Noise => At(Noise, variable.Index),
        Role.Coefficient => At(Coefficients, variable.Index),
        _ => throw new InvalidOperationException($"A point has no {variable.Uses} variables."),
    };

    private static double At(ReadOnlySpan<double> vector, int index) => vector.IsEmpty ? 0 : vector[index];
}
