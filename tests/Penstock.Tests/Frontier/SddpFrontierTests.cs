namespace Penstock.Tests.Frontier;

public class SddpFrontierTests
{
    private static readonly FrontierOptions Thorough = new() { Method = FrontierMethod.Sddp, MaxWeights = 500, Threads = 1 };

    // With some seeds a policy breaks a tie otherwise than its training did.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(6)]
    public void On_a_small_tree_it_finds_the_frontier_of_the_extensive_form(int seed)
    {
        PolicyGraph model = Samples.Hydro(stages: 4, outcomes: 3);
        FrontierResult result = Pareto.Trace(model, Thorough with { Seed = seed });
        FrontierResult exact = Pareto.Trace(model, new() { Method = FrontierMethod.Parametric });

        Samples.AssertIsWholeFrontier(model, result, 1e-6);
        Assert.True(exact.Points.Count > 10);
        Assert.All(exact.Points, point => Assert.Equal(
            Samples.At(model, point, point.LowWeight), result.Points.Min(own => Samples.At(model, own, point.LowWeight)),
                1e-6 * point.First));
    }

    [Theory]
    [InlineData(2, 4)]
    [InlineData(3, 2)]
    public void On_random_models_it_matches_the_extensive_form_in_either_sense(int stages, int outcomes)
    {
        for (int seed = 0; seed < 12; seed++)
        {
            PolicyGraph model = Samples.Random(seed, stages, outcomes, size: 2);
            FrontierResult result = Pareto.Trace(model, Thorough);
            Assert.Equal(Pareto.Trace(model, new() { Method = FrontierMethod.Parametric }).Status, result.Status);
            if (result.Points.Count > 0)
                Samples.AssertIsWholeFrontier(model, result, 1e-6);
        }
    }

    [Fact]
    public void The_shared_cuts_give_a_valid_bound_and_a_good_policy_at_a_weight_never_trained()
    {
        PolicyGraph model = Samples.Hydro(stages: 5, outcomes: 3);
        FrontierResult result = Pareto.Trace(model, new() { MaxWeights = 8, Threads = 1 });

        foreach (double weight in new[] { 0.004, 0.013, 0.027, 0.31, 0.9 })
        {
            double best = Samples.SolveWhole(model, weight).Bound!.Value;
            TrainingResult untrained = result.TrainAt(weight, new() { Iterations = 0, Simulations = 0, Threads = 1 });
            Assert.InRange(untrained.Bound!.Value, 0.98 * best, best * (1 + 1e-9));
            Assert.InRange(
                new Penstock.Frontier.Appraisal(model, untrained.Policy!, new(), default).Point!.At(weight), best - 1e-6, 1.01 * best);
            Assert.Equal(best, result.TrainAt(weight, new() { Threads = 1 }).Bound!.Value, 1e-6 * best);
        }
    }

    [Fact]
    public void Bounds_hold_however_early_training_stops()
    {
        PolicyGraph model = Samples.Hydro(stages: 4, outcomes: 3);
        FrontierResult result = Pareto.Trace(model, new() { Iterations = 1, MaxWeights = 10, Threads = 1 });

        Assert.Equal((FrontierMethod.Sddp, TrainingStatus.Limit), (result.Method, result.Status));
        Assert.All(result.Bounds, bound => Assert.True(bound.Bound <= Samples.SolveWhole(model, bound.Weight).Bound + 1e-7));
        Assert.InRange(result.Gap!.Value, 1e-6, 1);
    }

    [Fact]
    public void A_large_tree_gets_intervals_whatever_the_thread_count()
    {
        PolicyGraph model = Samples.Hydro(stages: 10, outcomes: 6);
        var options = new FrontierOptions { Iterations = 15, MaxWeights = 5, Simulations = 200, Threads = 1 };
        FrontierResult result = Pareto.Trace(model, options), other = Pareto.Trace(model, options with { Threads = 3 });

        Assert.Equal(result.Points.Select(point => (point.First, point.Second)), other.Points.Select(point => (point.First, point.Second)));
        Assert.Equal(result.Bounds, other.Bounds);
        foreach (FrontierPoint point in result.Points)
        {
            double weight = point.TrainedWeight!.Value;
            double width = (weight * point.FirstEstimate!.HalfWidth) + ((1 - weight) * point.SecondEstimate!.HalfWidth);
            Assert.Equal(result.Bounds.Single(bound => bound.Weight == weight).Bound, Samples.At(model, point, weight), 2 * width);
            Assert.Equal(Samples.At(model, point, weight), point.Policy!.Simulate(new() { Paths = 200 }).Estimate!.Mean, 1e-6);
        }
    }

    [Fact]
    public void With_no_rule_given_a_sampled_frontier_stops_by_itself_near_its_bounds()
    {
        FrontierResult result =
            Pareto.Trace(Samples.Hydro(stages: 4, outcomes: 3), new() { Simulations = 500, MaxWeights = 60, Threads = 1 });

        Assert.Equal(TrainingStatus.Converged, result.Status);
        Assert.All(result.Bounds, bound =>
            Assert.InRange(bound.Bound / Samples.SolveWhole(Samples.Hydro(4, 3), bound.Weight).Bound!.Value, 0.995, 1 + 1e-9));
    }

    [Fact]
    public void A_time_limit_that_is_over_at_once_gives_no_points_and_no_error()
    {
        FrontierResult result = Pareto.Trace(Samples.Hydro(stages: 10, outcomes: 6), new() { TimeLimit = TimeSpan.Zero });

        Assert.Equal((TrainingStatus.Limit, 0, null), (result.Status, result.Points.Count, result.Gap));
    }

    [Theory]
    [InlineData(4, 3, FrontierMethod.Parametric)]
    [InlineData(2, 70, FrontierMethod.Dichotomic)]
    [InlineData(10, 6, FrontierMethod.Sddp)]
    public void The_automatic_method_follows_the_size_of_the_tree(int stages, int outcomes, FrontierMethod method) =>
        Assert.Equal(method, Pareto.Trace(Samples.Hydro(stages, outcomes), null, new CancellationToken(canceled: true)).Method);

    [Fact]
    public void A_cycle_has_the_frontier_of_its_discounted_sum()
    {
        // Each lap mixes (1, 4), (2, 2) and (4, 1), and there are five laps on average.
        PolicyGraph model = new PolicyGraphBuilder().AddNode("lap", stage =>
        {
            Variable a = stage.Variable("a", 0), b = stage.Variable("b", 0), c = stage.Variable("c", 0);
            stage.Require(a + b + c == 1);
            stage.Minimize(a + (2 * b) + (4 * c));
            stage.AlsoMinimize((4 * a) + (2 * b) + c);
        }).AddRootArc("lap").AddArc("lap", "lap", 0.8).Build();
        FrontierResult result = Pareto.Trace(model, new() { Iterations = 30, Threads = 1 });

        Assert.Equal([0.25, 1, 4], result.Points.Select(point => Math.Round(point.First / point.Second, 9)));
        Assert.All(result.Bounds, bound => Assert.Equal(
            5 * Math.Min(2, 1 + (3 * Math.Min(bound.Weight, 1 - bound.Weight))), bound.Bound, 1e-4));
    }
}
