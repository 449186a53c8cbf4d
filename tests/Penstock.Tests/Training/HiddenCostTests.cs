namespace Penstock.Tests.Training;

/// <summary>Costs that ordinary paths all but never reach.</summary>
public class HiddenCostTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(-1)]
    public void A_risk_averse_run_finds_the_long_drought_whichever_way_the_outcomes_are_listed(int sign)
    {
        // Dry stages add up, wet ones wipe the count, and each one beyond ten in a row costs 100.
        PolicyGraph model = PolicyGraph.Linear(24, (stage, _) =>
        {
            State dry = stage.State("dry", 0, 100, initial: 0);
            Variable excess = stage.Variable("excess", 0);
            RandomVariable change = stage.Random("change", [sign * -100, sign * -99, sign * -98, sign * -97, sign * 1]);
            stage.Require(dry.Out >= dry.In + (sign * change));
            stage.Require(excess >= dry.Out - 10);
            stage.Minimize(1 + (100 * excess));
        });

        TrainingResult result = Sddp.Train(model, new() { Risk = RiskMeasure.AVaR(0.2), Simulations = 0 });

        Assert.Equal(24 + (100 * 14 * 15 / 2), result.Bound.Value, 1e-4);
    }

    [Fact]
    public void A_penalty_deep_in_a_cycle_is_counted()
    {
        // From the 101st stage on, each pays a million for every stage past the 100th.
        double deep = Enumerable.Range(101, 1000).Sum(t => Math.Pow(0.9, t - 1) * 1e6 * (t - 100));

        Assert.Equal(1, Sddp.Train(Ageing(oldest: null)).Bound.Value / (10 + deep), 1e-4);
    }

    [Fact]
    public void A_cycle_that_fails_only_after_200_laps_is_infeasible() =>
        Assert.Equal(TrainingStatus.Infeasible, Sddp.Train(Ageing(oldest: 200)).Status);

    private static PolicyGraph Ageing(double? oldest) => new PolicyGraphBuilder()
        .AddNode("lap", stage =>
        {
            State age = stage.State("age", 0, oldest ?? double.PositiveInfinity, initial: 0);
            Variable excess = stage.Variable("excess", 0);
            stage.Require(age.Out == age.In + 1);
            stage.Require(excess >= age.Out - 100);
            stage.Minimize(1 + (1e6 * excess));
        })
        .AddRootArc("lap").AddArc("lap", "lap", 0.9).Build();
}
