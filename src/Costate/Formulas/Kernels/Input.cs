namespace Costate.Formulas;

/// <summary>A vector of variables that a kernel reads from rows, and may overwrite.</summary>
internal sealed record Input(Node[] Variables)
{
    /// <summary>The formulas that replace the variables, or none. All of a kernel's formulas see the old values.</summary>
    public Node[] Becomes { get; init; } = [];

    /// <summary>
    /// For rows that are one time of a long path: 1 or −1, as the next run takes the rows after or before them. The kernel then
    /// fetches those while it computes, since one time is too short a run for the hardware to foresee.
    /// </summary>
    public int Direction { get; init; }
}
