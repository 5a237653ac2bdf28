namespace Costate;

/// <summary>One iteration of a solve, as reported to a progress handler and kept in the history.</summary>
/// <param name="Number">The count of iterations so far; 0 is the starting policy.</param>
/// <param name="Cost">The cost of the best policy so far, on the solver's own particles and time grid.</param>
/// <param name="Seconds">The time since the solve began.</param>
public sealed record Iteration(int Number, double Cost, double Seconds)
{
    /// <summary>What the solver is doing, such as the name of the basis in use.</summary>
    public string Stage { get; init; } = "";

    /// <summary>The size of the step that was taken, 0 if it was rejected.</summary>
    public double StepSize { get; init; }

    /// <summary>A rough guess, from 0 to 1, of how much of the solve is done.</summary>
    public double Fraction { get; init; }

    /// <summary>The best policy so far, for checkpoints. The history does not keep it.</summary>
    public Policy? Policy { get; init; }
}

/// <summary>Why a solve ended.</summary>
public enum SolveStatus
{
    /// <summary>Further steps gain too little to matter.</summary>
    Converged,

    /// <summary>The allowed iterations were used.</summary>
    IterationLimit,

    /// <summary>The allowed time was used.</summary>
    TimeLimit,

    /// <summary>The adjoint promises a lower cost, but no step reaches one.</summary>
    Stalled,

    /// <summary>The solve was cancelled.</summary>
    Interrupted,

    /// <summary>There is no usable policy.</summary>
    Failed,

    /// <summary>Some constraint could not be met. The policy is the nearest that the search came.</summary>
    Infeasible,
}
