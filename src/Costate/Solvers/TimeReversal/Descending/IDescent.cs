namespace Costate.Solvers;

/// <summary>
/// Is told the best policy after each sweep, and the step size, 0 if it was rejected. Returns whether to go on.
/// </summary>
internal delegate bool SweepObserver(Candidate best, double stepSize);

/// <summary>Sweeps on one basis and one grid for as long as the cost falls.</summary>
internal interface IDescent
{
    Candidate Run(Candidate start, SweepObserver observe);

    /// <summary>The continuous feedback that goes with a policy of this descent. See <see cref="Sweep.Collocate"/>.</summary>
    Policy? Collocate(Candidate held);
}
