using Penstock.Modeling;
using Penstock.Numerics;
using static System.FormattableString;

namespace Penstock.Formats;

/// <summary>Applies <see cref="LoadOptions.Samples"/> to a graph whose outcomes are all listed.</summary>
internal static class OutcomeSampling
{
    public static PolicyGraph Apply(PolicyGraph graph, LoadOptions options)
    {
        if (options.Samples is not int samples)
            return graph;
        int sampled = graph.Nodes.Count(node => node.Outcomes.Count > samples);
        if (sampled == 0)
            return graph;
        Node[] nodes = [.. graph.Nodes.Select((node, i) =>
            node.Outcomes.Count > samples ? node with { Outcomes = Draw(node.Outcomes, samples, new RandomStream(options.Seed, i)) } : node)];
        string warning = Invariant($"At {sampled} of {nodes.Length} nodes the outcomes were replaced by {samples} Latin-hypercube draws ") +
            Invariant($"(seed {options.Seed}). Results are for this sample, not for the full distribution.");
        return graph.With(graph.Roots, nodes, [.. graph.Warnings, warning]);
    }

    /// <summary>Draws once from each of <paramref name="samples"/> equally likely slices. An outcome drawn twice is listed once.</summary>
    private static OutcomeSet Draw(OutcomeSet outcomes, int samples, RandomStream random)
    {
        // Sorting makes each slice hold similar outcomes, whatever their order in the file.
        int[] order = [.. Enumerable.Range(0, outcomes.Count).Where(k => outcomes.Probabilities[k] > 0)
            .OrderBy(k => outcomes[k].ToArray().Sum())];
        double total = outcomes.Probabilities.Sum();
        int[] hits = new int[outcomes.Count];
        double reached = outcomes.Probabilities[order[0]];
        for (int slice = 0, at = 0; slice < samples; slice++)
        {
            double quantile = (slice + random.NextDouble()) / samples * total;
            while (reached <= quantile && at + 1 < order.Length)
                reached += outcomes.Probabilities[order[++at]];
            hits[order[at]]++;
        }

        int[] drawn = [.. Enumerable.Range(0, outcomes.Count).Where(k => hits[k] > 0)];
        return new OutcomeSet([.. drawn.Select(k => (double)hits[k] / samples)], [.. drawn.SelectMany(k => outcomes[k].ToArray())], outcomes.Width);
    }
}
