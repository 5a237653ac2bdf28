using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Finds whether polynomials of degree two in (x, u) are convex or concave at all times in [0, T].</summary>
internal sealed class QuadraticForms(double horizon)
{
    private const int MostTimeFactors = 5;

    /// <summary>The work that is left, in multiplications. When it is spent, nothing more is proved.</summary>
    private double allowance = 2 * Slopes.MostWork;

    /// <summary>
    /// Each coefficient cₖ(t) is freed from t and may lie anywhere in its range. If the Hessian is affine in these, it is
    /// semidefinite in the whole box of ranges when it is so at the corners.
    /// </summary>
    public Curvature Judge(Node form)
    {
        if (allowance < 0)
            return Curvature.Unknown;
        var tape = new Tape(form);
        allowance -= 1000.0 * tape.Nodes.Count;
        var ranges = new List<Interval>();
        var freed = FreeTimeFactors(tape, ranges);
        Node[] variables = [.. tape.Nodes.Where(node => node.Op == Op.Variable && node.Uses != Role.Time)];
        var hessian = new Slopes(Derivatives.Gradient(freed, variables), variables);
        Node[] factors = [.. Dependence.Variables(hessian.Row).Where(variable => variable.Uses != Role.Coefficient)];
        if (factors.Length > MostTimeFactors || Array.Exists(factors, factor => factor.Uses != Role.Auxiliary)
            || (factors.Length > 0 && Degrees.Of(hessian.Row, Role.Auxiliary).Max() > 1))
        {
            return Curvature.Unknown;
        }
        var curvature = Curvature.Affine;
        for (int corner = 0; corner < 1 << factors.Length && curvature != Curvature.Unknown; corner++)
        {
            Node[] values =
                [.. factors.Select((factor, k) => (corner >> k & 1) == 0 ? ranges[factor.Index].Low : ranges[factor.Index].High)];
            if ((allowance -= hessian.Work) < 0 || hessian.Evaluate(factors, values)?.SymmetricPart() is not { } matrix)
                return Curvature.Unknown;
            curvature &= (Definiteness.IsSemidefinite(matrix) ? Curvature.Convex : 0)
                | (Definiteness.IsSemidefinite(-matrix) ? Curvature.Concave : 0);
        }
        return curvature;
    }

    /// <summary>Puts an auxiliary variable for each function of t alone, and lists the ranges of these.</summary>
    private Node FreeTimeFactors(Tape tape, List<Interval> ranges)
    {
        var known = new Dictionary<Node, Interval>();
        return Tape.Rewrite(tape.Outputs, (original, rebuilt) =>
        {
            if (original.IsConstant)
                known[original] = new(original.Value, original.Value);
            if (original is { Op: Op.Divide, Uses: not Role.Time, Right.Uses: Role.Time } && rebuilt.Op == Op.Divide)
                return rebuilt.Left * Factor(Interval.Of(Op.Divide, new(1, 1), Known(original.Right)));
            if (original.Uses != Role.Time || original.Op == Op.Product)
                return rebuilt;
            known[original] = original.Op == Op.Variable ? new(0, horizon)
                : original.Op == Op.Entry ? Interval.All
                : Interval.Of(original.Op, Known(original.Left), Known(original.Operands[^1]));
            // A multiple of a factor stays tied to it.
            bool isMultiple = original.Op == Op.Negate || (original.Op == Op.Multiply && original.Left.IsConstant);
            return isMultiple ? rebuilt : Factor(known[original]);
        })[0];

        Node Factor(Interval range)
        {
            ranges.Add(range);
            return Node.Variable(Role.Auxiliary, ranges.Count - 1);
        }

        Interval Known(Node node) => known.GetValueOrDefault(node, Interval.All);
    }
}
