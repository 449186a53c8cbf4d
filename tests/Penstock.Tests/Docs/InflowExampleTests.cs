using InflowPlanning;
using Penstock.Tests.Cli;
using Penstock.Tests.Formats;

namespace Penstock.Tests.Docs;

public sealed class InflowExampleTests
{
    [Fact]
    public void The_record_leads_to_a_cautious_policy_and_its_report()
    {
        using var folder = new ScratchFolder();
        using var log = new StringWriter();
        var (neutral, averse) = InflowStudy.Run(Repository.PathOf("examples/InflowPlanning/inflows.csv"), folder.Path, log, iterations: 30);
        Assert.Contains("leaves out 4 of 599 steps", log.ToString(), StringComparison.Ordinal);
        Assert.True(averse.Stored > neutral.Stored && averse.Shed < neutral.Shed, log.ToString());

        string page = folder.PathOf("report.html");
        (int code, _, string error) = ToolSession.Run(
            "report", folder.PathOf("valley.sof.json"), "--policy", folder.PathOf("valley.policy"), "--simulations", "50", "--out", page);
        Assert.True(code == 0, error);
        Assert.Contains("upper.volume", File.ReadAllText(page), StringComparison.Ordinal);
    }
}
