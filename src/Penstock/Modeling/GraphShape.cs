using static System.FormattableString;

namespace Penstock.Modeling;

/// <summary>Walks over arcs of positive probability, without recursion. An array of arcs that nodes share is walked once.</summary>
internal static class GraphShape
{
    private const int MostNamesShown = 12;

    public static bool[] Reachable(Arc[] roots, Node[] nodes)
    {
        var reached = new bool[nodes.Length];
        var seen = new HashSet<Arc[]>();
        var pending = new Stack<Arc[]>([roots]);
        while (pending.TryPop(out Arc[]? arcs))
        {
            foreach (Arc arc in arcs)
            {
                if (arc.Probability == 0)
                    continue;
                reached[arc.Node] = true;
                if (seen.Add(nodes[arc.Node].Successors))
                    pending.Push(nodes[arc.Node].Successors);
            }
        }

        return reached;
    }

    /// <summary>Refuses a graph in which some node leads to no end and no discount.</summary>
    public static void RefuseEndlessCycle(Node[] nodes)
    {
        (int[] setOf, List<Arc[]> sets) = DistinctSuccessors(nodes);
        var sources = new List<int>?[sets.Count];
        var ends = new bool[sets.Count];
        var ending = new List<int>();
        for (int set = 0; set < sets.Count; set++)
        {
            foreach (Arc arc in sets[set])
            {
                if (arc.Probability > 0)
                    (sources[setOf[arc.Node]] ??= []).Add(set);
            }

            ends[set] = Leaks(sets[set]);
            if (ends[set])
                ending.Add(set);
        }

        for (int next = 0; next < ending.Count; next++)
        {
            foreach (int source in sources[ending[next]] ?? [])
            {
                if (!ends[source])
                    ending.Add(source);
                ends[source] = true;
            }
        }

        if (Array.FindIndex(setOf, set => !ends[set]) is >= 0 and int trapped)
        {
            throw new ModelException(
                $"The cycle {DescribeCycleFrom(trapped, nodes)} is never left, so its costs add up undiscounted forever. " +
                "Lower one of its arc probabilities below 1 (0.95 discounts each lap by 5%), or remove an arc.");
        }
    }

    /// <summary>The distinct arrays of successors, and each node's index among them.</summary>
    public static (int[] SetOf, List<Arc[]> Sets) DistinctSuccessors(Node[] nodes)
    {
        var indices = new Dictionary<Arc[], int>();
        var sets = new List<Arc[]>();
        var setOf = new int[nodes.Length];
        for (int i = 0; i < nodes.Length; i++)
        {
            if (indices.TryAdd(nodes[i].Successors, sets.Count))
                sets.Add(nodes[i].Successors);
            setOf[i] = indices[nodes[i].Successors];
        }

        return (setOf, sets);
    }

    // Three arcs of 0.3333333 are a rounded one, not a discount; a lone arc of 0.9999999 is meant.
    private static bool Leaks(Arc[] arcs)
    {
        int taken = 0;
        foreach (Arc arc in arcs)
            taken += arc.Probability > 0 ? 1 : 0;
        return ModelValidator.Total(arcs) < 1 - (taken > 1 ? ModelValidator.Rounding : 1e-12);
    }

    private static string DescribeCycleFrom(int node, Node[] nodes)
    {
        var positions = new Dictionary<int, int>();
        var path = new List<string>();
        for (; positions.TryAdd(node, path.Count); node = nodes[node].Successors.First(arc => arc.Probability > 0).Node)
            path.Add(nodes[node].Name);
        List<string> cycle = path[positions[node]..];
        string rest = cycle.Count > MostNamesShown ? Invariant($" -> ({cycle.Count - MostNamesShown} more nodes)") : "";
        return $"{string.Join(" -> ", cycle.Take(MostNamesShown))}{rest} -> {cycle[0]}";
    }
}
