using Costate.Formulas;
using Costate.Problems;

namespace Costate;

public sealed partial class ProblemBuilder
{
    /// <summary>Bounds a state on every path. A scalar holds for every entry.</summary>
    /// <param name="state">A state as <see cref="State"/> returned it.</param>
    /// <param name="min">Its lower bound, which may depend on the time.</param>
    /// <param name="max">Its upper bound, which may depend on the time.</param>
    public void Bound(Expr state, Expr? min = null, Expr? max = null)
    {
        ArgumentNullException.ThrowIfNull(state);
        int index = statements.FindIndex(line => line.Section == "states" && line.Key == state.Notation.Before);
        if (state.Owner != this || state.Value.Uses != Role.State || index < 0)
            throw new InputException("a bound belongs to a whole state of this builder; state any other limit with Always");
        if (Array.Exists(statements[index].Options, option => option.Key == "min"))
            throw new InputException($"'{statements[index].Key}' is already bounded; give both bounds at once");
        statements[index] = statements[index] with { Options = [.. statements[index].Options, ("min", min), ("max", max)] };
    }

    /// <summary>Requires a condition to hold along every path.</summary>
    /// <param name="name">Its name in results.</param>
    /// <param name="condition">An inequality on the time, the states and the controls.</param>
    public void Always(string name, Expr condition)
    {
        ArgumentNullException.ThrowIfNull(condition);
        Declare(new Statement("constraints", name, null, ("always", condition)), name, condition.Value);
    }

    /// <summary>
    /// Requires a condition to hold at the horizon: on every path, unless a probability or the mean is asked for.
    /// </summary>
    /// <param name="name">Its name in results.</param>
    /// <param name="condition">An inequality on the states, or an equation from <see cref="Expr.IsEqualTo"/>.</param>
    /// <param name="probability">The least share of the paths on which it must hold.</param>
    /// <param name="inMean">Whether it compares the means of its two sides.</param>
    public void Finally(string name, Expr condition, Expr? probability = null, bool inMean = false)
    {
        ArgumentNullException.ThrowIfNull(condition);
        (string, Expr?)[] options = [("finally", condition), ("probability", probability), ("in_mean", inMean ? (Expr)1 : null)];
        Declare(new Statement("constraints", name, null, options), name, condition.Value);
    }
}
