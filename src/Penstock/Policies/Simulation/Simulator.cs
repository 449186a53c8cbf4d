using Penstock.Bounds;
using Penstock.Bounds.Steps;
using Penstock.Execution;
using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Options;
using Penstock.Stages;
using Penstock.Statistics;
using static System.FormattableString;

namespace Penstock.Policies.Simulation;

/// <summary>Runs the simulation that a user asks for, and says in the model's own terms what it found.</summary>
internal static class Simulator
{
    private const int UsualPaths = 1000, MostFailures = 100, LongPathFigures = 1 << 15;

    public static SimulationResult Run(
        CompiledGraph graph, SimulationOptions options, Action<SimulationStep>? onStep, CancellationToken cancellation)
    {
        Validate(options, graph.Model);
        int paths = options.Scenarios?.Count ?? options.Paths ?? UsualPaths;
        double sign = graph.Model.Sign;
        List<PathFailure> failures = [];
        TrainingOptions draws = new() { Seed = options.Seed, Threads = options.Threads, PathSampling = options.PathSampling };
        Combinations.Require(graph.Model, options.PathSampling == PathSampling.Importance ? Capability.Importance : Capability.None);
        var halt = new Halt(null, options.Cluster, cancellation);
        using var engine = new Engine(graph, draws, halt);
        var simulation = new CostSimulation(engine)
        {
            BlockSize = BlockSize(graph, options),
            Given = options.Scenarios?.Paths.Select(new GivenPaths(graph).Compile).ToArray(),
            Length = options.Length,
            OutOfSample = options.OutOfSample,
            Recorder = onStep is null ? null : new StepRecorder(engine, onStep),
            OnPath = options.OnPath is { } onPath ? cost => onPath(sign * cost) : null,
            OnBreakdown = breakdown =>
            {
                if (breakdown.Status == LpStatus.Failed)
                    throw new SolverException($"{Describe(breakdown, graph, options.Scenarios).Message} Check the size of these values.");
                if (failures.Count < MostFailures)
                    failures.Add(Describe(breakdown, graph, options.Scenarios));
            },
        };
        RunningMean cost = simulation.Run(paths);
        if (halt.IsCancelled)
            throw new OperationCanceledException(cancellation);
        var result = new SimulationResult
        {
            Estimate = cost.Count == paths ? cost.ToEstimate(sign) : null,
            Paths = paths,
            FailedPaths = paths - cost.Count,
            Failures = failures,
            Tail = (sign * simulation.Tail) + 0.0,
            TailWeight = simulation.TailWeight,
            LpSolves = engine.Solves,
            Elapsed = engine.Halt.Elapsed,
        };
        List<string> warnings = [.. Warnings(result, isSampled: options is { Scenarios: null, OutOfSample: false })];
        if (onStep is not null && options.PathSampling == PathSampling.Importance)
            warnings.Add("Importance sampling draws some paths too often. Multiply by a step's weight before averaging any figure.");
        return result with { Warnings = warnings };
    }

    public static void Validate(SimulationOptions options, PolicyGraph model)
    {
        TrainingRanges.Validate(new() { Threads = options.Threads, PathSampling = options.PathSampling });
        OptionRange.Require(options.Paths is null or >= 1, nameof(options.Paths), options.Paths, "one or more");
        OptionRange.Require(options.Length is null or >= 1, nameof(options.Length), options.Length, "one or more");
        string? fault = options switch
        {
            { Paths: not null, Scenarios: not null } => "Paths are either sampled or given. Set only one of Paths and Scenarios.",
            { OutOfSample: true, Scenarios: not null } => "Paths are either sampled or given. Set only one of OutOfSample and Scenarios.",
            { PathSampling: not null, Scenarios: not null } =>
                "Paths are either sampled or given. Leave out PathSampling (--path-sampling), or the scenarios.",
            { PathSampling: PathSampling.Importance, OutOfSample: true } =>
                "Importance sampling weighs listed outcomes, and out of sample there are none. Use Sobol or a Latin hypercube.",
            { Scenarios.Count: 0 } => "There are no scenarios to simulate. Add some, or sample paths instead.",
            { Scenarios: { } set } when set.Model.Nodes != model.Nodes =>
                "The scenarios are for another model. Make them for the policy's Model.",
            _ => null,
        };
        if (fault is not null)
            throw new ModelException(fault);
        if (options.OutOfSample)
            model.RequireSampled("simulate out of sample");
    }

    // Long paths go in small blocks whether or not their steps are held, so that receiving steps never changes a result.
    private static int BlockSize(CompiledGraph graph, SimulationOptions options)
    {
        double steps = options.Scenarios?.Paths.Average(path => path.Steps.Length) ?? graph.Functions.Max(function => function.Depth) + 1;
        if (options.Scenarios is null && graph.Order.IsCyclic)
        {
            CostToGo[] cycle = [.. graph.Functions.Where(function => function.IsInCycle)];
            steps = options.Length ?? steps + (1 / Math.Max(1e-9, cycle.Average(function => 1 - function.Mass)));
        }

        int width = graph.Stages.Max(stage => stage.Program.ColumnCount + stage.Program.RowCount + (2 * stage.Source.Incoming.Length));
        return steps * width > LongPathFigures ? CostSimulation.SmallBlock : CostSimulation.UsualBlockSize(graph);
    }

    private static PathFailure Describe(Breakdown breakdown, CompiledGraph graph, ScenarioSet? scenarios)
    {
        Node node = graph.Model.Nodes[breakdown.Outcome.Node];
        CostToGo function = breakdown.Incident.Function;
        string values =
            NameList.Join(node.Subproblem.RandomNames.Select((name, r) => Invariant($"{name} = {breakdown.Outcome.Values[r]:G8}")));
        string cause = breakdown.Status switch
        {
            LpStatus.Infeasible => "is infeasible",
            LpStatus.Unbounded => "is unbounded",
            _ => "could not be solved reliably",
        };
        string place = scenarios?.Paths[breakdown.Path] is { } given
            ? given.Place(Math.Min(breakdown.Step, given.Steps.Length - 1))
            : Invariant($"Path {breakdown.Path + 1}, step {breakdown.Step + 1}");
        string message = $"{place}: node '{node.Name}' {cause}{(values == "" ? "" : $" with {values}")}" +
            (function.States.Length == 0 ? "." : $", from the state {Diagnosis.DescribeState(graph, function, breakdown.Incident.State)}.");
        return new PathFailure(breakdown.Path, breakdown.Step, node.Name, message);
    }

    private static IEnumerable<string> Warnings(SimulationResult result, bool isSampled)
    {
        if (result.FailedPaths > 0)
        {
            yield return Invariant($"There is no estimate: {result.FailedPaths} of {result.Paths} paths failed. ") +
                $"{result.Failures[0].Message} " + (isSampled
                    ? "The policy lacks a cut there; train for longer."
                    : "Train on outcomes that cover such values, or add a slack variable with a penalty.");
        }

        if (result.Estimate is { } estimate && Math.Abs(result.Tail) > 1e-4 * Math.Abs(estimate.Mean))
        {
            yield return Invariant($"Paths end before the model does, so the estimate leaves out a tail of {result.Tail:G6} ") +
                "by the policy's own cost-to-go. Add it, or lengthen the paths, before comparing with the bound.";
        }
    }
}
