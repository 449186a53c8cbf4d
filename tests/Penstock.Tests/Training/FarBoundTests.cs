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
}
