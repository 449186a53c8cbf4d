using System.Xml.Linq;
using Penstock.Cli.Report;

namespace Penstock.Tests.Simulation;

public sealed class ReportTests() : PolicyCommandTests("report")
{
    [Fact]
    public void A_report_has_every_part_and_needs_nothing_else()
    {
        TrainingResult solved = Solve(Reservoirs.Valley(12));

        XElement page = Page("--simulations", "200");

        Assert.Equal(
            ["Convergence and outcome", "States", "Decisions", "Random variables", "Value functions", "Where the time went"],
            Texts(page, "h2").Where(heading => !heading.StartsWith("Figures", StringComparison.Ordinal)));
        Assert.Contains(Html.Number(solved.Bound.Value, 6), Texts(page, "dd"));
        Assert.Contains(Html.Number(solved.Estimate.Mean, 6), Texts(page, "dd"));
        Assert.All(["volume", "hydro", "inflow", "Marginal value of volume"], title => Assert.Contains(title, Texts(page, "figcaption")));
        Assert.DoesNotContain(page.Descendants().Attributes(), attribute => attribute.Name.LocalName is "src" or "href");
    }

    [Fact]
    public void Names_stay_text()
    {
        const string Name = "<b>\"a\" & 'b'</b>";
        Solve(Reservoirs.Valley(name: Name, inflow: "</svg><i x=\""));

        XElement page = Page();

        Assert.Contains(Name, Texts(page, "figcaption"));
        Assert.Contains("</svg><i x=\"", page.Descendants("svg").Select(svg => (string)svg.Attribute("aria-label")));
        Assert.Empty(page.Descendants("b"));
    }

    [Fact]
    public void One_stage_gets_a_table_and_a_cycle_gets_paths_of_fixed_length()
    {
        Solve(Reservoirs.Valley(1));
        Assert.Equal(["Convergence and outcome", "Figures of one step or one value", "Where the time went"], Texts(Page(), "h2"));

        Solve(Reservoirs.Endless(0.8));
        Assert.Contains("24 steps", Page("--simulations", "50").Value);
    }

    [Fact]
    public void A_large_model_gives_a_small_page_that_says_what_it_leaves_out()
    {
        Solve(PolicyGraph.Linear(120, (stage, t) =>
        {
            (Expression cost, Expression rain) = (0, stage.Random("rain", [1, 3]));
            for (int k = 0; k < 20; k++)
            {
                State level = stage.State($"level{k}", 0, 10 + k, initial: 5);
                Variable bought = stage.Variable($"bought{k}", 0, 50);
                stage.Require(level.Out == level.In + rain + bought - 4);
                cost += (1 + ((t + k) % 5)) * bought;
            }

            stage.Minimize(cost);
        }), iterations: 2);

        XElement page = Page("--simulations", "8");

        Assert.InRange(new FileInfo(PathOf("report.html")).Length, 50_000, 400_000);
        Assert.Contains("17 more", page.Value);
        Assert.Contains("level3", Texts(Page("--simulations", "8", "--columns", "level3"), "figcaption"));
    }

    [Fact]
    public void Quantiles_are_those_of_the_paths() =>
        Assert.Equal(new Spread(1, 50, 5, 25, 50, 75, 95), Spread.Of(1, [.. Enumerable.Range(0, 101).Select(k => 100.0 - k)]));

    [Theory]
    [InlineData(0, 100, "0 20 40 60 80 100")]
    [InlineData(-25_000, 41_000, "-20k -10k 0 10k 20k 30k 40k")]
    [InlineData(1_000_100, 1_000_300, "1.0001M 1.00015M 1.0002M 1.00025M 1.0003M")]
    [InlineData(0, 0, "0 0.2 0.4 0.6 0.8 1")]
    public void Ticks_are_round_and_distinct(double low, double high, string labels) =>
        Assert.Equal(labels, string.Join(' ', new Axis([low, double.NaN, high]).Ticks.Select(tick => tick.Label)));

    private static string[] Texts(XElement page, string element) => [.. page.Descendants(element).Select(found => found.Value)];

    // The page is also well-formed XML, so a strict parser sees any markup that a name let in.
    private XElement Page(params string[] options)
    {
        string text = File.ReadAllText(Write("report.html", options));
        Assert.DoesNotMatch("NaN|Infinity", text);
        return XElement.Parse(text[text.IndexOf("<body", StringComparison.Ordinal)..text.IndexOf("</html>", StringComparison.Ordinal)]);
    }
}
