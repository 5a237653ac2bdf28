using Costate.Formulas;
using Costate.Problems;

namespace Costate;

/// <summary>States a problem in C#, with the parts and the rules of a problem file.</summary>
/// <example>
/// <code>
/// var builder = new ProblemBuilder(horizon: 1);
/// var x = builder.State("x", mean: 1);
/// var u = builder.Control("u", min: -2, max: 2);
/// var dW = builder.Noise("W");
/// builder.Dynamics(x, (Expr.Sin(x) + u) * Expr.Dt + 0.3 * dW);
/// builder.RunningCost = x * x + u * u;
/// var problem = builder.Build();
/// </code>
/// </example>
/// <param name="horizon">The final time T, or <see cref="double.PositiveInfinity"/> for a stationary policy.</param>
/// <param name="name">The title.</param>
public sealed partial class ProblemBuilder(double horizon, string name = "problem")
{
    private readonly List<Statement> statements = [];
    private readonly Dictionary<Role, int> counts = [];

    /// <summary>ℓ(t, x, u), whose integral is minimised.</summary>
    public Expr? RunningCost { get; set; }

    /// <summary>ℓ_f(x), which is added at the final time.</summary>
    public Expr? TerminalCost { get; set; }

    /// <summary>A running term whose integral is maximised, in place of the costs.</summary>
    public Expr? RunningReward { get; set; }

    /// <summary>A reward at the final time, in place of the costs.</summary>
    public Expr? TerminalReward { get; set; }

    /// <summary>The rate ρ: what is paid at time t counts e^(−ρt).</summary>
    public Expr? Discount { get; set; }

    /// <summary>Names a constant, so that <see cref="Problem.With"/> can change it later.</summary>
    public Expr Parameter(string name, Expr value)
    {
        ArgumentNullException.ThrowIfNull(value);
        return Declare(new Statement("parameters", name, value), name, value.Value);
    }

    /// <summary>Adds a state, as the next entries of x. A scalar option holds for every entry.</summary>
    /// <param name="name">Its name in reports and exported code.</param>
    /// <param name="size">Its length.</param>
    /// <param name="mean">The mean of its start; 0 if null.</param>
    /// <param name="std">The standard deviation of its start. With neither this nor a covariance, the start is known.</param>
    /// <param name="cov">The covariance of its start.</param>
    /// <param name="period">Its period, if it is an angle.</param>
    public Expr State(string name, int size = 1, Expr? mean = null, Expr? std = null, Expr? cov = null, Expr? period = null) =>
        Variable("states", name, Role.State, size, ("mean", mean), ("std", std), ("cov", cov), ("period", period));

    /// <summary>Adds a control, as the next entries of u. A scalar option holds for every entry.</summary>
    /// <param name="name">Its name in reports and exported code.</param>
    /// <param name="size">Its length.</param>
    /// <param name="min">Its lower bound.</param>
    /// <param name="max">Its upper bound.</param>
    /// <param name="guess">A control to start the search from, as a formula of the time and the states.</param>
    public Expr Control(string name, int size = 1, Expr? min = null, Expr? max = null, Expr? guess = null) =>
        Variable("controls", name, Role.Control, size, ("min", min), ("max", max), ("guess", guess));

    /// <summary>Adds independent Wiener processes, and returns their increment dW.</summary>
    public Expr Noise(string name, int size = 1) => Variable("noise", name, Role.Noise, size);

    /// <summary>Adds correlated Wiener processes, and returns their increment dW.</summary>
    /// <param name="name">Its name in reports.</param>
    /// <param name="size">How many there are.</param>
    /// <param name="correlation">Their correlation matrix, or one number for every pair.</param>
    public Expr CorrelatedNoise(string name, int size, Expr correlation)
    {
        ArgumentNullException.ThrowIfNull(correlation);
        return Variable("noise", name, Role.Noise, size, ("correlation", correlation));
    }

    /// <summary>Gives a state its Itô equation.</summary>
    /// <param name="state">A state as <see cref="State"/> returned it.</param>
    /// <param name="differential">Its increment, linear in <see cref="Expr.Dt"/> and the noises.</param>
    public void Dynamics(Expr state, Expr differential)
    {
        ArgumentNullException.ThrowIfNull(state);
        ArgumentNullException.ThrowIfNull(differential);
        if (state.Owner != this || state.Value.Uses != Role.State)
            throw new InputException("an equation belongs to a whole state of this builder; join the entries' with Expr.Column");
        Add(new Statement("dynamics", "d" + state.Notation.Before, differential));
    }

    /// <summary>Ends a path when a condition first holds.</summary>
    /// <param name="name">Its name in results.</param>
    /// <param name="when">The condition, on the time and the states.</param>
    /// <param name="cost">What the path pays there, in place of the terminal cost; 0 if null.</param>
    /// <param name="reward">The same for a problem that states rewards.</param>
    /// <param name="maxProbability">The largest share of the paths that may end there; any if null.</param>
    public void Stop(string name, Expr when, Expr? cost = null, Expr? reward = null, Expr? maxProbability = null)
    {
        ArgumentNullException.ThrowIfNull(when);
        (string, Expr?)[] options = [("when", when), ("cost", cost), ("reward", reward), ("max_probability", maxProbability)];
        Declare(new Statement("stop", name, null, options), name, when.Value);
    }

    /// <summary>Draws the start from samples, one a row, in place of the states' means and spreads.</summary>
    public void StartFrom(double[,] samples)
    {
        ArgumentNullException.ThrowIfNull(samples);
        Expr table = samples;
        if (!table.Value.Numbers!.IsFinite)
            throw new InputException("the samples must be finite");
        Add(new Statement("initial", "samples", table));
    }

    /// <summary>Checks what was stated, and makes the problem. The builder can be changed and used again.</summary>
    /// <exception cref="InputException">What was stated is not a valid problem.</exception>
    public Problem Build()
    {
        bool isReward = (RunningReward ?? TerminalReward) is not null
            || statements.Exists(line => line.Options.Any(option => option is ("reward", not null)));
        Statement[] costs =
        [
            new("cost", "running", RunningCost), new("cost", "terminal", TerminalCost),
            new("reward", "running", RunningReward), new("reward", "terminal", TerminalReward),
            new(isReward ? "reward" : "cost", "discount", Discount),
        ];
        var source =
            new ProblemWriter(this, [.. statements, .. costs.Where(cost => cost.Value is not null)]).Write(name, horizon);
        try
        {
            return Problem.Read(source);
        }
        catch (InputException fault)
        {
            // The caller has never seen the text, so a place in it would not help.
            throw new InputException(fault.Reason);
        }
    }

    private Expr Variable(string section, string name, Role role, int size, params (string, Expr?)[] options)
    {
        if (size is < 1 or > Limits.Dimension)
            throw new InputException($"the size of {name} must be from 1 to {Limits.Dimension}");
        int first = counts.GetValueOrDefault(role);
        var statement = new Statement(section, name, null, [("size", size == 1 ? null : (Expr)size), .. options]);
        var variable =
            Declare(statement, role == Role.Noise ? "d" + name : name, NodeMatrix.Column(Node.Variables(role, size, first)));
        counts[role] = first + size;
        return variable;
    }

    private Expr Declare(Statement statement, string symbol, NodeMatrix value)
    {
        ArgumentNullException.ThrowIfNull(statement.Key, "name");
        if (!Lexer.IsName(statement.Key) || symbol == "inf")
        {
            throw new InputException(
                $"'{FormulaText.Abridge(statement.Key)}' cannot be a name; use letters, digits and _, and start with a letter");
        }
        Add(statement);
        return new Expr(value, new Notation(symbol)) { Owner = this };
    }

    private void Add(Statement statement)
    {
        if (statements.Exists(other => (other.Section, other.Key) == (statement.Section, statement.Key)))
            throw new InputException($"'{statement.Key}' is already given; give it once");
        statements.Add(statement);
    }
}
