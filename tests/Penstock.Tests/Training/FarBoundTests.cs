namespace Penstock.Tests.Training;

/// <summary>A finite bound that stands for none changes no result.</summary>
public sealed class FarBoundTests
{
    private const double None = double.PositiveInfinity;

    [Theory]
    [InlineData(1e12)]
    [InlineData(1e15)]
    [InlineData(1e18)]
    public void The_extensive_form_is_not_swayed_by_orders_that_arrive_too_late(double far) =>
        Assert.All([1e-2, 1, 1e6], penalty => AssertSame(none => Shop(none, penalty), far, Method.Extensive));

    [Theory]
    [InlineData(1e9)]
    [InlineData(1e12)]
    public void A_far_bound_that_binds_is_kept(double far)
    {
        var model = PolicyGraph.Linear(1, (stage, _) =>
        {
            Variable[] x = [stage.Variable("x", 0, far), stage.Variable("y", 0), stage.Variable("z", 0)];
            stage.Require(x[1] + x[2] == 1);
            stage.Require(x[0] + x[1] >= 1);
            stage.Maximize(x[0] + x[1]);
        });

        Assert.Equal(far + 1, Sddp.Train(model, new() { Method = Method.Extensive }).Bound.Value, 1e-3);
    }

    [Theory]
    [InlineData(1e12)]
    [InlineData(1e15)]
    [InlineData(1e18)]
    public void A_cut_from_a_far_state_stays_valid(double far) =>
        Assert.All([1e2, 1e4, 1e6], penalty => AssertSame(none => Shop(none, penalty), far, Method.Sddp));

    [Fact]
    public void A_free_round_trip_is_not_made_at_a_far_bound()
    {
        var models = new UnitModels(UnitModels.Shape.Portfolio, 122);
        double optimum = Sddp.Train(models.Build(isPlain: true), new() { Method = Method.Extensive }).Bound.Value;

        TrainingResult result = Sddp.Train(models.Build(isPlain: false), new() { Method = Method.Sddp, Threads = 1 });

        Assert.Equal(optimum, result.Bound.Value / models.Money, 1e-9);
    }

    [Fact]
    public void Far_bounds_leave_the_cuts_of_integer_stages_valid() => Assert.All(Enumerable.Range(0, 12), seed =>
    {
        double optimum = Sddp.Train(Fund(None, seed), new() { Method = Method.Extensive }).Bound.Value;

        TrainingResult result = Sddp.Train(Fund(1e15, seed), new() { Method = Method.Sddp, Threads = 1, Simulations = 0 });

        Assert.InRange(result.Bound.Value, optimum - 1e-7, optimum + 1);
    });

    private static void AssertSame(Func<double, PolicyGraph> model, double far, Method method)
    {
        double optimum = Sddp.Train(model(None), new() { Method = Method.Extensive }).Bound.Value;

        TrainingResult result = Sddp.Train(model(far), new() { Method = method, Threads = 1, Simulations = 0 });

        Assert.Equal(TrainingStatus.Optimal, result.Status);
        Assert.Equal(optimum, result.Bound.Value, 2e-7 * Math.Abs(optimum));
    }

    /// <summary>Orders take one stage to arrive, and what is left at the end is sold off.</summary>
    private static PolicyGraph Shop(double none, double penalty) => PolicyGraph.Linear(3, (stage, t) =>
    {
        (State stock, State ordered) = (stage.State("stock", 0, none, initial: 9), stage.State("ordered", 0, none, initial: 0));
        (Variable order, Variable sold) = (stage.Variable("order", 0, none), stage.Variable("sold", 0, none));
        Variable lost = stage.Variable("lost", 0, none);
        stage.Require(ordered.Out == order);
        stage.Require(stock.Out == stock.In + ordered.In - sold);
        stage.Require(sold + lost == stage.Random("demand", [1.3, 4.7, 8.9], [0.01, 0.5, 0.49]));
        stage.Minimize(((0.7 + (0.13 * t)) * order) + (penalty * lost) + ((t < 2 ? 0.013 : -0.31) * stock.Out));
    });

    /// <summary>A fund with a target, which pays a fixed fee in each stage in which it trades.</summary>
    private static PolicyGraph Fund(double none, int seed) => PolicyGraph.Linear(3, (stage, t) =>
    {
        var random = new Random(seed);
        (State cash, State held) = (stage.State("cash", 0, none, initial: 27), stage.State("held", 0, none, initial: 0.03));
        (Variable buy, Variable sell) = (stage.Variable("buy", 0, none), stage.Variable("sell", 0, none));
        (Variable over, Variable under) = (stage.Variable("over", 0, none), stage.Variable("under", 0, none));
        Variable trades = stage.Variable("trades", 0, 1, isInteger: true);
        Expression growth = stage.Random("growth", [1 - (0.2 * random.NextDouble()), 1 + (0.2 * random.NextDouble())]);
        stage.Require(held.Out == (growth * held.In) + buy - sell);
        stage.Require(cash.Out == (1.01 * cash.In) - (279 * (buy - sell)));
        stage.Require(buy + sell <= 1e4 * trades);

        // Before the last stage, nothing but their bounds gives these two a size.
        stage.Require(over - under == (t < 2 ? 0 : cash.Out + (279 * held.Out) - 33));
        stage.Maximize((0.08 * over) - (0.24 * under) - (0.02 * trades));
    });
}
