using System.Numerics;
using System.Text.Json;
using Costate.Numerics;
using Costate.Policies;

namespace Costate.Solvers;

/// <summary>
/// Ranks take their decisions separately, from the same sums. That is sound only if they start alike and round alike.
/// </summary>
internal static class RankConsistency
{
    public static void Require(Cluster cluster, Problem problem, SolverOptions options)
    {
        if (Differs(cluster, Simd.Width + Vector<double>.Count))
        {
            throw new InputException("the ranks' processors have different vector widths, and would round differently; "
                + "use nodes of one kind, or set DOTNET_EnableAVX512=0 on all of them");
        }
        if (Differs(cluster, Fingerprint(problem, options)))
        {
            throw new InputException("the ranks were given different problems, settings or starting policies; "
                + "check that every node sees the same files");
        }
    }

    private static bool Differs(Cluster cluster, double value) => cluster.Max(value) != -cluster.Max(-value);

    private static uint Fingerprint(Problem problem, SolverOptions options)
    {
        using var stream = new MemoryStream();
        options.StartFrom?.Save(stream);
        using (var json = new Utf8JsonWriter(stream))
        {
            json.WriteStartArray();
            problem.WriteJson(json);
            json.WriteStringValue(
                (options with { Threads = null, TimeLimit = null, StepSize = null, Features = null }).ToString());
            json.WriteStringValue(string.Join(';', options.Features ?? []));
            json.WriteNumberValue(options.StepSize ?? 0);
            json.WriteEndArray();
        }
        return Checksum.Extend(0, stream.GetBuffer().AsSpan(0, (int)stream.Length));
    }
}
