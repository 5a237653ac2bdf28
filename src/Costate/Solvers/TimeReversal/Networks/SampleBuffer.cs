using System.Runtime.CompilerServices;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>The samples of the last few sweeps, each a row of numbers, from which a network's batches are drawn.</summary>
/// <param name="width">The numbers in a sample.</param>
/// <param name="perSweep">The samples of one sweep.</param>
/// <param name="sweeps">How many sweeps are kept.</param>
internal sealed class SampleBuffer(int width, int perSweep, int sweeps)
{
    private readonly double[] data = new double[checked(width * perSweep * sweeps)];
    private int begun;

    public int Width => width;

    /// <summary>The samples that follow replace those of the oldest sweep.</summary>
    public void BeginSweep() => begun++;

    /// <summary>Some samples of the present sweep, from a place within it on.</summary>
    public Span<double> Latest(int place, int count) =>
        data.AsSpan(((begun - 1) % sweeps * perSweep + place) * width, count * width);

    /// <summary>Stores a block of samples, from a place within the sweep on.</summary>
    [MethodImpl(Simd.Hot)]
    public void Store(int place, Rows samples)
    {
        var target = Latest(place, samples.Count);
        for (int i = 0; i < width; i++)
        {
            var row = samples[i];
            for (int lane = 0; lane < row.Length; lane++)
                target[lane * width + i] = row[lane];
        }
    }

    /// <summary>Fills a block with the samples that some uniform numbers choose.</summary>
    [MethodImpl(Simd.Hot)]
    public unsafe Rows Draw(Rows samples, ReadOnlySpan<double> uniforms)
    {
        int count = Math.Min(begun, sweeps) * perSweep;
        for (int lane = 0; lane < uniforms.Length; lane++)
        {
            var sample = data.AsSpan((int)(uniforms[lane] * count) * width, width);
            for (int i = 0; i < sample.Length; i++)
                samples.Row(i)[lane] = sample[i];
        }
        return samples;
    }
}
