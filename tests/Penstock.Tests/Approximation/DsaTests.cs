using Penstock.Approximation;
using Penstock.Modeling;
using static Penstock.Tests.Approximation.ApproximationModels;

namespace Penstock.Tests.Approximation;

public sealed class DsaTests
{
    private static readonly TrainingOptions Whole = new() { Method = Method.Extensive, Lp = LpBackend.Managed };

    private static readonly Dictionary<string, Func<PolicyGraph>> Linear = new()
    {
        ["one stage"] = () => Stock(1),
        ["two stages"] = () => Stock(2),
        ["three stages"] = () => Stock(3),
        ["four stages"] = () => Stock(4),
        ["discounted"] = () => Stock(3, discount: 0.6),
        ["large units"] = () => Stock(3, unit: 1e7, money: 1e-3),
        ["small units"] = () => Stock(3, unit: 1e-5, money: 1e6),
        ["random matrix"] = Workshop,
        ["uneven graph"] = Uneven,
    };

    public static TheoryData<string> LinearNames => [.. Linear.Keys];

    [Theory]
    [MemberData(nameof(LinearNames))]
    public void The_first_decisions_are_as_good_as_those_of_the_extensive_form(string name)
    {
        PolicyGraph model = Linear[name]();
        TrainingResult exact = Sddp.Train(model, Whole), result = Sddp.Train(model, Dsa(name is "four stages" ? 256 : 512));

        double size = exact.FirstStage!.Values.Max(Math.Abs);
        Assert.Equal(exact.FirstStage.Keys.Order(), result.FirstStage!.Keys.Order());
        Assert.InRange(result.Residual!.Value, 0, 0.003 * size);
        Assert.Equal(exact.Bound!.Value, Sddp.Train(Committed(model, result), Whole).Bound!.Value, 0.01 * Math.Abs(exact.Bound.Value));
    }

    [Fact]
    public void A_random_first_stage_gives_the_mean_of_its_decisions()
    {
        TrainingResult exact = Sddp.Train(Reservoir(), Whole), result = Sddp.Train(Reservoir(), Dsa(1024));
        Assert.All(exact.FirstStage!, best => Assert.Equal(best.Value, result.FirstStage![best.Key], 4.0));
        Assert.Equal(3, result.FirstStageOutcomes);
        Assert.Empty(result.Warnings);
    }

    [Theory]
    [InlineData(true, 1)]
    [InlineData(false, 1)]
    [InlineData(false, -1)]
    public void Quadratic_stages_agree_with_the_Riccati_recursion(bool hasRows, double sign) =>
        Assert.Equal(RegulatorBest, Sddp.Train(Regulator(hasRows, sign), Dsa(1024)).FirstStage!["x"], 0.02);

    [Theory]
    [InlineData(1.0)]
    [InlineData(0.0)]
    public void Products_of_decisions_are_minimised(double own)
    {
        // With nothing of its own to curve it, the Hessian is singular, and the optimum lies on a bound.
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            Variable a = stage.Variable("a", -5, 5), b = stage.Variable("b", -5, 5);
            stage.Minimize(((a - (2 * b)) * (a - (2 * b))) + (own * b * b) - (2 * a));
        });
        IReadOnlyDictionary<string, double> best = Sddp.Train(model, Dsa(4096)).FirstStage!;
        Assert.Equal(5, best["a"], 1e-3);
        Assert.Equal(own == 0 ? 2.5 : 2, best["b"], 1e-3);
    }

    [Fact]
    public void A_sampler_makes_outcomes_depend_on_the_path() =>
        Assert.Equal(13.0 / 12, Sddp.Train(Forecast(), Dsa(2048, sampler: DrawForecast)).FirstStage!["stock"], 0.03);

    [Fact]
    public void A_sampler_sees_its_own_path_and_the_models_draw()
    {
        HashSet<string> paths = [];
        long calls = 0;
        TrainingResult result = Sddp.Train(Uneven(), Dsa(16, sampler: (history, _, outcome) =>
        {
            calls++;
            List<string> names = [];
            for (int t = 0; t < history.Stage; t++)
            {
                names.Add(history.NodeNameAt(t));
                Assert.Equal(t == 0 ? [] : [t], history.OutcomeAt(t).ToArray());
            }

            Assert.Contains(outcome[0] / (history.NodeName == "calm" ? 5 : history.NodeName == "busy" ? 15 : 10), new[] { 1.0, 2 });
            paths.Add(string.Join(' ', [.. names, history.NodeName]));
            outcome[0] = history.Stage;
        }));

        Assert.Equal(
            ["start busy", "start busy calm", "start busy calm end", "start busy end", "start calm", "start calm end", "start end"],
            paths.Order(StringComparer.Ordinal));
        Assert.Equal(calls, result.OutcomesDrawn);
    }

    [Fact]
    public void The_error_of_convex_costs_falls_with_the_root_of_the_iterations()
    {
        PolicyGraph model = Forecast();
        double best = ForecastCost(13.0 / 12);
        Assert.InRange(Rate((steps, seed) =>
        {
            TrainingResult result = Sddp.Train(model, Dsa(steps, seed, DrawForecast));
            return ForecastCost(result.FirstStage!["stock"]) - best + result.Residual!.Value;
        }), double.NegativeInfinity, -0.5);
    }

    [Fact]
    public void The_error_of_strongly_convex_costs_falls_with_the_iterations()
    {
        // The rate is exactly one here, and a fit to 24 seeds scatters around it by 0.15.
        PolicyGraph model = Regulator();
        Assert.InRange(Rate((steps, seed) =>
        {
            TrainingOptions options = Dsa(steps, seed, (_, random, outcome) => outcome[0] = (10 * random.NextDouble()) - 4);
            return 2.6 * Math.Pow(Sddp.Train(model, options).FirstStage!["x"] - RegulatorBest, 2);
        }), double.NegativeInfinity, -0.85);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Only_strongly_convex_costs_get_their_own_steps(bool isQuadratic)
    {
        var graph = new DsaGraph(isQuadratic ? Regulator() : Stock(3), []);
        var recursion = new Recursion(graph, new(null, default), seed: 1);
        StageBatch first = new FirstDecisions(graph, recursion).Enter(0, graph.Compiled.InitialState);
        Assert.All(Round.Plan(128, null, null), round => Assert.Equal(round.First, recursion.Run(first, round, 1)));
        Assert.Equal(isQuadratic, first.Sizes.IsStrong);
    }

    [Fact]
    public void No_bound_and_no_policy_is_claimed()
    {
        var reports = new Reports();
        TrainingResult result = Sddp.Train(Stock(3), Dsa(100) with { Dsa = new() { MiddleSteps = 5 } }, reports);
        Assert.Equal((TrainingStatus.Limit, StopReason.Iterations, 100), (result.Status, result.StoppedBy, result.Iterations));
        Assert.True(result is { Bound: null, InnerBound: null, Gap: null, Estimate: null, Policy: null, LpSolves: 0 });
        Assert.Equal(100 * 8 * (1 + 5), result.OutcomesDrawn);
        Assert.Equal(Enumerable.Range(1, 100), reports.Seen.Select(report => report.Iteration));
        Assert.All(reports.Seen, report => Assert.Equal(double.NegativeInfinity, report.Bound));
    }

    [Fact]
    public void The_residual_is_what_the_decisions_miss()
    {
        TrainingResult result = Sddp.Train(Stock(2), Dsa(10));
        Assert.Equal(Math.Abs(result.FirstStage!["bought"] - 5 - result.FirstStage["stock"]), result.Residual!.Value, 1e-12);
        Assert.True(result.Residual > 1e-6);
    }

    [Fact]
    public void The_seed_fixes_the_result()
    {
        double[] stocks = [.. new[] { 7, 7, 8 }.Select(seed => Sddp.Train(Forecast(), Dsa(64, seed, DrawForecast)).FirstStage!["stock"])];
        Assert.Equal(stocks[0], stocks[1]);
        Assert.NotEqual(stocks[0], stocks[2]);
    }

    [Fact]
    public void Memory_grows_with_the_stages_and_not_with_the_samples()
    {
        static long Bytes(int stages, int iterations)
        {
            PolicyGraph model = Stock(stages);
            TrainingOptions options = Dsa(iterations) with { Dsa = new() { MiddleSteps = 2, LastSteps = 2 } };
            return Policies.Samples.Allocation(() => Sddp.Train(model, options));
        }

        long usual = Bytes(4, 1024);
        Assert.InRange(Bytes(4, 8192), 0, 1.2 * usual);
        Assert.InRange(Bytes(12, 16), 0, 3.3 * Bytes(4, 16));
    }

    [Fact]
    public void Cancelling_gives_the_decisions_so_far()
    {
        using var source = new CancellationTokenSource();
        var reports = new Reports { CancelAt = (700, source) };
        TrainingResult result = Sddp.Train(Stock(3), Dsa(20_000), reports, source.Token);
        Assert.Equal((TrainingStatus.Interrupted, StopReason.Interrupt), (result.Status, result.StoppedBy));
        Assert.InRange(result.Iterations, 350, 800);
        Assert.Equal(Sddp.Train(Stock(3)).FirstStage!["stock"], result.FirstStage!["stock"], 3.0);
    }

    [Fact]
    public void A_time_limit_that_has_passed_gives_no_decisions()
    {
        TrainingResult result = Sddp.Train(Stock(3), Dsa(1000) with { TimeLimit = TimeSpan.Zero });
        Assert.True(result is { Status: TrainingStatus.Limit, StoppedBy: StopReason.TimeLimit, Iterations: 0 });
        Assert.True(result is { FirstStage: null, Residual: null });
    }

    [Theory]
    [InlineData(0, "The first decisions missed a constraint")]
    [InlineData(1, "The solves of later stages missed a constraint")]
    public void An_infeasible_stage_is_named_in_a_warning(int infeasible, string warning)
    {
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State x = stage.State("x", 0, 1, initial: 0);
            stage.Require("reach", x.Out + x.In >= (t == infeasible ? 3 : 0));
            stage.Minimize(x.Out);
        });
        Assert.Contains(Sddp.Train(model, Dsa(256)).Warnings, text =>
            text.StartsWith(warning, StringComparison.Ordinal)
            && text.Contains($"'reach' of node '{infeasible}'", StringComparison.Ordinal));
    }

    [Fact]
    public void A_large_rare_penalty_is_said_to_leave_an_error()
    {
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State x = stage.State("x", 0, 10, initial: 0);
            Variable lack = stage.Variable("lack", t == 0 ? 0 : stage.Random("demand", [1, 10], [0.99, 0.01]) - x.In);
            stage.Require(lack >= 0);
            stage.Minimize(t == 0 ? x.Out : 90 * lack);
        });
        Assert.Contains(Sddp.Train(model, Dsa(128)).Warnings, text => text.StartsWith("The noise of", StringComparison.Ordinal));
    }

    [Fact]
    public void An_objective_that_is_a_small_difference_of_large_terms_is_said_to_be_inexact()
    {
        PolicyGraph model = PolicyGraph.Linear(4, (stage, t) =>
        {
            State stocks = stage.State("stocks", lower: 0, initial: 0), bonds = stage.State("bonds", lower: 0, initial: 0);
            IReadOnlyList<RandomVariable>? gain = t == 0 ? null : stage.JointRandom(["s", "b"], [[1.25, 1.14], [1.06, 1.12]]);
            Expression wealth = gain is null ? 55 : (gain[0] * stocks.In) + (gain[1] * bonds.In);
            if (t < 3)
            {
                stage.Require(stocks.Out + bonds.Out == wealth);
                return;
            }

            Variable over = stage.Variable("over", lower: 0), lack = stage.Variable("lack", lower: 0);
            stage.Require(wealth - over + lack == 80);
            stage.Minimize((4 * lack) - over);
        });
        Assert.Contains(Sddp.Train(model, Dsa(1024)).Warnings, text => text.Contains("an objective whose size", StringComparison.Ordinal));
    }

    [Fact]
    public void An_unbounded_model_is_said_not_to_settle()
    {
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State x = stage.State("x", lower: 0, initial: 0);
            stage.Minimize(t == 0 ? x.Out : -2 * x.In);
        });
        Assert.Contains("have not settled: 'x'", Assert.Single(Sddp.Train(model, Dsa(256)).Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void A_later_stage_that_one_outcome_leaves_unbounded_is_named_in_a_warning()
    {
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State x = stage.State("x", 0, 5, initial: 0);
            Variable trade = stage.Variable("trade", lower: 0);
            stage.Require(trade >= x.In);
            stage.Minimize(x.Out + (stage.Random("price", t == 0 ? [1, 2] : [1, -1], [0.9, 0.1]) * trade));
        });
        Assert.Contains("'trade' of node '1'", Assert.Single(Sddp.Train(model, Dsa(1024)).Warnings), StringComparison.Ordinal);
    }

    // The model whose first stage must hand on the states that a run chose, give or take its residual.
    private static PolicyGraph Committed(PolicyGraph model, TrainingResult result)
    {
        Node first = model.Nodes[0];
        Column[] columns = [.. first.Subproblem.Columns];
        foreach ((_, int j) in first.Subproblem.Outgoing)
        {
            (double value, double slack) = (result.FirstStage![columns[j].Name], result.Residual!.Value);
            columns[j] = columns[j] with { Lower = Math.Max(columns[j].Lower, value - slack), Upper = value + slack };
        }

        return model.With(model.Roots, [first with { Subproblem = first.Subproblem with { Columns = columns } }, .. model.Nodes[1..]], []);
    }

    // The slope of the logarithm of the mean error over that of the iterations.
    private static double Rate(Func<int, int, double> error)
    {
        (double X, double Y)[] points = [.. new[] { 64, 256, 1024 }.Select(
            steps => (Math.Log(steps), Math.Log(Enumerable.Range(1, 24).Average(seed => error(steps, seed)))))];
        double middle = points.Average(point => point.X);
        return points.Sum(point => (point.X - middle) * point.Y) / points.Sum(point => (point.X - middle) * (point.X - middle));
    }

    private sealed class Reports : IProgress<TrainingProgress>
    {
        public List<TrainingProgress> Seen { get; } = [];

        public (int Iteration, CancellationTokenSource? Source) CancelAt { get; init; }

        public void Report(TrainingProgress value)
        {
            Seen.Add(value);
            if (value.Iteration == CancelAt.Iteration)
                CancelAt.Source?.Cancel();
        }
    }
}
