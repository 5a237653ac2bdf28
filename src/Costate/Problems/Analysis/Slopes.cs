using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>The Jacobian of formulas that are affine in some variables, a row at a time and without differencing.</summary>
internal sealed class Slopes
{
    /// <summary>About a second's multiplications. No finding about a problem is worth a longer wait for it to load.</summary>
    public const double MostWork = 1e9;

    private readonly int height;

    public Slopes(Node[] formulas, Node[] variables)
    {
        height = formulas.Length;
        Row = Derivatives.Pullback(formulas, Node.Variables(Role.Coefficient, height), variables);
        Work = height * new Tape(Row).Nodes.Sum(node => node.Matrix?.Data.Length ?? 10.0);
    }

    /// <summary>The rows of the Jacobian, each weighted by a coefficient variable, added up.</summary>
    public Node[] Row { get; }

    /// <summary>What an evaluation costs, in multiplications.</summary>
    public double Work { get; }

    /// <summary>The Jacobian if it is constant, and not too costly to find.</summary>
    public Matrix? Constant => Array.Exists(Row, slope => slope.DependsOn(~Role.Coefficient)) ? null : Evaluate([], []);

    /// <summary>The Jacobian at some values of the variables that it depends on, or null if that is too costly.</summary>
    public Matrix? Evaluate(Node[] variables, Node[] values)
    {
        if (Work > MostWork)
            return null;
        var interpreter = new Interpreter(Tape.Substitute(Row, variables, values));
        var jacobian = new Matrix(height, Row.Length);
        double[] work = new double[interpreter.WorkLength], unit = new double[height];
        for (int i = 0; i < height; i++)
        {
            unit[i] = 1;
            interpreter.Evaluate(new Point(0) { Coefficients = unit }, work, jacobian.Row(i));
            unit[i] = 0;
        }
        return jacobian;
    }
}
