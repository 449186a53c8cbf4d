using Penstock.Modeling;
using Penstock.Numerics;
using Penstock.Statistics;
using static System.FormattableString;

namespace Penstock;

/// <summary>How much work goes into an interval for the true optimum.</summary>
public sealed record SampleAverageOptions
{
    /// <summary>How many independent samples are trained on; two or more.</summary>
    public int Replications { get; init; } = 10;

    /// <summary>Out-of-sample paths for the chosen policy's estimate; two or more. About as many again go into choosing it.</summary>
    public int Paths { get; init; } = 10_000;

    /// <summary>How each sample is trained. Its seed also keys the samples and the paths.</summary>
    public TrainingOptions Training { get; init; } = new();
}

/// <summary>What replications say of the model with its true distributions, in its own sense and units.</summary>
public sealed record SampleAverageResult
{
    internal SampleAverageResult(Policy policy, IReadOnlyList<double> bounds) => (Policy, Bounds) = (policy, bounds);

    /// <summary>The lower end of a 95% confidence interval for the true optimum; infinite if nothing is known.</summary>
    public double Lower { get; internal init; }

    /// <summary>The upper end of that interval; infinite if nothing is known.</summary>
    public double Upper { get; internal init; }

    /// <summary>The bound of each replication. Each holds for its own sample only.</summary>
    public IReadOnlyList<double> Bounds { get; }

    /// <summary>The replication's policy that did best out of sample. Its <see cref="Policy.Model"/> has its sample.</summary>
    public Policy Policy { get; }

    /// <summary>That policy's objective on fresh out-of-sample paths. Null if any of them failed.</summary>
    public Estimate? Estimate { get; internal init; }

    /// <summary>What a user should know before trusting the figures.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];
}

/// <summary>Bounds the optimum of a model whose outcomes are only a sample of its distributions.</summary>
public static class SampleAverage
{
    private const long StreamKey = 0x5245504c;
    private const int FewestTrialPaths = 100;

    /// <summary>
    /// Trains on independent samples of the model's own size and method. On average their bounds are optimistic, and no policy
    /// beats the optimum out of sample, so each gives one end of the interval, at 97.5%.
    /// </summary>
    /// <param name="model">A model with sampled distributions.</param>
    /// <param name="options">The amount of work; by default 10 replications and 10,000 paths.</param>
    /// <param name="cancellation">Abandons the run.</param>
    /// <exception cref="ModelException">Nothing is sampled, an option is not acceptable, or a sample has no finite bound.</exception>
    /// <exception cref="OperationCanceledException">The run was cancelled.</exception>
    public static SampleAverageResult Replicate(
        PolicyGraph model, SampleAverageOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        Validate(options ??= new());
        TrainingOptions training = options.Training with { Simulations = options.Training.Simulations ?? 0 };
        if (training.Method == Method.Auto)
            training = training with { Method = Method.Sddp };
        var seeds = new RandomStream(StreamKey, training.Seed);
        var final = new SimulationOptions { OutOfSample = true, Paths = options.Paths, Threads = training.Threads, Seed = NextSeed() };
        final = final with { Cluster = training.Cluster };

        // The candidates meet the same paths. The estimate takes others, since the winner's score flatters it.
        SimulationOptions trial =
            final with { Paths = Math.Max(FewestTrialPaths, options.Paths / options.Replications), Seed = NextSeed() };
        (Policy? best, double bestCost) = (null, double.PositiveInfinity);
        List<double> bounds = [];
        List<string> warnings = [.. model.WarningsOfTheTrueModel];
        while (bounds.Count < options.Replications)
        {
            PolicyGraph sample = model.Redraw(truth => truth, NextSeed());
            TrainingResult run = Sddp.Train(sample, training, null, cancellation);
            if (run.Status == TrainingStatus.Interrupted)
                throw new OperationCanceledException(cancellation);
            if (run is not { Policy: { } policy, Bound: double bound } || !double.IsFinite(bound))
            {
                throw new ModelException(
                    Invariant($"Replication {bounds.Count + 1} has no finite bound (status {run.Status}). ") +
                    (run.Diagnosis ?? "Train for longer."));
            }

            bounds.Add(bound);
            warnings.AddRange(run.Warnings.Except(sample.Warnings));
            double cost = model.Sign * policy.Simulate(trial, null, cancellation).Estimate?.Mean ?? double.PositiveInfinity;
            if (best is null || cost < bestCost)
                (best, bestCost) = (policy, cost);
        }

        return Summarize(best!, bounds, best!.Simulate(final, null, cancellation), warnings);

        long NextSeed() => (long)(seeds.NextDouble() * (1L << 53));
    }

    private static SampleAverageResult Summarize(Policy policy, List<double> bounds, SimulationResult simulation, List<string> warnings)
    {
        double sign = policy.Model.Sign;
        RunningMean mean = default;
        foreach (double bound in bounds)
            mean.Add(sign * bound);

        double optimistic = mean.Mean - mean.HalfWidth;
        double pessimistic = simulation.Estimate is { } estimate ? (sign * estimate.Mean) + estimate.HalfWidth : double.PositiveInfinity;
        warnings.AddRange(simulation.Warnings);
        if (policy.Graph.Order.IsCyclic)
        {
            warnings.Add("A cycle meets the same sample on every lap, so the bounds need not be optimistic on average, and their end " +
                "of the interval is approximate. The error shrinks as the samples grow.");
        }

        if (optimistic > pessimistic)
            warnings.Add("The two ends of the interval crossed, so chance has put one of them wrong. Use more paths and replications.");
        return new SampleAverageResult(policy, bounds)
        {
            Lower = Math.Min(sign * optimistic, sign * pessimistic),
            Upper = Math.Max(sign * optimistic, sign * pessimistic),
            Estimate = simulation.Estimate,
            Warnings = [.. warnings.Distinct()],
        };
    }

    private static void Validate(SampleAverageOptions options)
    {
        OptionRange.Require(options.Replications >= 2, nameof(options.Replications), options.Replications, "two or more");
        OptionRange.Require(options.Paths >= 2, nameof(options.Paths), options.Paths, "two or more");
        string? fault = options switch
        {
            { Training: null } => "The option Training is null. Leave it out to train with the defaults.",
            { Training.Method: Method.Dsa } => "DSA gives neither a bound nor a policy to simulate out of sample. Use SDDP.",
            { Training.Method: Method.Extensive } => "The extensive form gives no policy to simulate out of sample. Use SDDP.",
            { Training: { Risk.IsNeutral: false } or { RootRisk.IsNeutral: false } or { NodeRisk.Count: > 0 } } =>
                "A simulated mean gives no end of an interval for a nested risk. Leave the risk measures out, " +
                "or use WithExpectedConditionalAVaR, whose objective is a mean.",
            { Training.Resume: not null } or { Training.PolicyPath: not null } =>
                "Each replication has a policy of its own. Leave out Resume and PolicyPath, and save the result's Policy.",
            _ => null,
        };
        if (fault is not null)
            throw new ModelException(fault);
    }
}
