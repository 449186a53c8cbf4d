using System.Text.Encodings.Web;
using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Sof;

/// <summary>Writes StochOptFormat 1.0.</summary>
internal sealed class SofWriter
{
    private readonly PolicyGraph _graph;
    private readonly Utf8JsonWriter _json;
    private readonly string[] _nodeNames;
    private readonly string[] _stateNames;
    private readonly OrderedDictionary<Subproblem, MofWriter> _subproblems = new(ReferenceEqualityComparer.Instance);

    private SofWriter(PolicyGraph graph, Utf8JsonWriter json)
    {
        (_graph, _json) = (graph, json);
        _nodeNames = Distinct(graph.Nodes.Select(node => node.Name), "node", new UniqueNames());
        _stateNames = Distinct(graph.States, "state", new UniqueNames());
        Subproblem[] problems = [.. graph.Nodes.Select(node => node.Subproblem).Distinct<Subproblem>(ReferenceEqualityComparer.Instance)];
        foreach ((Subproblem problem, string name) in problems.Zip(Distinct(problems.Select(p => p.Name), "subproblem", new UniqueNames())))
            _subproblems.Add(problem, new MofWriter(name, problem, json));
    }

    public static void Write(PolicyGraph graph, Stream stream)
    {
        using var json = new Utf8JsonWriter(
            stream, new() { Indented = true, IndentSize = 1, NewLine = "\n", Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
        new SofWriter(graph, json).WriteGraph();
        json.Flush();
        stream.WriteByte((byte)'\n');
    }

    /// <summary>Keeps the names that are given and free. The others become, say, <c>x#2</c>, or the stem and a position.</summary>
    public static string[] Distinct(IEnumerable<string> names, string stem, UniqueNames taken)
    {
        string[] given = [.. names.Select(taken.ClaimIfNamed)];
        return [.. given.Select((name, i) => name.Length > 0 ? name : taken.Claim(Invariant($"{stem}{i + 1}")))];
    }

    public static void WriteVersion(Utf8JsonWriter json, int minor)
    {
        json.WriteStartObject("version");
        json.WriteNumber("major", 1);
        json.WriteNumber("minor", minor);
        json.WriteEndObject();
    }

    private void WriteGraph()
    {
        _json.WriteStartObject();
        WriteVersion(_json, minor: 0);
        if (_graph.Name.Length > 0)
            _json.WriteString("name", _graph.Name);

        // A model that was sampled on loading must not pass for the original once it is saved.
        if (_graph.Warnings.Count > 0)
            _json.WriteString("description", string.Join(' ', _graph.Warnings));
        _json.WriteStartObject("root");
        WriteValues("state_variables", _stateNames, _graph.Initial);
        WriteSuccessors(_graph.Roots);
        _json.WriteEndObject();

        _json.WriteStartObject("nodes");
        foreach ((Node node, string name) in _graph.Nodes.Zip(_nodeNames))
            WriteNode(name, node);
        _json.WriteEndObject();

        _json.WriteStartObject("subproblems");
        foreach (MofWriter subproblem in _subproblems.Values)
            subproblem.Write(_graph, _stateNames);
        _json.WriteEndObject();
        if (_graph.ValidationScenarios.Length > 0)
            WriteScenarios();
        _json.WriteEndObject();
    }

    private void WriteNode(string name, Node node)
    {
        MofWriter subproblem = _subproblems[node.Subproblem];
        _json.WriteStartObject(name);
        _json.WriteString("subproblem", subproblem.Name);
        if (node.Outcomes.Width > 0)
        {
            _json.WriteStartArray("realizations");
            for (int k = 0; k < node.Outcomes.Count; k++)
            {
                _json.WriteStartObject();
                _json.WriteNumber("probability", Math.Min(1, node.Outcomes.Probabilities[k]));
                WriteValues("support", subproblem.RandomNames, subproblem.Extend(node.Outcomes[k]));
                _json.EndStreamedObject();
            }

            _json.WriteEndArray();
        }

        if (node.Successors.Length > 0)
            WriteSuccessors(node.Successors);
        _json.EndStreamedObject();
    }

    private void WriteSuccessors(Arc[] arcs)
    {
        _json.WriteStartObject("successors");
        foreach (IGrouping<int, Arc> parallel in arcs.GroupBy(arc => arc.Node))
            _json.WriteNumber(_nodeNames[parallel.Key], Math.Min(1, parallel.Sum(arc => arc.Probability)));
        _json.WriteEndObject();
    }

    private void WriteScenarios()
    {
        _json.WriteStartArray("validation_scenarios");
        foreach (ScenarioStep[] scenario in _graph.ValidationScenarios)
        {
            _json.WriteStartArray();
            foreach ((int node, double[] outcome) in scenario)
            {
                MofWriter subproblem = _subproblems[_graph.Nodes[node].Subproblem];
                _json.WriteStartObject();
                _json.WriteString("node", _nodeNames[node]);
                if (outcome.Length > 0)
                    WriteValues("support", subproblem.RandomNames, subproblem.Extend(outcome));
                _json.EndStreamedObject();
            }

            _json.WriteEndArray();
        }

        _json.WriteEndArray();
    }

    private void WriteValues(string key, string[] names, double[] values)
    {
        _json.WriteStartObject(key);
        for (int i = 0; i < names.Length; i++)
            _json.WriteNumber(names[i], values[i]);
        _json.WriteEndObject();
    }
}
