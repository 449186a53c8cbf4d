namespace Penstock.Tests.Modeling;

/// <summary>Built models whose optimum follows by hand, solved as one program.</summary>
public class KnownOptimumTests
{
    [Fact]
    public void A_random_return_on_the_incoming_state_compounds_and_is_discounted()
    {
        PolicyGraph model = PolicyGraph.Linear(3, (stage, t) =>
        {
            State wealth = stage.State("wealth", lower: 0, initial: 100);
            stage.Require(wealth.Out == stage.Random("growth", [1.0, 1.4], [0.75, 0.25]) * wealth.In);
            stage.Maximize(t == 2 ? wealth.Out : 0);
        }, discount: 0.9);
        Assert.Equal(100 * Math.Pow(1.1, 3) * 0.81, Optimum(model), 1e-7);
    }

    [Fact]
    public void Joint_prices_and_yields_keep_their_correlation()
    {
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            IReadOnlyList<RandomVariable> market = stage.JointRandom(["price", "yield"], [[1, 6], [3, 2]]);
            stage.Maximize(market[0] * market[1] * stage.Variable("area", 0, stage.Random("land", [5, 15])));
        });
        Assert.Equal(6 * 10, Optimum(model), 1e-7);
    }

    [Fact]
    public void A_random_matrix_entry_is_seen_before_the_decision()
    {
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            Variable fuel = stage.Variable("fuel");
            stage.Require("heat", 12, stage.Random("efficiency", [2, 4]) * fuel, 20);
            stage.Minimize(fuel + 1);
        });
        Assert.Equal(((6 + 3) / 2.0) + 1, Optimum(model), 1e-7);
    }

    // From the low price of 20 the next is 28 on average, so one waits; at 60 one sells.
    [Fact]
    public void A_Markov_price_is_sold_into_only_when_it_is_high()
    {
        PolicyGraph model = PolicyGraph.Markovian([[[0.5, 0.5]], [[0.8, 0.2], [0.3, 0.7]]], (stage, _, regime) =>
        {
            State stock = stage.State("stock", 0, 1, initial: 1);
            stage.Require(stock.Out <= stock.In);
            stage.Maximize((regime == 0 ? 20 : 60) * (stock.In - stock.Out));
        });
        Assert.Equal((28 + 60) / 2.0, Optimum(model), 1e-7);
    }

    private static double Optimum(PolicyGraph model) => Sddp.Train(model, new() { Method = Method.Extensive }).Bound.Value;
}
