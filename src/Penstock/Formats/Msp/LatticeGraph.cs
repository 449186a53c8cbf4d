using System.Runtime.InteropServices;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Msp;

/// <summary>
/// Turns a lattice into the smallest policy graph that is plainly the same process, from the last stage back. Lattice nodes become
/// outcomes of one graph node if they have the same successors and every predecessor weighs them in the same proportion. So
/// independent noise gives one node a stage.
/// </summary>
internal sealed class LatticeGraph(Lattice lattice, Subproblem[] subproblems, StageRandomness[] randomness, List<string> warnings)
{
    // Built from the last stage back and reversed at the end. Until then arcs hold places in this list.
    private readonly List<Node> _nodes = [];
    private readonly UniqueNames _names = new();
    private (int Count, string Example) _incomplete = (0, "");

    public (Arc[] Roots, Node[] Nodes) Build()
    {
        int[] first = [.. Enumerable.Range(0, lattice.Nodes.Length).Where(i => lattice.Nodes[i].Stage == lattice.FirstStage)];
        Arc[] root = [.. first.Select(node => new Arc(node, 1.0 / first.Length))];
        List<Layer> layers = Layers(root);

        // Maps each list of lattice arcs to its arcs in the graph.
        Dictionary<Arc[], Arc[]>? merged = null;
        for (int stage = layers.Count - 1; stage >= 0; stage--)
            merged = Merge(stage, layers[stage], merged);
        if (_incomplete.Count > 0)
            warnings.Add(Invariant($"{_incomplete.Example} Missing values were read as 0, at {_incomplete.Count} node(s) in all."));

        foreach (Arc[] arcs in _nodes.Select(node => node.Successors).Append(merged![root]).Distinct())
        {
            foreach (ref Arc arc in arcs.AsSpan())
                arc = arc with { Node = _nodes.Count - 1 - arc.Node };
            arcs.AsSpan().Reverse();
        }

        _nodes.Reverse();
        return (merged[root], [.. _nodes]);
    }

    private List<Layer> Layers(Arc[] root)
    {
        List<Layer> layers = [];
        bool[] reached = new bool[lattice.Nodes.Length];
        long values = 0;
        for (Arc[][] entries = [root]; layers.Count < subproblems.Length;)
        {
            int[] members = [.. entries.SelectMany(arcs => arcs).Select(arc => arc.Node).Distinct().Order()];
            Array.ForEach(members, node => reached[node] = true);
            if ((values += (long)members.Length * randomness[layers.Count].Width) > Limits.RandomValues)
                throw new ModelException($"{lattice.Path}: " + Limits.Exceeded(Limits.RandomValues, "random values", "Use fewer nodes."));
            layers.Add(new Layer(members, entries));
            entries = [.. members.Select(node => lattice.Nodes[node].Successors).Distinct()];
        }

        LatticeNode[] unreached = [.. lattice.Nodes.Where((node, i) => !reached[i] && node.Stage - lattice.FirstStage < layers.Count)];
        if (unreached.Length > 0)
            warnings.Add(Invariant($"{unreached.Length} lattice node(s), such as '{unreached[0].Name}', cannot be reached."));
        return layers;
    }

    private Dictionary<Arc[], Arc[]> Merge(int stage, Layer layer, Dictionary<Arc[], Arc[]>? onward)
    {
        Dictionary<int, Outcome> outcomes = OutcomesOf(stage, layer, onward);
        Dictionary<(Arc[], long[]), List<Outcome>> alike = [];
        var shapes = new HashSet<long[]>(new SameItems<long>());
        foreach (Outcome outcome in layer.Members.Select(node => outcomes[node]).Distinct())
        {
            long[] shape = Shared(shapes, ShapeOf(outcome));
            (CollectionsMarshal.GetValueRefOrAddDefault(alike, (outcome.Successors, shape), out _) ??= []).Add(outcome);
        }

        List<Arc>[] arcs = [.. layer.Entries.Select(_ => new List<Arc>())];
        foreach (List<Outcome> group in alike.Values.Reverse())
        {
            for (int k = 0; k < group[0].Arrivals.Count; k++)
                arcs[group[0].Arrivals[k].Entry].Add(new Arc(_nodes.Count, group.Sum(outcome => outcome.Arrivals[k].Probability)));
            double total = group.Sum(outcome => outcome.Arrivals[0].Probability);
            double[] probabilities = [.. group.Select(outcome => outcome.Arrivals[0].Probability / total)];
            int width = randomness[stage].Width;
            OutcomeSet set = width == 0 ? OutcomeSet.Certain : new(probabilities, [.. group.SelectMany(outcome => outcome.Values)], width);
            string name = alike.Count == 1 ? subproblems[stage].Name : $"{subproblems[stage].Name}:{group[0].Name}";
            _nodes.Add(new Node(_names.Claim(name), subproblems[stage], set, group[0].Successors));
        }

        // A total a rounding error below one would read as a discount.
        var lists = new HashSet<Arc[]>(new SameItems<Arc>());
        return layer.Entries.Zip(arcs).ToDictionary(
            pair => pair.First, pair => Shared(lists, pair.Second is [Arc only] ? [only with { Probability = 1 }] : [.. pair.Second]));
    }

    /// <summary>The outcome of each lattice node. Nodes that agree in their successors and in the values that count share one.</summary>
    private Dictionary<int, Outcome> OutcomesOf(int stage, Layer layer, Dictionary<Arc[], Arc[]>? onward)
    {
        Dictionary<int, Outcome> outcomes = [];
        Dictionary<(double[], Arc[]), Outcome> distinct = [];
        var valueLists = new HashSet<double[]>(new SameItems<double>());
        foreach (int member in layer.Members)
        {
            LatticeNode node = lattice.Nodes[member];
            double[] values = Shared(valueLists, randomness[stage].ValuesAt(node, out string? missing));
            if (missing is not null)
                _incomplete = (_incomplete.Count + 1, $"Lattice node '{node.Name}' has no value '{missing}', which its stage uses.");
            Arc[] successors = onward?[node.Successors] ?? [];
            outcomes[member] =
                CollectionsMarshal.GetValueRefOrAddDefault(distinct, (values, successors), out _) ??= new(node.Name, values, successors);
        }

        foreach ((int entry, Arc[] arcs) in layer.Entries.Index())
        {
            foreach (Arc arc in arcs)
            {
                List<(int Entry, double Probability)> arrivals = outcomes[arc.Node].Arrivals;
                if (arrivals.Count > 0 && arrivals[^1].Entry == entry)
                    arrivals[^1] = (entry, arrivals[^1].Probability + arc.Probability);
                else
                    arrivals.Add((entry, arc.Probability));
            }
        }

        return outcomes;
    }

    /// <summary>The same for outcomes whose arrivals are proportional, to 13 digits. A near miss only forgoes a merge.</summary>
    private static long[] ShapeOf(Outcome outcome)
    {
        double largest = outcome.Arrivals.Max(arrival => arrival.Probability);
        long[] shape = new long[2 * outcome.Arrivals.Count];
        for (int k = 0; k < outcome.Arrivals.Count; k++)
        {
            shape[2 * k] = outcome.Arrivals[k].Entry;
            shape[(2 * k) + 1] = (BitConverter.DoubleToInt64Bits(outcome.Arrivals[k].Probability / largest) + 128) >> 8;
        }

        return shape;
    }

    private static T[] Shared<T>(HashSet<T[]> known, T[] items) =>
        known.Add(items) || !known.TryGetValue(items, out T[]? first) ? items : first;

    /// <summary>The nodes of a stage that can be reached, and the distinct lists of arcs that lead to them.</summary>
    private sealed record Layer(int[] Members, Arc[][] Entries);

    private sealed class Outcome(string name, double[] values, Arc[] successors)
    {
        public string Name => name;

        public double[] Values => values;

        public Arc[] Successors => successors;

        /// <summary>The outcome's probability in each entry of its layer that leads to it.</summary>
        public List<(int Entry, double Probability)> Arrivals { get; } = [];
    }
}
