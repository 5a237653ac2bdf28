namespace Costate.Solvers;

/// <summary>
/// One way of improving a policy. It says by itself whether it suits the problem and what has been found so far.
/// </summary>
internal interface IStage
{
    bool Suits(Candidate best);

    /// <summary>The policy to go on from: a better one, or the same.</summary>
    Candidate Improve(Candidate best);
}
