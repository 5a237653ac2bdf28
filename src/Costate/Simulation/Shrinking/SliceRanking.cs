using Costate.Policies;

namespace Costate.Simulation;

/// <summary>
/// Orders a policy's slices by need, as the Douglas-Peucker algorithm orders the points of a curve: first the two ends, and then
/// always the slice whose control the blend of its chosen neighbours misses most.
/// </summary>
internal static class SliceRanking
{
    private const int Paths = 16;

    public static int[] Of(Policy policy, VisitedStates visited)
    {
        List<int> order = [0, policy.Steps];
        var gaps = new PriorityQueue<(int From, int Worst, int To), double>();
        AddGap(0, policy.Steps);
        while (gaps.TryDequeue(out var gap, out _))
        {
            order.Add(gap.Worst);
            AddGap(gap.From, gap.Worst);
            AddGap(gap.Worst, gap.To);
        }
        return [.. order];

        // The cost of a gap is ∫ |error|² dt. Of equal errors the middle one is taken, which keeps the work at K log K.
        void AddGap(int from, int to)
        {
            if (to - from < 2)
                return;
            var errors = Enumerable.Range(from + 1, to - from - 1).ToDictionary(k => k, k => Error(policy, visited, from, k, to));
            int worst = errors.Keys.MaxBy(k => (errors[k], -Math.Abs(2 * k - from - to)));
            gaps.Enqueue((from, worst, to), -errors.Sum(pair => pair.Value * policy.Grid[pair.Key].Length));
        }
    }

    /// <summary>The squared error of the bounded control at time k, if only two slices around it were kept.</summary>
    private static double Error(Policy policy, VisitedStates visited, int from, int k, int to)
    {
        var (times, paths, problem) = (policy.Grid.Times, visited.Paths, policy.Problem);
        double later = (times[k] - times[from]) / (times[to] - times[from]), sum = 0;
        double[] u = new double[problem.ControlCount];
        for (int path = 0; path < Math.Min(Paths, paths.Count); path++)
        {
            var x = paths.X.Data.AsSpan((path * paths.X.Times + k) * paths.X.Width, paths.X.Width);
            Array.Clear(u);
            policy.Slices[from].Add(u, 1 - later, Output.Control, x);
            policy.Slices[to].Add(u, later, Output.Control, x);
            for (int j = 0; j < u.Length; j++)
            {
                double miss = Math.Clamp(u[j], problem.Lower[j], problem.Upper[j]) - paths.U[path, k, j];
                sum += Math.Pow(miss / visited.Controls[j], 2);
            }
        }
        return sum;
    }
}
