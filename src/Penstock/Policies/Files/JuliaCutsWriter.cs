using System.Text.Json;
using Penstock.Cuts;
using Penstock.Formats;
using Penstock.Formats.Json;
using Penstock.Stages;
using static System.FormattableString;

namespace Penstock.Policies.Files;

/// <summary>
/// Writes SDDP.jl's cuts file: in the model's sense, with heights at the state zero, and multi-cuts without their weights.
/// </summary>
internal sealed class JuliaCutsWriter(CompiledGraph graph, Utf8JsonWriter json)
{
    private readonly PolicyGraph _model = graph.Model;

    /// <summary>Returns warnings about what was left out.</summary>
    public static string[] Write(string path, CompiledGraph graph)
    {
        RequireWritable(graph);
        AtomicFile.Write(path, stream =>
        {
            using var json = new Utf8JsonWriter(stream);
            var writer = new JuliaCutsWriter(graph, json);
            json.WriteStartArray();
            for (int node = 0; node < graph.StationOf.Length; node++)
                writer.WriteNode(node);
            json.WriteEndArray();
        });
        int lost = graph.Functions.Sum(function => function.Cuts.Feasibility.Count);
        return lost == 0 ? [] :
            [Invariant($"{path}: SDDP.jl has no feasibility cuts, so {lost} were left out. Its policy may meet an infeasible stage.")];
    }

    public static void RequireWritable(CompiledGraph graph)
    {
        if (graph.Functions.FirstOrDefault(function => function.Parts != 1 && function.Parts != function.Outcomes.Length) is { } grouped)
        {
            throw new ModelException(
                $"The cuts after node '{graph.Model.Nodes[grouped.Parent].Name}' are for groups of outcomes, which SDDP.jl's cuts file " +
                "cannot hold. Train with single cuts or with multi-cuts (--cuts single, --cuts multi).");
        }

        if (graph.Functions.FirstOrDefault(function => function.HasPremium && !function.Measure.IsCoherent) is { } convex)
        {
            throw new ModelException(
                $"The multi-cuts after node '{graph.Model.Nodes[convex.Parent].Name}' are for the risk measure {convex.Measure}, whose " +
                "offsets SDDP.jl's cuts file cannot hold. Train with single cuts (--cuts single).");
        }
    }

    private void WriteNode(int node)
    {
        CostToGo? function = graph.StationOf[node].Future;
        (int Outcome, double Weight)[] realizations = function?.Parts > 1 ? Realizations.After(graph, node) : [];
        json.WriteStartObject();
        json.WriteString("node", _model.Nodes[node].Name);
        json.WriteStartArray("single_cuts");
        if (function is not null && double.IsFinite(function.FutureBound))
        {
            var flat = new CutPool(function.States.Length);
            flat.Add(function.FutureBound, new double[flat.Dimension]);
            WriteCuts(node, flat, 1, 0);
        }

        if (function?.Parts == 1)
            WriteCuts(node, function.Cuts[0], 1, 0);
        json.WriteEndArray();
        json.WriteStartArray("multi_cuts");
        for (int r = 0; r < realizations.Length; r++)
        {
            if (realizations[r].Outcome is >= 0 and int outcome)
                WriteCuts(node, function!.Cuts[outcome], function.PartWeights[outcome], r + 1);
        }

        json.WriteEndArray();
        json.WriteStartArray("risk_set_cuts");
        CutPool? premium = function?.Cuts.Premium;
        for (int cut = 0; realizations.Length > 0 && cut < (premium?.Count ?? 1); cut++)
        {
            json.WriteStartArray();
            foreach ((int outcome, _) in realizations)
                json.WriteNumberValue(outcome < 0 ? 0 : function!.PartWeights[outcome] * (1 + (premium?.Slope(cut, outcome) ?? 0)));
            json.WriteEndArray();
        }

        json.WriteEndArray();
        json.WriteEndObject();
    }

    private void WriteCuts(int node, CutPool pool, double weight, int realization)
    {
        // SDDP.jl wants a coefficient for every state of the node, also for one that nothing reads.
        int[] read = graph.StationOf[node].Future!.States;
        (string, int)[] states =
            Array.ConvertAll(
                _model.Nodes[node].Subproblem.Outgoing, state => (_model.States[state.State], Array.IndexOf(read, state.State)));
        for (int cut = 0; cut < pool.Count; cut++)
        {
            json.WriteStartObject();
            if (realization > 0)
                json.WriteNumber("realization", realization);
            json.WriteNumber("intercept", (_model.Sign * pool.Intercept(cut) / weight) + 0.0);
            json.WriteStartObject("coefficients");
            foreach ((string name, int k) in states)
                json.WriteNumber(name, k < 0 ? 0 : (_model.Sign * pool.Slope(cut, k) / weight) + 0.0);
            json.WriteEndObject();
            json.EndStreamedObject();
        }
    }
}
