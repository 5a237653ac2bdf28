using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>−dP/dt = f(t, P) for a square matrix P, to be integrated from the horizon back to 0.</summary>
internal interface IMatrixEquation
{
    double Horizon { get; }

    /// <summary>P(T).</summary>
    Matrix Terminal { get; }

    /// <summary>f(t, P), with entries that are not finite where it is undefined.</summary>
    Matrix Slope(double t, Matrix p);

    /// <summary>
    /// Matrices for which f(t, P + δ) − f(t, P) is near Left δ + δ Right. They steer the steps and not the result.
    /// </summary>
    (Matrix Left, Matrix Right) Linearise(double t, Matrix p);
}

/// <summary>A trial step: where it ends, f there, and an estimate of its error.</summary>
internal sealed record MatrixStep(Matrix Value, Matrix Slope, Matrix Error);
