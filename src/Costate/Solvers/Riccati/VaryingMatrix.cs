using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>A formula for one entry of a matrix.</summary>
internal sealed record MatrixEntry(int Row, int Column, Node Value);

/// <summary>A matrix of formulas of t. Entries that are not given are zero.</summary>
internal sealed class VaryingMatrix
{
    private readonly Matrix constant;
    private readonly List<MatrixEntry> varying = [];
    private readonly Interpreter interpreter;

    public VaryingMatrix(int height, int width, IEnumerable<MatrixEntry> entries)
    {
        constant = new Matrix(height, width);
        foreach (var entry in entries)
        {
            if (entry.Value.IsConstant)
                constant[entry.Row, entry.Column] = entry.Value.Value;
            else
                varying.Add(entry);
        }
        interpreter = new Interpreter(varying.ConvertAll(entry => entry.Value));
    }

    public bool IsConstant => varying.Count == 0;

    /// <summary>The values at a time. The caller must not change them.</summary>
    public Matrix At(double t)
    {
        if (IsConstant)
            return constant;
        var matrix = constant.Copy();
        double[] values = interpreter.Evaluate(new Point(t));
        for (int i = 0; i < values.Length; i++)
            matrix[varying[i].Row, varying[i].Column] = values[i];
        return matrix;
    }
}
