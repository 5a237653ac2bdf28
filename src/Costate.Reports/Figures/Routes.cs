using Costate.Numerics;
using Costate.Simulation;

namespace Costate.Reports;

/// <summary>
/// The groups into which paths split, as when some pass an obstacle on the left and some on the right. A group splits where, at
/// some time and along some direction, its states form two clusters with few between them.
/// </summary>
internal sealed class Routes
{
    private const int MostRoutes = 4, Times = 12, FewestPaths = 12, PrincipalDirections = 2, MostStatesAlone = 12;

    /// <summary>The density midway between two routes is at most this part of that on the thinner one.</summary>
    private const double Valley = 0.35;

    /// <summary>
    /// How many standard errors the dip must have, so that none of the many directions tried shows one by chance.
    /// </summary>
    private const double Significance = 4;

    private const string Share = "% of paths";

    private readonly SamplePaths paths;

    private Routes(SamplePaths paths, int[]? entries)
    {
        this.paths = paths;
        var open = new Queue<int[]>([[.. Enumerable.Range(0, paths.Count)]]);
        while (Groups.Count + open.Count <= MostRoutes && open.TryDequeue(out int[]? group))
        {
            if (Split(group, entries) is not { } first)
                Groups.Add(group);
            else
                Array.ForEach([first, [.. group.Except(first)]], open.Enqueue);
        }
        AreTooMany = open.Count > 0;
        Groups = AreTooMany ? [] : [.. Groups.OrderByDescending(group => group.Length)];
    }

    /// <summary>
    /// The numbers of the paths on each route, the most travelled first. It is empty if there are too many to draw.
    /// </summary>
    public List<int[]> Groups { get; } = [];

    public bool AreTooMany { get; }

    /// <summary>Without a horizon paths pass from one cluster to another, so they have no routes.</summary>
    public static Routes Of(Problem problem, SamplePaths paths) => new(paths, double.IsFinite(problem.Horizon) ? null : []);

    /// <summary>The class of figure.css for a route, after those of states and of controls.</summary>
    public static string Colour(int route) => $"s{route + 3}";

    /// <summary>These routes or, if they are too many to draw, those of one state by itself.</summary>
    public Routes ForState(int i) => AreTooMany ? new Routes(paths, [i]) : this;

    public static bool IsKey(Key key) => key.Label.EndsWith(Share, StringComparison.Ordinal);

    public List<Key> Legend() => [.. Groups.Select((group, r) =>
        new Key($"{(int)Math.Round(100.0 * group.Length / paths.Count)}{Share}", $"line {Colour(r)}"))];

    /// <summary>
    /// The best cut of some values into two clusters, by 2-means, and by how many standard errors the density dips between them.
    /// That is 0 unless the dip is deep.
    /// </summary>
    internal static (double Cut, double Dip) Cut(double[] values)
    {
        double[] sorted = [.. values.Order()];
        double total = sorted.Sum(), below = 0, best = 0, low = 0, high = 0;
        for (int count = 1; count < sorted.Length; count++)
        {
            below += sorted[count - 1];
            double left = below / count, right = (total - below) / (sorted.Length - count);
            double between = (double)count * (sorted.Length - count) * (right - left) * (right - left);
            if (between > best && Math.Min(count, sorted.Length - count) >= FewestPaths)
                (best, low, high) = (between, left, right);
        }
        double middle = (low + high) / 2, peak = Math.Min(Near(low), Near(high)), valley = Near(middle);
        // Counts are Poisson, so the variance of their difference is their sum.
        return (middle, valley < Valley * peak ? (peak - valley) / Math.Sqrt(peak + valley) : 0);

        int Near(double centre) => sorted.Count(value => Math.Abs(value - centre) < (high - low) / 6);
    }

    /// <summary>The paths on one side of the clearest split of a group, or null if it has none.</summary>
    private int[]? Split(int[] group, int[]? entries)
    {
        var (side, clearest) = ((int[]?)null, Significance);
        foreach (int k in entries is [] || group.Length < 2 * FewestPaths ? [] : Signal.Spread(paths.Times.Length, Times))
        {
            foreach (double[] values in Projections(Centred(group, k), entries))
            {
                if (Cut(values) is var (cut, dip) && dip > clearest)
                    (side, clearest) = ([.. group.Where((_, j) => values[j] < cut)], dip);
            }
        }
        return side;
    }

    /// <summary>
    /// The states at one time about their mean, a row for each entry. An entry that differs only by rounding is 0.
    /// </summary>
    private Matrix Centred(int[] group, int k)
    {
        var states = Matrix.From(paths.X.Width, group.Length, (i, j) => paths.X[group[j], k, i]);
        for (int i = 0; i < states.Height; i++)
        {
            double[] row = states.Row(i).ToArray();
            double mean = row.Average(), range = row.Max() - row.Min();
            for (int j = 0; j < row.Length; j++)
                states[i, j] = range > 1e-9 * Math.Abs(mean) ? row[j] - mean : 0;
        }
        return states;
    }

    /// <summary>The given entries; or else the entries that vary most, and the first principal components of all.</summary>
    private static IEnumerable<double[]> Projections(Matrix states, int[]? entries)
    {
        var rows = (entries ?? Enumerable.Range(0, states.Height)).Select(i => states.Row(i).ToArray());
        var widest = rows.OrderByDescending(row => Matrix.Dot(row, row)).Take(MostStatesAlone);
        return entries is null && states.Height > 1 ? widest.Concat(PrincipalComponents(states)) : widest;
    }

    /// <summary>
    /// By power iteration with deflation, which is cheap for any number of states. Two routes make a large eigenvalue.
    /// </summary>
    private static List<double[]> PrincipalComponents(Matrix states)
    {
        var transposed = states.Transpose();
        List<double[]> found = [];
        for (int rank = 0; rank < PrincipalDirections; rank++)
        {
            double[] scores = Signal.Table(states.Width, j => Math.Sin(1 + (rank + 1.0) * j * j));
            for (int round = 0; round < 12; round++)
            {
                scores = transposed * (states * scores);
                foreach (double[] earlier in found)
                    Matrix.AddScaled(scores, -Matrix.Dot(scores, earlier), earlier);
                double norm = Math.Sqrt(Matrix.Dot(scores, scores));
                scores = Array.ConvertAll(scores, score => double.IsNormal(norm) ? score / norm : 0);
            }
            found.Add(scores);
        }
        return found;
    }
}
