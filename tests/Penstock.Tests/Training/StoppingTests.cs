using Penstock.Tests.Policies;
using static Penstock.Tests.Training.Models;

namespace Penstock.Tests.Training;

public sealed class StoppingTests
{
    [Fact]
    public void The_default_rule_does_not_stop_on_a_bound_that_stays_at_zero_for_long()
    {
        // One path in 200 meets an outage and then needs a spare. Others learn nothing, and the tree is far too large to sweep.
        PolicyGraph model = PolicyGraph.Linear(30, (stage, t) =>
        {
            State broken = stage.State("broken", 0, 1, initial: 0), drift = stage.State("drift", 0, 100, initial: 0);
            stage.Require(broken.Out >= (t == 28 ? stage.Random("outage", [0, 1], [0.995, 0.005]) : 0));
            stage.Require(drift.Out == (0.9 * drift.In) + stage.Random("wind", [0, 1]));
            Variable spare = stage.Variable("spare", lower: 0);
            stage.Require(spare >= (2 * broken.In) - 1);
            stage.Minimize(1000 * spare);
        });
        List<double> bounds = [];
        TrainingResult result = Sddp.Train(model, Fully, new Watcher(now => bounds.Add(now.Bound)));
        Assert.Equal(0, bounds[10]);
        Assert.Equal(5, result.Bound.Value, 1e-6);
    }

    [Fact]
    public void Noise_in_the_costs_does_not_end_a_run_early()
    {
        // The lottery is worth nothing, but any plain interval of affordable size holds every bound from the first on.
        static PolicyGraph Lake(double prize) => PolicyGraph.Linear(16, (stage, t) =>
        {
            State volume = stage.State("volume", 0, 200, initial: 100);
            Variable flow = stage.Variable("flow", 0, 100), coal = stage.Variable("coal", 0, 40), oil = stage.Variable("oil", lower: 0);
            stage.Require(volume.Out + flow <= volume.In + stage.Random("rain", [3.1, 47.3, 101.7]));
            stage.Require(flow + coal + oil == 90);
            stage.Minimize(((1 + (0.1 * t)) * coal) + (9 * oil) + (prize * stage.Random("lottery", [-1, 1])));
        });

        double settled = Sddp.Train(Lake(0), Samples.Run(400)).Bound.Value;
        TrainingResult result = Sddp.Train(Lake(1e6), Fully);
        Assert.Equal(StopReason.Gap, result.StoppedBy);
        Assert.Equal(settled, result.Bound.Value, 0.005 * settled);
    }

    [Fact]
    public void A_limit_is_named_and_never_called_convergence()
    {
        PolicyGraph model = Samples.Hydro(12, sense: Sense.Maximize);
        TrainingResult counted = Sddp.Train(model, Samples.Run(7));
        Assert.Equal((TrainingStatus.Limit, StopReason.Iterations, 7), (counted.Status, counted.StoppedBy, counted.Iterations));

        TrainingResult aimed = Sddp.Train(model, Fully with { TargetBound = counted.Bound });
        Assert.Equal((TrainingStatus.Limit, StopReason.TargetBound, counted.Bound), (aimed.Status, aimed.StoppedBy, aimed.Bound));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(15)]
    public void A_time_limit_ends_with_valid_bounds_wherever_it_falls(int milliseconds)
    {
        PolicyGraph model = Samples.Hydro(4);
        TrainingResult result = Sddp.Train(model, new() { Iterations = int.MaxValue, TimeLimit = TimeSpan.FromMilliseconds(milliseconds) });
        Assert.Equal(StopReason.TimeLimit, result.StoppedBy);
        AssertValid(model, result);
    }

    [Fact]
    public void Cancelling_at_any_solve_ends_with_valid_bounds_and_a_policy_that_trains_on()
    {
        foreach (PolicyGraph model in (PolicyGraph[])[Samples.Hydro(3), Samples.TwoStage(5), Samples.Open()])
        {
            foreach (int last in (int[])[0, 1, 2, 5, 13, 34, 55])
            {
                using var source = new CancellationTokenSource();
                int solves = 0;
                bool Count()
                {
                    if (solves++ == last)
                        source.Cancel();
                    return false;
                }

                TrainingOptions options =
                    Samples.Run(1000) with { WrapSolver = solver => new FaultySolver(solver) { Fails = _ => Count() } };
                TrainingResult result = Sddp.Train(model, options, cancellation: source.Token);
                Assert.Equal((TrainingStatus.Interrupted, StopReason.Interrupt), (result.Status, result.StoppedBy));
                AssertValid(model, result);
            }
        }
    }

    private static void AssertValid(PolicyGraph model, TrainingResult result)
    {
        double optimum = Optimum(model), room = 1e-8 * Math.Abs(optimum);
        Assert.False(model.Sign * (result.Bound - optimum) > room);
        Assert.False(model.Sign * (optimum - result.InnerBound) > room);
        Assert.Equal(result.Bound is null, result.Warnings.Any(warning => warning.Contains("before the cuts gave a bound")));
        AssertOptimal(optimum, Sddp.Train(model, Fully with { Resume = result.Policy }));
    }
}
