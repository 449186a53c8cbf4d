using Penstock.Tests.Control;
using Penstock.Tests.Formats;
using Penstock.Tests.Integers;
using Penstock.Tests.Policies;
using Penstock.Tests.Training;

namespace Penstock.Tests.Ranks;

/// <summary>Every way to train or simulate gives each rank what one process gets alone.</summary>
public sealed class SameResultTests
{
    private static readonly TrainingOptions Short = new() { Iterations = 6, Paths = 5, Simulations = 300 };
    private static readonly TrainingOptions Guided = Short with { Paths = null };

    private static readonly Dictionary<string, (Func<PolicyGraph> Model, TrainingOptions Options)> Jobs = new()
    {
        ["coarse cuts"] = (() => Samples.Hydro(5, outcomes: 250), Short),
        ["multi-cut"] = (() => Samples.Hydro(5, outcomes: 8), Short with { Cuts = CutType.Multi }),
        ["HiGHS"] = (() => Samples.Hydro(4, outcomes: 8), Short with { Lp = LpBackend.Highs, Simulations = 20 }),
        ["default rule"] = (() => Samples.Hydro(9, outcomes: 9), new()),
        ["pruning"] = (() => Samples.Hydro(4, outcomes: 20), new() { Iterations = 140, PruneCuts = true, Simulations = 0 }),
        ["risk"] = (() => Samples.Hydro(6, sense: Sense.Maximize), Short with { Risk = RiskMeasure.AVaR(0.3) }),
        ["cycle"] = (Samples.Cycle, Short with { Iterations = 17, Simulations = null }),
        ["trust region"] = (() => Samples.TwoStage(), new()),
        ["open stages"] = (Samples.Open, Short),
        ["feasibility cuts"] = (() => Models.Clearance(2500), Short),
        ["infeasible"] = (() => Models.Clearance(2900), new()),
        ["unbounded"] = (Unbounded, new()),
        ["inner bound"] = (() => Samples.Hydro(4, outcomes: 65), Short with { Certify = Certificate.Inner }),
        ["inner bound on a cycle"] = (Samples.Cycle, Guided with { Certify = Certificate.Inner, Iterations = 3 }),
        ["dual bound"] = (() => Samples.Hydro(4, outcomes: 45), Short with { Certify = Certificate.Dual }),
        ["EDDP"] = (() => Samples.Hydro(4, outcomes: 45), Guided with { Method = Method.Eddp }),
        ["worst gap"] = (() => Samples.Hydro(4, outcomes: 45), Guided with { Method = Method.WorstGap }),
        ["B²"] = (Stock, Guided with { Method = Method.BendersSquared, Gap = 0.01, BendersSquared = new() { ConstantStateTail = true } }),
        ["Sobol"] = (Samples.Cycle, Short with { PathSampling = PathSampling.Sobol, Iterations = 9, Simulations = null }),
        ["importance"] = (() => Samples.Hydro(6), Short with { PathSampling = PathSampling.Importance }),
        ["gap test"] = (() => Samples.Hydro(9, outcomes: 9), new() { GapTest = new(0.05), Stall = new(50, 1e-6) }),
        ["Lagrangian cuts"] = (() => RandomPlants.Create(3, StateKind.Binary), Short with { IntegerCuts = IntegerCutType.Lagrangian }),
        ["strengthened cuts"] =
            (() => RandomPlants.Create(5, StateKind.Counts, hasRecourse: false), Short with { IntegerCuts = IntegerCutType.Strengthened }),
        ["prices"] = (() => new Saddle.Market(6, 2, Sense.Maximize) { Discount = 0.8 }.Loop(), Short),
        ["beliefs"] = (() => Saddle.Shop.Layers(2, 6, 2).WithHiddenRegimes(Saddle.Shop.Seen), Short),
        ["control"] = (() => new RandomControl(3).Model(ControlCuts.QFactors), Short with { Risk = RiskMeasure.AVaR(0.5) }),
        ["quadratic"] = (() => Convex.ConvexModels.RandomQuadratic(2), Short with { Method = Method.Sddp }),
        ["convex function"] = (() => Convex.ConvexModels.Consumption(4), Short),
        ["extensive form"] = (() => Samples.Hydro(3), new() { Method = Method.Extensive }),
    };

    public static TheoryData<string> Names => [.. Jobs.Keys];

    [Theory]
    [MemberData(nameof(Names))]
    public void Three_ranks_train_as_one_process_does(string job) => AssertSame(Jobs[job].Model, Jobs[job].Options, ranks: 3);

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    public void Any_number_of_ranks_makes_the_same_cuts(int ranks) => AssertSame(() => Samples.Hydro(4, outcomes: 150), Short, ranks);

    // Each of the four legs has a rank to itself, and so must find the basis at its fork alone.
    [Theory]
    [InlineData(LpBackend.Managed)]
    [InlineData(LpBackend.Highs)]
    public void The_legs_of_a_forked_tour_make_the_same_cuts_apart_as_together(LpBackend lp) =>
        AssertSame(() => Samples.Hydro(8, lakes: 4, outcomes: 24), Short with { Lp = lp, Paths = 2, Iterations = 6 }, ranks: 4);

    [Fact]
    public void Ranks_divide_the_solves_evenly()
    {
        int[] solves = LocalRanks.Run(3, cluster =>
        {
            int own = 0;
            TrainingOptions options = Short with { Paths = 12, Simulations = 768, Cluster = cluster };
            Sddp.Train(Samples.Hydro(10), options with { WrapSolver = inner => new FaultySolver(inner) { Fails = _ => own++ < 0 } });
            return own;
        });
        long alone = Sddp.Train(Samples.Hydro(10), Short with { Paths = 12, Simulations = 768 }).LpSolves;
        Assert.All(solves, own => Assert.InRange(own, 0.3 * alone, 0.37 * alone));
    }

    [Fact]
    public void A_checkpoint_of_three_ranks_resumes_on_two_bit_for_bit()
    {
        using var folder = new ScratchFolder();
        TrainingOptions options = Samples.Run(20) with { Paths = 3 };
        LocalRanks.Fail(3, cluster => Sddp.Train(
            Samples.Hydro(12),
            options with { Cluster = cluster, PolicyPath = folder.PathOf($"{cluster.Rank}.policy"), CheckpointInterval = TimeSpan.Zero },
            new Watcher(now => _ = now.Iteration == 8 && cluster.Rank == 2 ? throw new IOException() : 0)));
        string saved = Assert.Single(Directory.GetFiles(folder.Path));
        Assert.Equal(folder.PathOf("0.policy"), saved);

        string[] whole = Samples.Content(Sddp.Train(Samples.Hydro(12), options).Policy);
        Assert.All(LocalRanks.Run(2, cluster =>
        {
            PolicyGraph model = Samples.Hydro(12);
            return Sddp.Train(model, Samples.Run(12) with { Cluster = cluster, Resume = Policy.Load(saved, model) });
        }), resumed => Assert.Equal(whole, Samples.Content(resumed.Policy)));
    }

    [Theory]
    [InlineData("sampled")]
    [InlineData("cut short")]
    [InlineData("out of sample")]
    [InlineData("given")]
    public void Three_ranks_simulate_as_one_process_does_and_the_first_gets_the_steps(string paths)
    {
        (string[] result, string[] steps) = Simulate(null);
        (string[] Result, string[] Steps)[] ranks = LocalRanks.Run(3, Simulate);
        Assert.All(ranks, rank => Assert.Equal(result, rank.Result));
        Assert.Equal([steps, [], []], ranks.Select(rank => rank.Steps));
        Assert.Equal(paths is "out of sample" or "given", result.Length > 1);

        (string[], string[]) Simulate(Cluster cluster)
        {
            PolicyGraph model = paths is "sampled" or "cut short" ? Samples.Cycle() : Fragile();
            var given = new ScenarioSet(model);
            for (int p = 0; p < 400 && paths == "given"; p++)
                given.Add(Enumerable.Repeat(new Dictionary<string, double> { ["need"] = p % 13 }, 2));
            SimulationOptions options = paths == "given" ? new() { Scenarios = given }
                : new() { Paths = 900, OutOfSample = paths == "out of sample", Length = paths == "cut short" ? 3 : null };
            List<string> seen = [];
            SimulationResult own = Samples.Train(model, 5).Simulate(
                options with { Cluster = cluster, Threads = 1 + (cluster?.Rank % 2) },
                step => seen.Add($"{step.Path} {step.Step} {step.NodeName} {step.Objective} {step.Decisions[0]} {step.Duals[0]}"));
            return ([$"{own.Estimate} {own.FailedPaths} {own.Tail} {own.TailWeight} {own.LpSolves}",
                .. own.Failures.Select(f => f.Message)],
                [.. seen]);
        }
    }

    [Fact]
    public void A_risk_bound_is_the_same_on_a_cluster()
    {
        static Estimate Bound(Cluster cluster) =>
            Sddp.Train(Samples.Hydro(4), Samples.Run(5) with { Risk = RiskMeasure.MeanAVaR(0.3, 0.5) }).Policy
                .EstimateRiskBound(new() { Paths = 1500, Cluster = cluster }).Estimate;
        Assert.Equal(1500, Bound(null).Paths);
        Assert.Equal([Bound(null), Bound(null), Bound(null)], LocalRanks.Run(3, Bound));
    }

    [Fact]
    public void Replications_run_on_a_cluster()
    {
        static string Replicate(Cluster cluster) => SampleAverage.Replicate(
            Fragile(most: 20), new() { Replications = 2, Paths = 300, Training = new() { Cluster = cluster } }).Estimate.ToString();
        Assert.Equal([Replicate(null), Replicate(null)], LocalRanks.Run(2, Replicate));
    }

    /// <summary>Each rank builds its own model, and they have different numbers of threads.</summary>
    internal static void AssertSame(Func<PolicyGraph> model, TrainingOptions options, int ranks)
    {
        string[] alone = Describe(Sddp.Train(model(), options with { Threads = 1 }));
        foreach (TrainingResult result in LocalRanks.Run(
            ranks, cluster => Sddp.Train(model(), options with { Cluster = cluster, Threads = 1 + (cluster.Rank % 2) })))
            Assert.Equal(alone, Describe(result));
    }

    private static string[] Describe(TrainingResult result) =>
    [
        $"{result.Status} {result.StoppedBy} {result.Iterations} {result.LpSolves} {result.Bound} {result.InnerBound} {result.Estimate}",
        $"{result.Diagnosis} {string.Join(' ', result.FirstStage ?? new Dictionary<string, double>())}",
        .. result.Warnings,
        .. result.Policy is { } policy ? Samples.Content(policy) : [],
    ];

    private static PolicyGraph Unbounded() => PolicyGraph.Linear(3, (stage, _) =>
    {
        State position = stage.State("position", initial: 0);
        stage.Minimize((stage.Random("price", [1, 2, 4]) * position.Out) - (3 * position.In));
    });

    private static PolicyGraph Stock() => new PolicyGraphBuilder().AddNode("day", stage =>
    {
        State stock = stage.State("stock", 0, 50, initial: 10);
        Variable cheap = stage.Variable("cheap", 0, 8), dear = stage.Variable("dear", lower: 0);
        stage.Require(stock.Out == stock.In + cheap + dear - stage.Random("demand", [2, 7, 15]));
        stage.Minimize(cheap + (5 * dear) + (0.1 * stock.Out));
    }).AddRootArc("day").AddArc("day", "day", 0.8).Build();

    // The sample's needs can all be met, and some of the distribution's cannot.
    private static PolicyGraph Fragile(double most = 9.9) => PolicyGraph.Linear(2, (stage, _) =>
    {
        State stock = stage.State("stock", 0, 0, initial: 0);
        Variable bought = stage.Variable("bought", 0, most);
        stage.Require(stock.Out == stock.In + bought - stage.Random("need", Distribution.Uniform(0, 10)));
        stage.Minimize(bought);
    }).Resample(3);
}
