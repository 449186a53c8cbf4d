using Penstock.Modeling;
using Penstock.Stages;
using static System.FormattableString;

namespace Penstock.BendersSquared;

/// <summary>The one shape of graph that B² solves: a node that is its own only successor, after at most one first node.</summary>
internal static class StationaryShape
{
    public static void Require(PolicyGraph model)
    {
        if (Objection(model, out _) is { } objection)
        {
            throw new ModelException(
                $"B² needs one node that is its own only successor, after at most one first node, but {objection}. " +
                "Use the default method (--method auto), which solves any graph.");
        }
    }

    /// <summary>The function after the repeated node; null if the graph has another shape.</summary>
    public static CostToGo? CycleOf(CompiledGraph graph) =>
        Objection(graph.Model, out int node) is null ? graph.StationOf[node].Future : null;

    private static string? Objection(PolicyGraph model, out int node)
    {
        (node, string from, Arc[] arcs) = (-1, "the root", model.Roots);
        for (int step = 0; step < 3; step++)
        {
            int[] next = [.. arcs.Where(arc => arc.Probability > 0).Select(arc => arc.Node).Distinct()];
            if (next.Length != 1)
                return next.Length == 0 ? $"nothing follows {from}" : Invariant($"{from} leads to {next.Length} nodes");
            if (next[0] == node)
                return null;
            if (step < 2)
                (node, from, arcs) = (next[0], $"node '{model.Nodes[next[0]].Name}'", model.Nodes[next[0]].Successors);
        }

        return $"{from} leads to another node";
    }
}
