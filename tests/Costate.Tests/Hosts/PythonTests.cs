using System.Diagnostics;

namespace Costate.Tests.Hosts;

public class PythonTests
{
    /// <summary>Runs python/tests on the tool as built here, so that one command tests everything.</summary>
    [Fact]
    public void The_Python_package_passes_its_tests()
    {
        var start = new ProcessStartInfo(Programs.RequirePytest(), ["-B", "-m", "pytest", "-q"])
        {
            WorkingDirectory = Path.Combine(Repository.Root, "python"),
        };
        start.Environment["COSTATE_PROGRAM"] = Programs.Costate;
        Assert.Matches(@"\d+ passed", Programs.Run(start).Succeeded());
    }
}
