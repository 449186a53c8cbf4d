using Penstock.Frontier;

namespace Penstock;

/// <summary>
/// A corner of the frontier, in the model's own senses and units. Weights are as in <see cref="PolicyGraph.Weighted"/>.
/// </summary>
public sealed record FrontierPoint
{
    internal FrontierPoint(double first, double second) => (First, Second) = (first + 0.0, second + 0.0);

    /// <summary>The expected value of the first objective.</summary>
    public double First { get; }

    /// <summary>The expected value of the second objective.</summary>
    public double Second { get; }

    /// <summary>The least weight at which this is the best of the points.</summary>
    public double LowWeight { get; internal init; }

    /// <summary>The greatest weight at which this is the best of the points.</summary>
    public double HighWeight { get; internal init; }

    /// <summary>A solution that attains the point, in the order of <see cref="FrontierResult.VariableNames"/>.</summary>
    public IReadOnlyList<double> Values { get; internal init; } = [];

    /// <summary>The interval around <see cref="First"/>, if it is a mean over sampled paths.</summary>
    public Estimate? FirstEstimate { get; internal init; }

    /// <summary>The interval around <see cref="Second"/>, if it is a mean over sampled paths.</summary>
    public Estimate? SecondEstimate { get; internal init; }

    /// <summary>After SDDP, the weight that <see cref="Policy"/> was trained for.</summary>
    public double? TrainedWeight { get; internal init; }

    /// <summary>After SDDP, the policy that attains the point.</summary>
    public Policy? Policy { get; internal init; }
}

/// <summary>A line that the frontier does not cross. The bounds at two weights may be interpolated for any weight between.</summary>
public sealed record FrontierBound
{
    internal FrontierBound(double weight, double bound) => (Weight, Bound) = (weight, bound);

    /// <summary>The weight of the first objective.</summary>
    public double Weight { get; }

    /// <summary>No policy does better than this in the model that <see cref="PolicyGraph.Weighted"/> gives.</summary>
    public double Bound { get; }
}

/// <summary>What tracing a frontier found.</summary>
public sealed record FrontierResult
{
    internal FrontierResult(PolicyGraph model, FrontierMethod method, TrainingStatus status) =>
        (Cuts, Method, Status) = (new WeightedCuts(model), method, status);

    /// <summary>
    /// <see cref="TrainingStatus.Optimal"/> if the points are the whole frontier. After a limit or an interruption they may be a part.
    /// </summary>
    public TrainingStatus Status { get; internal init; }

    /// <summary>The algorithm that was used.</summary>
    public FrontierMethod Method { get; }

    /// <summary>The non-dominated extreme points, by increasing first objective. The frontier runs straight between them.</summary>
    public IReadOnlyList<FrontierPoint> Points { get; internal init; } = [];

    /// <summary>
    /// The variables of <see cref="FrontierPoint.Values"/>. An exact method gives all of the extensive form's: a later stage's name
    /// that occurs more than once ends in @ and its tree node's number. SDDP gives the first stage's, as means if that is random.
    /// </summary>
    public IReadOnlyList<string> VariableNames { get; internal init; } = [];

    /// <summary>After SDDP, the bound at each weight that was trained, by increasing weight.</summary>
    public IReadOnlyList<FrontierBound> Bounds { get; internal init; } = [];

    /// <summary>After SDDP, the largest distance at any weight from the bounds to the best point, relative to the objectives.</summary>
    public double? Gap { get; internal init; }

    /// <summary>The time taken.</summary>
    public TimeSpan Elapsed { get; internal init; }

    /// <summary>For an infeasible or unbounded model: why.</summary>
    public string? Diagnosis { get; internal init; }

    /// <summary>What a user should know before trusting the figures.</summary>
    public IReadOnlyList<string> Warnings { get; internal init; } = [];

    internal FrontierWork Work { get; init; }

    internal WeightedCuts Cuts { get; init; }

    /// <summary>
    /// Gives a policy for any weight. After SDDP it starts from the cuts that all weights share, so with zero
    /// <see cref="TrainingOptions.Iterations"/> it is usable at once; after an exact method, or under a risk measure, it is
    /// trained afresh.
    /// </summary>
    /// <param name="weight">The weight of the first objective, from 0 to 1.</param>
    /// <param name="options">How to train on.</param>
    /// <param name="cancellation">Ends the training early.</param>
    /// <exception cref="ModelException">The weight or an option is not acceptable.</exception>
    /// <exception cref="SolverException">A stage could not be solved reliably.</exception>
    public TrainingResult TrainAt(double weight, TrainingOptions? options = null, CancellationToken cancellation = default) =>
        Cuts.Train(weight, options ?? new(), cancellation);
}

/// <summary>What a frontier cost.</summary>
internal readonly record struct FrontierWork(long Pivots, long LpSolves, long FeasibilityCuts, long OptimalityCuts)
{
    public static FrontierWork operator +(FrontierWork a, FrontierWork b) =>
        new(a.Pivots + b.Pivots, a.LpSolves + b.LpSolves, a.FeasibilityCuts + b.FeasibilityCuts, a.OptimalityCuts + b.OptimalityCuts);
}
