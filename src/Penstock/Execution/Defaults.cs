using Penstock.Modeling;
using Penstock.Stages;

namespace Penstock.Execution;

/// <summary>
/// The choices that options leave open. They follow from a model's shape, never from the clock or the number of threads.
/// </summary>
internal static class Defaults
{
    /// <summary>Two paths learn as much as two iterations of one, and let the forward pass run in parallel too.</summary>
    public const int Paths = 2;

    /// <summary>Paths drawn by the probabilities seldom reach the run of bad outcomes that a risk-averse bound rests on.</summary>
    public const double RiskSampling = 0.5;

    private const int MostTwoStageParts = 100, FewestCoarseOutcomes = 32;
    private const int FewestCycleParts = 8, MostCycleParts = 64;

    /// <summary>
    /// As a policy takes shape, twice the paths are worth two iterations, and keep threads busier. A cycle learns lap by lap, not so.
    /// Cuts from integer stages cost too much to make two before learning from the first.
    /// </summary>
    public static int PathsAt(long iteration, CompiledGraph graph) =>
        graph.HasIntegers ? 1 : iteration < 16 || graph.Order.IsCyclic ? Paths : iteration < 64 ? 2 * Paths : 4 * Paths;

    /// <summary>Prices and hidden regimes get plain SDDP, without the quick start, and single cuts unless others are asked for.</summary>
    public static TrainingOptions ForSignals(PolicyGraph model, TrainingOptions options) => !model.HasSignals ? options : options with
    {
        Method = Method.Sddp,
        Cuts = options is { Cuts: CutType.Auto, Resume: null } ? CutType.Single : options.Cuts,
    };

    /// <summary>Into how many columns a cost-to-go is split, by its number of outcomes.</summary>
    public static Func<int, int> Parts(PolicyGraph model, TrainingOptions options) => options.Cuts switch
    {
        CutType.Multi => outcomes => outcomes,

        // With two stages, the first is solved once for every pass over the second, so it can afford more cuts.
        CutType.Auto when IsTwoStage(model) => outcomes => Math.Min(outcomes, MostTwoStageParts),
        CutType.Auto when CycleParts(model) is > 1 and int parts => outcomes => Math.Min(outcomes, parts),
        _ => _ => 1,
    };

    /// <summary>
    /// The fewest outcomes for which a stage's cuts start coarse. With fewer, the forward pass is too large a part of the work.
    /// </summary>
    public static int CoarseFrom(TrainingOptions options) => options.CoarseCuts switch
    {
        true => 1,
        null when options.Method == Method.Auto => FewestCoarseOutcomes,
        _ => int.MaxValue,
    };

    /// <summary>A user's future bound is checked at trial states, so these must then be states that the policy reaches.</summary>
    public static bool Damping(TrainingOptions options) => options.Damping ?? options is { Method: Method.Auto, FutureBound: null };

    // A cycle's cuts are made from its own cuts lap after lap, so what averaging loses is lost many times over. Each part costs
    // a row or two of the basis, which is little only beside a stage that has many more rows than states.
    private static int CycleParts(PolicyGraph model)
    {
        int parts = Math.Min((model.Nodes.Max(node => node.Subproblem.Rows.Length) - model.States.Length) / 2, MostCycleParts);
        return parts >= FewestCycleParts && ModelSummary.NodeOnCycle(model) is not null ? parts : 1;
    }

    private static bool IsTwoStage(PolicyGraph model) =>
        model.Roots is [var only] && model.Nodes[only.Node] is { Outcomes.Count: 1 } first
        && Array.TrueForAll(first.Successors, arc => model.Nodes[arc.Node].Successors.Length == 0);
}
