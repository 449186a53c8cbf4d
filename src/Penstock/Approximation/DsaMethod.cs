using System.Reflection;
using Penstock.Execution;
using Penstock.Modeling;
using Penstock.Stages;
using static System.FormattableString;

namespace Penstock.Approximation;

/// <summary>Dynamic stochastic approximation as a method of <see cref="Sddp.Train"/>.</summary>
internal static class DsaMethod
{
    public const string LaterRemedy =
        "Take more steps, and check that every stage is feasible at any state that the one before can hand on.";

    private const int FewestUsual = 256, MostUsual = 16384;
    private const double UsualWork = 2e9, Unsettled = 0.1, Inexact = 0.03, Faint = 1e-5;

    public static TrainingResult Solve(
        PolicyGraph model, TrainingOptions options, IProgress<TrainingProgress>? progress, CancellationToken cancellation,
        StepKernels? kernels = null)
    {
        var halt = new Halt(options.TimeLimit, cancellation);
        DsaOptions own = options.Dsa ?? new();
        RequireRead(options);
        var graph = new DsaGraph(model, []);
        Round[] rounds = Plan(graph, options.Iterations, own);
        var recursion = new Recursion(graph, halt, options.Seed, own.Sampler, kernels);
        var first = new FirstDecisions(graph, recursion);
        int outcomes = graph.Compiled.Root.Outcomes.Length, done = 0, least = 1;
        long steps = 0;
        recursion.Stepped = progress is null ? null : () =>
        {
            if (++steps % outcomes == 0)
                progress.Report(new() { Iteration = (int)(steps / outcomes), Bound = -model.Sign / 0.0, Elapsed = halt.Elapsed });
        };

        string[] doubts = [];
        foreach (Round round in rounds)
        {
            (int taken, string[] warnings) = Run(graph, recursion, first, round, least);
            (done, least, doubts) = (done + taken, taken, taken > 0 ? warnings : doubts);
            if (taken < round.First)
                break;
        }

        (TrainingStatus status, StopReason reason) = Ending(halt, isCutShort: done < rounds.Sum(round => round.First));
        return new(status, reason)
        {
            FirstStage = first.Means(),
            FirstStageOutcomes = first.IsComplete ? outcomes : 0,
            Residual = first.Residual,
            OutcomesDrawn = recursion.Samples,
            Iterations = done,
            Elapsed = halt.Elapsed,
            Warnings = [.. model.Warnings, .. doubts],
        };
    }

    public static (TrainingStatus, StopReason) Ending(Halt halt, bool isCutShort) =>
        !isCutShort ? (TrainingStatus.Limit, StopReason.Iterations)
        : halt.IsCancelled ? (TrainingStatus.Interrupted, StopReason.Interrupt)
        : (TrainingStatus.Limit, StopReason.TimeLimit);

    public static void RequireSteps(int? steps, string name) => OptionRange.Require(steps is null or >= 2, name, steps, "two or more");

    private static (int Steps, string[] Warnings) Run(DsaGraph graph, Recursion recursion, FirstDecisions first, Round round, int least)
    {
        recursion.Shortfalls.Clear();
        first.Shortfalls.Clear();
        (int steps, bool hasEarlier) = (round.First, first.IsComplete);
        (double Share, string Name) moved = (0, "");
        CostToGo root = graph.Compiled.Root;
        double noise = 0, error = 0, value = 0;
        for (int k = 0; k < root.Outcomes.Length; k++)
        {
            StageBatch batch = first.Enter(k, graph.Compiled.InitialState);
            steps = Math.Min(steps, recursion.Run(batch, round, least));
            for (int j = 0; steps > 0 && hasEarlier && j < batch.Program.Columns.Count; j++)
            {
                double share = Math.Abs(batch.Mean(j, 0) - first[k, j]) / batch.Sizes.Width(j);
                if (share > moved.Share)
                    moved = (share, batch.Program.Stage.Source.Columns[j].Name);
            }

            if (steps == 0)
                break;
            first.Keep(k, batch);
            noise += batch.CostSize() is > 0 and double size ? root.Weights[k] * batch.Sizes.NoiseError() / size : 0;
            (error, value) = (error + (root.Weights[k] * batch.Sizes.NoiseError()), value + (root.Weights[k] * batch.Value(0)));
        }

        string[] unsettled = moved.Share <= Unsettled ? [] :
        [
            Invariant($"The first decisions have not settled: '{moved.Name}' moved by {100 * moved.Share:0}% of its size in the last ") +
            "round. Take more iterations, and check that the model is bounded.",
        ];

        // The objective of decisions that still move is no measure for the error.
        string[] noisy = NoiseWarning(noise, unsettled is [] ? error : 0, value);
        return (steps,
        [
            .. first.Shortfalls.Warning(graph.Model, "The first decisions", "Take more iterations, and check that the stage is feasible."),
            .. recursion.Shortfalls.Warning(graph.Model, "The solves of later stages", LaterRemedy), .. unsettled, .. noisy,
        ]);
    }

    // Noise that is small beside the costs can still swamp an objective in which they nearly cancel.
    private static string[] NoiseWarning(double shareOfCosts, double error, double objective)
    {
        string? size = shareOfCosts > Unsettled
            ? Invariant($"{100 * shareOfCosts:0}% of the first stage's costs, as a large penalty in a rare outcome does")
            : error > Inexact * Math.Abs(objective) && shareOfCosts > Faint
            ? Invariant($"{error:G3} in an objective whose size is only about {Math.Abs(objective):G3}")
            : null;
        return size is null ? [] :
        [
            $"The noise of the subgradients may leave an error of {size}. Take more iterations, or use the default method (--method auto).",
        ];
    }

    public static void RequireFit(DsaGraph graph, DsaOptions own)
    {
        RequireSteps(own.MiddleSteps, nameof(own.MiddleSteps));
        RequireSteps(own.LastSteps, nameof(own.LastSteps));
        RequireUse(own.MiddleSteps is null || graph.Depth > 2, "MiddleSteps (--middle-steps)", "no stage between the first and the last");
        RequireUse(own.LastSteps is null || graph.Depth > 1, "LastSteps (--last-steps)", "only one stage");
        RequireUse(own.Sampler is null || graph.Depth > 1, "Sampler", "only one stage");
    }

    private static Round[] Plan(DsaGraph graph, int? iterations, DsaOptions own)
    {
        RequireFit(graph, own);
        int steps = iterations ?? MostUsual;
        while (iterations is null && steps > FewestUsual && graph.Effort(Rounds()).Work > UsualWork)
            steps /= 2;
        Round.RequireInReach(
            graph.Effort(Rounds()), Invariant($"DSA with {steps} iterations on {graph.Depth} stages"),
            "Take fewer (--iterations, --middle-steps, --last-steps), or use the default method (--method auto).");
        return Rounds();

        Round[] Rounds() => Round.Plan(steps, own.MiddleSteps, own.LastSteps);
    }

    private static void RequireUse(bool isUsed, string option, string shape)
    {
        if (!isUsed)
            throw new ModelException($"The option {option} is set, but the model has {shape}. Leave the option out.");
    }

    // Whatever is not known to be read is refused, so that a new option can never be ignored here.
    private static void RequireRead(TrainingOptions options)
    {
        TrainingOptions usual = new(), rest = options with
        {
            Method = usual.Method,
            Dsa = null,
            Iterations = null,
            TimeLimit = null,
            Seed = usual.Seed,
            Risk = null,
            RootRisk = null,
            NodeRisk = null,
            Threads = options.Threads == 1 ? null : options.Threads,
            Simulations = options.Simulations == 0 ? null : options.Simulations,
        };
        string[] unread = [.. typeof(TrainingOptions).GetProperties(BindingFlags.Public | BindingFlags.Instance)
            .Where(option => !Equals(option.GetValue(rest), option.GetValue(usual)))
            .Select(option => option.Name).Order(StringComparer.Ordinal)];
        if (unread.Length > 0)
        {
            throw new ModelException(
                $"DSA has no use for {string.Join(", ", unread)}: it runs on one thread, solves no LP, and gives neither a bound nor a " +
                "policy. Leave out what it does not read, or use the default method (--method auto).");
        }
    }
}
