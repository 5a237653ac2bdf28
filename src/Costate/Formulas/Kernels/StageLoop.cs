using System.Runtime.CompilerServices;

namespace Costate.Formulas;

/// <summary>Chooses how a stage of a kernel runs: as vector code, or interpreted where the host cannot generate code.</summary>
internal static class StageLoop
{
    /// <summary>The width, in bits, that asks for the interpreter on any host: one number at a time.</summary>
    public const int Scalar = 64;

    /// <summary>The method loop(double** origins, double* shared, nint bytes).</summary>
    /// <remarks>The Native AOT compiler knows that the first condition is false, and so leaves the emitter out.</remarks>
    public static Action<nint, nint, nint> Of(KernelPlan plan, Stage stage, int width) =>
        RuntimeFeature.IsDynamicCodeSupported && width != Scalar
            ? LoopEmitter.Emit(plan, stage, width)
            : new InterpretedLoop(plan, stage).Run;
}
