namespace Costate.Problems;

/// <summary>How tightly a formula holds together, loosest first.</summary>
internal enum Binding
{
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

/// <summary>How an operation is written.</summary>
/// <param name="Before">What stands before the operands.</param>
/// <param name="Between">What stands between them.</param>
/// <param name="After">What stands after them.</param>
/// <param name="Binding">How tightly the whole binds.</param>
/// <param name="First">How tightly the first operand must bind to go without brackets.</param>
internal sealed record Notation(
    string Before, string Between = "", string After = "", Binding Binding = Binding.Atom, Binding First = Binding.Or)
{
    /// <summary>A constant vector or matrix, which is written as a parameter of its own.</summary>
    public static Notation Array { get; } = new("array");

    /// <summary>How tightly the other operands must bind.</summary>
    public Binding Later { get; init; }

    /// <summary>The name of the function, if this is a call.</summary>
    public string? Function { get; init; }
}
