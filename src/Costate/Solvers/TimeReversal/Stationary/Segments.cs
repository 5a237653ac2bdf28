using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>What a block of particles of a stationary problem does.</summary>
/// <param name="Scatter">
/// How far it is moved at random before each segment, in spreads. If not at all, it follows the true law.
/// </param>
/// <param name="Lifetime">The mean number of steps after which it starts again, if nothing else has made it.</param>
/// <param name="StartsAtBorders">Whether it starts near the borders of the stops, if there are any.</param>
internal sealed record ParticleKind(double Scatter, double Lifetime, bool StartsAtBorders = false);

/// <summary>The particles of a stationary problem, and the samples of their last segment. Every rank keeps them all.</summary>
internal sealed class Segments
{
    public const int Lanes = 64;

    /// <summary>The way from the start, the stationary distribution, and two that explore around those.</summary>
    private static readonly ParticleKind[] Kinds =
        [new(0, 40), new(0, 1000), new(1.2, 100), new(0.5, 100, StartsAtBorders: true)];

    private readonly Rows[] samples, ends;
    private readonly int n, m;

    public Segments(Plant plant, int? particles, int? steps)
    {
        (n, m, Length, Exploration) = (plant.States, plant.Controls, steps ?? 48, new Exploration(plant));
        Blocks = Kinds.Length * ((particles - 1 ?? 0) / (Kinds.Length * Lanes) + 1);
        Memory.Require(
            8.0 * Rows.Stride * Blocks * Length * Sample.HeightOf(n, m), "the particles", "use fewer particles or steps");
        samples = [.. Enumerable.Range(0, Blocks).Select(_ => new Rows(Length * Sample.HeightOf(n, m), Lanes))];
        // A state that is not a number is outside, and so draws its start.
        ends = [.. samples.Select(_ => new Rows(n, Lanes).Fill([.. Enumerable.Repeat(double.NaN, n)]))];
    }

    public Exploration Exploration { get; }

    public int Blocks { get; }

    /// <summary>The steps in a segment.</summary>
    public int Length { get; }

    public int Count => Blocks * Length * Lanes;

    public IEnumerable<Sample> All => Enumerable.Range(0, Blocks).SelectMany(Of);

    /// <summary>The samples of the particles that do not explore.</summary>
    public IEnumerable<Sample> True => Enumerable.Range(0, Blocks).Where(index => KindOf(index).Scatter == 0).SelectMany(Of);

    public Sample this[int block, int k] => new(samples[block].Slice(k * Sample.HeightOf(n, m), Sample.HeightOf(n, m)), n, m);

    public static ParticleKind KindOf(int block) => Kinds[block % Kinds.Length];

    /// <summary>Where the particles of a block have got to.</summary>
    public Rows Ends(Block block) => ends[block.Index];

    public IEnumerable<Sample> Of(int block) => Enumerable.Range(0, Length).Select(k => this[block, k]);

    public void ForEach(Engine engine, Action<Block> work) =>
        engine.Workers.Run(Blocks, (index, thread) => work(engine.BlockOf(thread).MoveTo(index, Lanes)));
}

/// <summary>
/// One step of a block's segment. It begins with (t, x, Y, v, u), as a network's regression takes it, with t = 0.
/// </summary>
internal readonly struct Sample(Rows rows, int n, int m)
{
    public Rows Rows => rows;

    public Rows State => rows.Slice(1, n);

    /// <summary>(Y, v, u): what the sweep found.</summary>
    public Rows New => rows.Slice(1 + n, n + 1 + m);

    /// <summary>(φ, V, u): the same before the sweep.</summary>
    public Rows Old => rows.Slice(2 * n + 2 + m, n + 1 + m);

    public Rows Targets => New[..(n + 1)];

    public Rows Control => New[(n + 1)..];

    public Rows Fitted => Old[..(n + 1)];

    /// <summary>Before its bounds.</summary>
    public Rows OldControl => Old[(n + 1)..];

    /// <summary>Q − V, the residual of this step alone.</summary>
    public Rows Surprise => rows[^3..^2];

    /// <summary>The weight of what follows the step, which is zero beyond a stop.</summary>
    public Rows Survival => rows[^2..^1];

    /// <summary>1 if the next sample continues this path, and 0 if the particle starts again.</summary>
    public Rows GoesOn => rows[^1..];

    public static int HeightOf(int n, int m) => 1 + n + 2 * (n + 1 + m) + 3;
}
