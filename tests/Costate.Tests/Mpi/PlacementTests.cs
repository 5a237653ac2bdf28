using Costate.Mpi;

namespace Costate.Tests.Mpi;

/// <summary>Layouts that one small machine cannot show. Each node has 32 processors.</summary>
public class PlacementTests
{
    [Fact]
    public void Ranks_on_one_core_each_starve_unless_they_fill_the_node()
    {
        Assert.Contains("to 4 of its 32", Placement.Starvation([On(0, 0, 2), On(0, 1, 2)]));
        Assert.Null(Placement.Starvation([.. Enumerable.Range(0, 15).Select(core => On(0, core, 2))]));
    }

    [Fact]
    public void Ranks_on_one_socket_count_it_once()
    {
        Placement[] ranks = [On(0, 0, 16), On(0, 1, 16), On(1, 0, 16), On(1, 0, 16)];
        Assert.Contains("rank 2 to 16 of its 32", Placement.Starvation(ranks));
        Assert.Equal([1, 1, 2, 2], ranks.Select(rank => rank.Sharers(ranks)));
    }

    [Fact]
    public void A_small_share_of_a_node_is_no_starvation_if_no_more_is_granted() =>
        Assert.Null(Placement.Starvation([On(0, 0, 2) with { Allowed = 2 }]));

    private static Placement On(int node, int binding, int processors) => new(node, binding, processors, Allowed: 32);
}
