using System.Net;
using System.Text.Json;
using System.Text.RegularExpressions;
using System.Xml.Linq;
using Costate.Reports;

namespace Costate.Tests.Reports;

/// <summary>The tool's report, as headless Chromium lays it out on a phone and on a desktop.</summary>
public partial class BrowserTests
{
    private const string Title = "</title><script>document.title = 1</script><img src=x> & \"θ\"";

    private const string AwkwardProblem = $$"""
        name = '{{Title}}'
        horizon = 1000
        [states]
        "θ" = { mean = "pi", std = 1, period = "2*pi" }
        the_speed_of_the_second_carriage_in_micrometres_per_second = { mean = 2e6, std = 1e5 }
        charge = { std = 1e-7 }
        [controls]
        u = { min = -1, max = 1 }
        idle = {}  # </pre><b>unused</b>
        [dynamics]
        "dθ" = "u*dt/1000"
        dthe_speed_of_the_second_carriage_in_micrometres_per_second = "u*dt"
        dcharge = "-charge*dt/1000"
        [cost]
        running = "u^2 + idle^2 - cos(θ)"
        """;

    // The report may run no script, so a page around it takes the measurements.
    private const string Inspector = """
        <script>
        onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
          const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
          const box = element => element.getBoundingClientRect();
          const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
            && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 3;
          const labels = all("svg text"), panelOf = label => box(label.closest(".panel"));
          return {
            heading: page.querySelector("h1").textContent,
            verdict: page.querySelector("section").innerText,
            costBottom: box(page.querySelector(".figures div")).bottom,
            overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
            active: all("script, img, link, iframe, object, image, pre *").length,
            panels: all("svg.panel").length,
            smallestText: Math.min(...labels.map(label => label.getScreenCTM())
              .map(scale => 11.5 * Math.hypot(scale.a, scale.b))),
            spoilt: labels.filter(label =>
                box(label).left < panelOf(label).left - 1 || box(label).right > panelOf(label).right + 1
              || labels.some(other => other != label && overlap(box(label), box(other)))).map(label => label.textContent),
          };
        }));
        </script>
        """;

    private static readonly string[] Brief = ["--iterations", "2", "--particles", "256"];

    [Fact]
    public void The_report_is_legible_at_any_width_and_the_users_words_stay_text()
    {
        string chromium = Programs.Require("chromium", "chromium-browser", "google-chrome");
        using var folder = new TemporaryFolder();
        string[] pages =
        [
            Solve(folder, folder.Write("awkward.toml", AwkwardProblem), Brief),
            Solve(folder, Repository.Example("mass-spring"), ["--method", "paper", "--repeats", "2", .. Brief]),
            Solve(folder, Repository.Example("double-well"), Brief),
            Solve(folder, Repository.Example("spring-chain-20"), "--method", "riccati"),
        ];
        var frames = pages.SelectMany(page => new[] { 360, 1280 }.Select(width =>
            $"<iframe width={width} height=640 srcdoc=\"{WebUtility.HtmlEncode(page)}\"></iframe>"));
        var views = Inspect(chromium, folder, string.Concat(frames));

        Assert.Equal(8, views.Length);
        Assert.Equal(Title, views[0].Heading);
        Assert.Matches("(?s)warning.*Cost.*Warning: the control idle", views[0].Verdict);
        Assert.Matches("(?s)^Finished.*Cost.*Optimality gap.*Exact optimum.*Over 2 seeds", views[2].Verdict);
        Assert.All(views, view =>
        {
            Assert.Equal((0, 0), (view.Overflow, view.Active));
            Assert.Empty(view.Spoilt);
            Assert.InRange(view.CostBottom, 100, 640);
            Assert.InRange(view.SmallestText, 9.5, 17);
            Assert.InRange(view.Panels, 8, 15);
        });
    }

    private static string Solve(TemporaryFolder folder, string file, params string[] flags)
    {
        string results = folder[Path.GetFileNameWithoutExtension(file)];
        string[] quick = ["--steps", "20", "--evaluation-paths", "256"];
        Programs.Run(Programs.Costate, ["solve", file, "--out", results, .. quick, .. flags]).Succeeded();
        Assert.All(Report.FileNames[1..], name => Assert.Equal("svg", XElement.Load(Path.Combine(results, name)).Name.LocalName));
        return File.ReadAllText(Path.Combine(results, Report.FileName));
    }

    private static View[] Inspect(string chromium, TemporaryFolder folder, string frames)
    {
        string page = folder.Write("inspector.html", $"<!doctype html><meta charset=utf-8>{Inspector}<body>{frames}");
        string document = Programs.Run(chromium,
        [
            "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
            "--hide-scrollbars", "--disable-component-update", "--disable-sync", $"--user-data-dir={folder["profile"]}",
            .. Environment.IsPrivilegedProcess ? (string[])["--no-sandbox"] : [], "--dump-dom", new Uri(page).AbsoluteUri,
        ]).Succeeded();
        return JsonSerializer.Deserialize<View[]>(
            WebUtility.HtmlDecode(Body().Match(document).Groups[1].Value), JsonSerializerOptions.Web)!;
    }

    [GeneratedRegex("<body>(.*)</body>", RegexOptions.Singleline)]
    private static partial Regex Body();

    private sealed record View(
        string Heading, string Verdict, double CostBottom, int Overflow, int Active, int Panels, double SmallestText,
        string[] Spoilt);
}
