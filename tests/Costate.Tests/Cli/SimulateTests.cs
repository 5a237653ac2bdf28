using System.Text.Json.Nodes;

namespace Costate.Tests.Cli;

public sealed class SimulateTests : IDisposable
{
    private readonly Tool tool = new();

    public SimulateTests() => tool.Solve("--method", "riccati").Succeeded();

    public void Dispose() => tool.Dispose();

    [Fact]
    public void The_cost_comes_with_its_interval_and_quantiles()
    {
        // Without noise a path costs x₀², which has the χ² law with one degree of freedom.
        var result = Json("--set", "sigma=0", "--paths", "20000");

        Assert.Equal(20000, (int)result["paths"]!);
        Assert.Equal(1, (double)result["cost"]!["mean"]!, tolerance: 0.03);
        Assert.InRange((double)result["cost"]!["mean"]!, (double)result["cost"]!["lower"]!, (double)result["cost"]!["upper"]!);
        Assert.Equal(0.455, (double)result["quantiles"]!["0.5"]!, tolerance: 0.03);
        Assert.Equal(3.841, (double)result["quantiles"]!["0.95"]!, tolerance: 0.2);
        Assert.Matches(@"Cost +1\.2\d* ± .* 95% interval", Simulate().Succeeded());
    }

    [Fact]
    public void Another_plant_runs_under_the_same_policy()
    {
        // u = −x cancels this drift, so that E x² = 1 + t/4, and the cost is 2 · 1.125 + 1.25.
        tool.Edit("\"u*dt", "\"(x + u)*dt");

        Assert.Equal(3.5, (double)Json("--problem", tool.Problem, "--paths", "20000")["cost"]!["mean"]!, tolerance: 0.08);
        Tool.AssertRefused(Simulate("--problem", Repository.Example("mass-spring")), "same size");
    }

    [Fact]
    public void Two_policies_meet_the_same_noise()
    {
        string eager = tool.Folder["eager"];
        Tool.Run("solve", tool.Problem, "--out", eager, "--no-report", "--method", "riccati", "--set", "q=2").Succeeded();

        var result = Json("--compare", eager);

        Assert.True((double)result["difference"]!["upper"]! < 0);
        Assert.Equal((double)result["cost"]!["mean"]! - (double)result["second"]!["cost"]!["mean"]!,
            (double)result["difference"]!["mean"]!, tolerance: 0.005);
        Assert.Contains("The first policy costs less", Simulate("--compare", eager).Succeeded());
        Assert.Equal(0, (double)Json("--compare", tool.Out)["difference"]!["mean"]!);
    }

    [Fact]
    public void Paths_are_the_same_as_CSV_and_for_NumPy()
    {
        string python = Programs.RequireNumPy(), csv = tool.Folder["paths.csv"], npz = tool.Folder["paths.npz"];
        foreach (string file in new[] { csv, npz, csv, npz })
            Simulate("--out", file, "--saved-paths", "7").Succeeded();

        Programs.Run(python, "-c", """
            import sys, numpy as np
            table, p = np.genfromtxt(sys.argv[1], delimiter=",", names=True), np.load(sys.argv[2])
            assert table.dtype.names == ("path", "t", "x", "u") and p["X"].shape == (7, 21, 1)
            assert (table["path"] == np.repeat(np.arange(1, 8), 21)).all() and (table["t"] == np.tile(p["t"], 7)).all()
            assert (table["x"] == p["X"].ravel()).all() and (table["u"] == p["U"].ravel()).all()
            assert np.allclose(p["U"], -p["X"]) and p["X"].std() > 0.1
            """, csv, npz).Succeeded();
    }

    [Fact]
    public void Paths_go_only_to_a_file_of_their_own()
    {
        string data = tool.Folder.Write("measured.csv", "t,x\n0,1\n");

        Tool.AssertRefused(Simulate("--out", data), "is there already");
        Tool.AssertRefused(Simulate("--out", tool.Folder["paths.xlsx"]), ".csv or .npz");
        Tool.AssertRefused(Simulate("--saved-paths", "5"), "--out");
        Assert.Equal("t,x\n0,1\n", File.ReadAllText(data));
    }

    [Fact]
    public void A_plant_that_leaves_its_domain_fails_and_writes_nothing()
    {
        tool.Edit("\"u*dt", "\"(log(x) + u)*dt");

        Tool.AssertRefused(Simulate("--problem", tool.Problem, "--out", tool.Folder["paths.csv"]), "log(x)", code: 1);
        Assert.Equal([tool.Problem], Directory.GetFiles(tool.Folder.Root));
    }

    private Ending Simulate(params string[] flags) => Tool.Run(["simulate", tool.Out, "--threads", "1", .. flags]);

    private JsonNode Json(params string[] flags) => JsonNode.Parse(Simulate([.. flags, "--json"]).Succeeded())!;
}
