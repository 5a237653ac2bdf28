using System.Globalization;

namespace Costate.Numerics;

/// <summary>What an MPI launcher has told this process through the environment.</summary>
/// <param name="Size">The number of processes started, if the launcher says.</param>
/// <param name="IsOpenMpi">Whether it speaks Open MPI's protocol, PMIx, and not MPICH's.</param>
internal sealed record Launch(int? Size, bool IsOpenMpi)
{
    /// <summary>The launch of this process, or null if no launcher started it.</summary>
    public static Launch? Detect()
    {
        int? size = Number("OMPI_COMM_WORLD_SIZE") ?? Number("PMI_SIZE") ?? Number("SLURM_STEP_NUM_TASKS");
        bool isOpenMpi = (Number("OMPI_COMM_WORLD_SIZE") ?? Number("PMIX_RANK")) is not null;
        return isOpenMpi || (size ?? Number("PMI_RANK") ?? Number("PALS_RANKID")) is not null
            ? new Launch(size, isOpenMpi)
            : null;
    }

    private static int? Number(string variable) =>
        int.TryParse(Environment.GetEnvironmentVariable(variable), CultureInfo.InvariantCulture, out int value) ? value : null;
}
