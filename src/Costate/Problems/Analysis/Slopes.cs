using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>The Jacobian of formulas that are affine in some variables, a row at a time and without differencing.</summary>
internal sealed class Slopes
{
    private readonly int height;
    private readonly Node[] row;

    public Slopes(Node[] formulas, Node[] variables)
    {
        height = formulas.Length;
        row = Derivatives.Pullback(formulas, Node.Variables(Role.Coefficient, height), variables);
    }

    public bool IsConstant => !Array.Exists(row, slope => slope.DependsOn(~Role.Coefficient));

    public Matrix At(double time)
    {
        var interpreter = new Interpreter(row);
        var jacobian = new Matrix(height, row.Length);
        double[] work = new double[interpreter.WorkLength], unit = new double[height];
        for (int i = 0; i < height; i++)
        {
            unit[i] = 1;
            interpreter.Evaluate(new Point(time) { Coefficients = unit }, work, jacobian.Row(i));
            unit[i] = 0;
        }
        return jacobian;
    }
}
