using Costate.Policies;

namespace Costate.Tests.Policies;

public class ReorderingTests
{
    private static readonly Policy Mixed = SamplePolicies.Mixed();

    [Fact]
    public void Every_kind_of_slice_gives_the_same_values_under_the_same_names()
    {
        var problem = Declared(["x_2", "θ", "X1"], "w = {}\nu = { min = -3, max = 4 }");
        var policy = new SolverOptions { StartFrom = Mixed }.MergedWith(problem).MergedWith(problem).StartFrom!;

        Assert.All(SamplePolicies.Points(300), point =>
        {
            double[] old = Mixed.At(point);
            SamplePolicies.AssertClose([old[1], old[0], old[4], old[2], old[3]],
                policy.At([point[0], point[3], point[1], point[2]]));
        });
        Assert.Equal([double.PositiveInfinity, 1, 2], policy.Slices[1].Region!.Reach);
    }

    [Fact]
    public void Entries_that_were_only_renamed_keep_their_places() =>
        Assert.Same(Mixed, Reordering.For(Declared(["θ", "p", "q"], "a = {}\nw = {}"), Mixed));

    [Fact]
    public void Names_that_match_in_part_and_have_moved_are_refused() => Assert.Contains(
        "has the states θ, x[1], x[2], and the problem p, θ, q",
        Assert.Throws<InputException>(() => Reordering.For(Declared(["p", "θ", "q"], "u = {}\nw = {}"), Mixed)).Reason);

    private static Problem Declared(string[] states, string controls) => Problem.Parse(Problems.Sample.Text(
        states: string.Join('\n', states.Select(state => state + " = {}")), controls: controls,
        dynamics: string.Join('\n', states.Select(state => $"d{state} = \"w*dt\"")), cost: "running = \"w^2\""));
}
