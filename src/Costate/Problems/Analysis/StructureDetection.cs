using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Finds what the formulas of a problem prove about it.</summary>
internal static class StructureDetection
{
    public static Structure Of(Problem problem)
    {
        const Role Both = Role.State | Role.Control;
        int drift = Degrees.Of(problem.Drift, Both).Max(), noise = Degrees.Of(problem.Noise, Both).Max();
        bool isQuadratic = Degrees.Of([problem.Running, problem.Terminal], Both).Max() <= 2;
        bool isConvex = drift <= 1 && noise <= 1 && isQuadratic && IsConvex(problem.Running) && IsConvex(problem.Terminal);
        return new Structure
        {
            HasAffineDrift = drift <= 1,
            HasAffineNoise = noise <= 1,
            HasAdditiveNoise = noise == 0,
            HasQuadraticCost = isQuadratic,
            IsControlAffine = Degrees.Of(problem.Drift, Role.Control).Max() <= 1,
            HasBounds = problem.Lower.Concat(problem.Upper).Any(double.IsFinite),
            IsConvex = isConvex,
            IsSeparablyConvex = isConvex && noise == 0 && !Derivatives.Gradient(problem.Running, problem.U).Any(slope => slope.DependsOn(Role.State)),
        };

        bool IsConvex(Node cost)
        {
            Node[] variables = [.. problem.X, .. problem.U];
            var hessian = new Slopes(Derivatives.Gradient(cost, variables), variables);
            return hessian.IsConstant && Definiteness.IsSemidefinite(hessian.At(0).SymmetricPart());
        }
    }
}
