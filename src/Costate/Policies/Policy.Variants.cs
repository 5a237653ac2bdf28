using Costate.Numerics;
using Costate.Policies;

namespace Costate;

// The smaller and rounded forms in which a policy goes to a small processor.
public sealed partial class Policy
{
    /// <summary>Whether a simulation rounds the state to single precision before the policy sees it.</summary>
    internal bool RoundsStates { get; private init; }

    /// <summary>The policy as one C source file that does not depend on Costate.</summary>
    /// <param name="options">Its precision, its functions and their names.</param>
    /// <exception cref="InputException">The policy's numbers are too large for the precision.</exception>
    public string ExportC(ExportOptions options) => Text(Exporter.ForC(this, options).Write);

    /// <summary>The header that declares what <see cref="ExportC"/> defines, with the sizes of x and u as macros.</summary>
    /// <param name="options">The same options as for the source.</param>
    /// <exception cref="InputException">The policy's numbers are too large for the precision.</exception>
    public string ExportCHeader(ExportOptions options) => Text(Exporter.ForC(this, options).WriteHeader);

    /// <summary>Other slices, with all else that the policy does around them.</summary>
    internal Policy WithSlices(TimeGrid grid, Slice[] slices, bool roundsStates = false) =>
        new(Problem, grid, slices) { RoundsStates = roundsStates };

    /// <summary>Only some of the slices, in rising order, among which are the first and the last.</summary>
    internal Policy Keeping(int[] kept) => kept.Length == Slices.Length
        ? this
        : WithSlices(new(Array.ConvertAll(kept, k => Grid.Times[k])), Array.ConvertAll(kept, k => Slices[k]));

    private static string Text(Action<TextWriter> write)
    {
        using var text = new StringWriter(System.Globalization.CultureInfo.InvariantCulture);
        write(text);
        return text.ToString();
    }
}
