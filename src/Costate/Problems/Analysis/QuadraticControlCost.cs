using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>Finds the problems whose Hamiltonian is ½ uᵀ R u plus a part that is affine in u.</summary>
internal static class QuadraticControlCost
{
    /// <summary>R, if it is constant and positive definite; otherwise null.</summary>
    public static Matrix? Of(Problem problem)
    {
        if (problem.Structure is not { IsControlAffine: true, HasControlledNoise: false })
            return null;
        int m = problem.ControlCount;
        var row = Derivatives.Pullback(Derivatives.Gradient(problem.Running, problem.U), Node.Variables(Role.Coefficient, m),
            problem.U);
        if (row.Any(entry => entry.DependsOn(Role.Time | Role.State | Role.Control)))
            return null;
        var (interpreter, r) = (new Interpreter(row), Matrix.Identity(m));
        for (int j = 0; j < m; j++)
            interpreter.Evaluate(new Point(0) { Coefficients = r.Row(j) }).CopyTo(r.Row(j));
        return new Cholesky(r).IsDefinite ? r : null;
    }
}
