using Penstock.Modeling;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>The choices that options leave open. They follow from a model's shape, never from the clock or the number of threads.</summary>
internal static class Defaults
{
    private const int MostTwoStageParts = 32;

    /// <summary>Into how many columns a cost-to-go is split, by its number of outcomes.</summary>
    public static Func<int, int> Parts(PolicyGraph model, TrainingOptions options) => options.Cuts switch
    {
        CutType.MultiCut => outcomes => outcomes,

        // With two stages, the first is solved once for every pass over the second, so it can afford more cuts.
        CutType.Auto when IsTwoStage(model) => outcomes => Math.Min(outcomes, MostTwoStageParts),
        _ => _ => 1,
    };

    public static int Paths(CompiledGraph graph) => graph.Order.IsCyclic ? 1 : 1;

    private static bool IsTwoStage(PolicyGraph model) =>
        model.Roots is [Arc only] && model.Nodes[only.Node] is { Outcomes.Count: 1 } first
        && Array.TrueForAll(first.Successors, arc => model.Nodes[arc.Node].Successors.Length == 0);
}
