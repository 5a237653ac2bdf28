using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Traces a value that is not finite back to the formula, and the part of it, that the user wrote.</summary>
internal sealed class Diagnosis(Problem problem, double time, double[] x, double[] u)
{
    /// <summary>Each slope takes a walk of the graph, so only this many parts are tried.</summary>
    private const int MostSlopes = 1000;

    private readonly double[] increments = [.. Enumerable.Repeat(1.0, problem.NoiseCount)];

    public string? Explain(bool isTerminal)
    {
        var model = problem.Model;
        Field?[] fields = isTerminal ? [model.TerminalCost] : [.. model.Equations, .. model.Equations, model.RunningCost];
        Node[] formulas = isTerminal ? [model.Terminal] : [.. model.Drift, .. model.Noise, model.Running];
        if (Array.FindIndex(x, value => !double.IsFinite(value)) is >= 0 and var lost)
        {
            return $"{model.Equations[lost].Location}: the paths explode: {problem.StateNames[lost]} "
                + $"is {Printer.Number(x[lost])} at t = {Printer.Number(time)}, by {Quote(model.Equations[lost])}; "
                + "check its signs, or take more steps";
        }
        var parts = Parts();
        var tape = new Tape(SquareRoots.Truncate([.. formulas, .. parts.Select(part => part.Node)], model));
        formulas = tape.Outputs[..formulas.Length];
        double[] values = Evaluate(tape.Outputs);
        int broken = Array.FindIndex(values, 0, formulas.Length, value => !double.IsFinite(value));
        bool isSlope = broken < 0;
        if (isSlope && (HasSlope(formulas) || (broken = Array.FindIndex(formulas, formula => !HasSlope([formula]))) < 0))
            return null;

        // The innermost part at fault, as it stands in this very formula if it stands in several.
        var field = fields[broken]!;
        var below = Dependence.Below([formulas[broken]], ClosedGates(tape));
        var suspects = Enumerable.Range(formulas.Length, parts.Count).Where(k => below.Contains(tape.Outputs[k]))
            .OrderBy(k => tape.PositionOf(tape.Outputs[k]))
            .ThenBy(k => !field.Value.Formulas.Contains(parts[k - formulas.Length].Fragment.Formula));
        int culprit = isSlope
            ? suspects.Take(MostSlopes).FirstOrDefault(k => !HasSlope([tape.Outputs[k]]), broken)
            : suspects.FirstOrDefault(k => !double.IsFinite(values[k]), broken);
        var fragment = culprit == broken ? null : parts[culprit - formulas.Length].Fragment;
        if (!isSlope && fragment?.Factoring is { } factoring && !IsLost([.. factoring.Operands.SelectMany(a => a.Entries)]))
        {
            return $"{fragment.Formula.Locate(fragment.Start)}: the matrix in '{fragment.Text}' is {factoring.Fault} "
                + $"{When(factoring.Operands[0].Entries)}; keep the paths away from there, or add a little to its diagonal";
        }
        string subject = fragment is null ? Quote(field) : $"'{fragment.Text}'";
        return $"{fragment?.Formula.Locate(fragment.Start) ?? field.Location}: "
            + Verdict(
                subject, tape.Outputs[culprit], isSlope, isDomain: fragment is not null && !IsOverflow(tape.Outputs[culprit]));
    }

    private static string Quote(Field field) =>
        field.Value.Text is { } formula ? $"{field.Key} = \"{FormulaText.Abridge(formula.Text)}\"" : field.Key;

    private string Verdict(string subject, Node node, bool isSlope, bool isDomain)
    {
        string fault = isSlope ? "has no finite derivative"
            : isDomain && double.IsNaN(Evaluate([node])[0]) ? "is not a real number"
            : "is not finite";
        string advice = isDomain
            ? "keep its argument within its domain, by bounds on the controls, another choice of states, or max(..., 1e-9)"
            : "the values overflow, so check the signs in the dynamics, or take more steps";
        return $"{subject} {fault} {When(node)}; {advice}";
    }

    /// <summary>The time, and the states and controls that some formulas depend on.</summary>
    private string When(params Node[] formulas)
    {
        var variables = Dependence.Variables(formulas).OrderBy(Tape.Identity).ToList();
        string[] values =
        [
            .. variables.Where(variable => variable.Uses == Role.State).DefaultIfEmpty(problem.X[0])
                .Select(state => $"{problem.StateNames[state.Index]} = {Printer.Number(x[state.Index])}"),
            .. variables.Where(variable => variable.Uses == Role.Control)
                .Select(control =>
                    $"{problem.ControlNames[control.Index]} = {Printer.Number(u.ElementAtOrDefault(control.Index))}"),
        ];
        return $"at t = {Printer.Number(time)}, where {Description.List(values)}";
    }

    private bool IsOverflow(Node node) => node.Op is Op.Exp or Op.Expm1 or Op.Sinh or Op.Cosh or Op.Multiply or Op.Add
        || IsLost(node.Operands);

    private bool IsLost(Node[] formulas) => Array.Exists(Evaluate(formulas), value => !(Math.Abs(value) < 1e100));

    /// <summary>A branch that is not taken is never at fault.</summary>
    private HashSet<Node> ClosedGates(Tape tape)
    {
        Node[] gates = [.. tape.Nodes.Where(node => node.Op == Op.Gate)];
        double[] conditions = Evaluate(Array.ConvertAll(gates, gate => gate.Left));
        return [.. gates.Where((gate, k) => gate.Left.IsCondition() && conditions[k] == 0)];
    }

    /// <summary>
    /// Every entry of every fragment. One that holds dt or dW has a share in the drift and a share in the noise.
    /// </summary>
    private List<(Fragment Fragment, Node Node)> Parts()
    {
        List<(Fragment Fragment, Node Node)> parts =
        [
            .. problem.Scope.Fragments.SelectMany(fragment =>
                fragment.Value.Entries.Where(entry => !entry.IsConstant).Select(entry => (fragment, entry))),
        ];
        var (drift, noise) = Model.Split([.. parts.Select(part => part.Node)], problem.NoiseCount);
        return [.. parts.SelectMany((part, k) => new[] { (part.Fragment, drift[k]), (part.Fragment, noise[k]) })];
    }

    private double[] Evaluate(Node[] formulas) =>
        new Interpreter(formulas).Evaluate(new Point(time, x, u) { Noise = increments });

    private bool HasSlope(Node[] formulas) =>
        Array.TrueForAll(Evaluate(Derivatives.Gradient(Node.Sum(formulas), [.. problem.X, .. problem.U])), double.IsFinite);
}
