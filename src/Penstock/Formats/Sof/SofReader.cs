using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Sof;

/// <summary>Reads StochOptFormat 0.1 to 1.0. Each part is recognised by its shape, since files in use mix the versions.</summary>
internal sealed class SofReader
{
    private readonly JsonItem _file;
    private readonly Dictionary<string, int> _states = [];
    private readonly Dictionary<string, int> _nodeNumbers = [];
    private readonly Dictionary<string, JsonItem> _definitions = [];
    private readonly Dictionary<string, Stage> _named = [];
    private readonly Dictionary<Subproblem, Stage> _distinct = new(new SameSubproblem());
    private readonly List<string> _warnings = [];
    private Sense? _sense;
    private string _senseOrigin = "";
    private (bool HasTwo, string Origin)? _objectives;

    private SofReader(JsonItem file) => _file = file;

    /// <summary>The graph is not yet validated.</summary>
    public static PolicyGraph Read(JsonItem file) => new SofReader(file).ReadGraph();

    private PolicyGraph ReadGraph()
    {
        if (!_file.Has("nodes") && !_file.Has("root"))
            throw _file.Error("this JSON has no \"root\" and \"nodes\". Give a StochOptFormat model, or an MSPFormat NAME.problem.json.");
        JsonItem version = _file["version"].Allow("major", "minor");
        (int major, int minor) = (version["major"].Integer(), version["minor"].Integer());
        if ((major, minor) is not ((0, >= 1 and <= 3) or (1, 0)))
            throw version.Error(Invariant($"StochOptFormat {major}.{minor} is not supported. Save the model as version 0.1 to 1.0."));
        _file.Allow("version", "root", "nodes", "subproblems", "edges", "validation_scenarios", "test_scenarios", "historical_scenarios");
        JsonItem root = _file["root"].Allow("state_variables", "successors");

        JsonMember[] states = root["state_variables"].Members();
        string[] stateNames = new string[states.Length];
        double[] initial = new double[states.Length];
        for (int i = 0; i < states.Length; i++)
        {
            (stateNames[i], JsonItem value) = states[i];
            initial[i] = (value.Kind == JsonValueKind.Object ? value.Allow("initial_value")["initial_value"] : value).Number();
            _states.Add(stateNames[i], i);
        }

        foreach (JsonMember definition in _file.MembersOf("subproblems"))
            _definitions.Add(definition.Key, definition.Value);
        JsonMember[] entries = _file["nodes"].Members();
        if (entries.Length > Limits.Nodes)
            throw _file["nodes"].Error(Limits.Exceeded(Limits.Nodes, "nodes", "Merge nodes that have the same successors."));
        foreach (JsonMember entry in entries)
            _nodeNumbers.Add(entry.Key, _nodeNumbers.Count);

        Arc[][] arcs = _file.Find("edges", out JsonItem edges) ? ReadEdges(edges, root, entries) : ReadSuccessors(root, entries);
        var nodes = new Node[entries.Length];
        var stages = new Stage[entries.Length];
        for (int i = 0; i < nodes.Length; i++)
        {
            stages[i] = StageOf(entries[i]);
            nodes[i] = new Node(entries[i].Key, stages[i].Problem, ReadOutcomes(entries[i].Value, stages[i]), arcs[i]);
        }

        if (_named.Count < _definitions.Count)
            _warnings.Add($"Subproblem '{_definitions.Keys.First(name => !_named.ContainsKey(name))}' is used by no node.");
        ScenarioStep[][] scenarios = ReadScenarios(nodes, stages);
        return new PolicyGraph(_sense ?? Sense.Minimize, stateNames, initial, arcs[^1], nodes)
        {
            Name = _file.OptionalName(),
            ValidationScenarios = scenarios,
            Warnings = _warnings,
        };
    }

    /// <summary>The arcs out of each node, and last those out of the root.</summary>
    private Arc[][] ReadSuccessors(JsonItem root, JsonMember[] entries)
    {
        var arcs = new Arc[entries.Length + 1][];
        for (int i = 0; i < arcs.Length; i++)
        {
            JsonMember[] successors = i < entries.Length ? entries[i].Value.MembersOf("successors") : root["successors"].Members();
            arcs[i] = new Arc[successors.Length];
            for (int k = 0; k < successors.Length; k++)
                arcs[i][k] = new Arc(NodeNumber(successors[k].Key, successors[k].Value), Probability(successors[k].Value));
        }

        return arcs;
    }

    /// <summary>As <see cref="ReadSuccessors"/>, from the list of version 0.1.</summary>
    private Arc[][] ReadEdges(JsonItem edges, JsonItem root, JsonMember[] entries)
    {
        if (root.Has("successors") || Array.Exists(entries, entry => entry.Value.Has("successors")))
            throw edges.Error("the graph is given both by \"edges\" and by \"successors\". Keep one of the two.");
        string rootName = root["name"].Text();
        if (_nodeNumbers.ContainsKey(rootName))
            throw root["name"].Error($"a node is also named '{rootName}', so the edges are ambiguous. Rename the root.");

        var arcs = new List<Arc>?[entries.Length + 1];
        HashSet<(int, int)> seen = [];
        foreach (JsonItem edge in edges.Items())
        {
            (string from, string to) = (edge.Allow("from", "to", "probability")["from"].Text(), edge["to"].Text());
            int tail = from == rootName ? entries.Length : NodeNumber(from, edge["from"]);
            var arc = new Arc(NodeNumber(to, edge["to"]), Probability(edge["probability"]));
            if (!seen.Add((tail, arc.Node)))
                throw edge.Error($"the edge from '{from}' to '{to}' appears twice. Keep one.");
            (arcs[tail] ??= []).Add(arc);
        }

        return Array.ConvertAll(arcs, list => list?.ToArray() ?? []);
    }

    private int NodeNumber(string name, JsonItem place) => _nodeNumbers.TryGetValue(name, out int number)
        ? number
        : throw place.Error($"there is no node '{name}'. Add it to \"nodes\", or check its spelling.");

    private static double Probability(JsonItem item) => item.Number() is >= 0 and <= 1 + ModelValidator.Rounding and double value
        ? value
        : throw item.Expected("a probability from 0 to 1");

    private Stage StageOf(JsonMember node)
    {
        JsonItem subproblem = node.Value["subproblem"];
        if (subproblem.Kind == JsonValueKind.Object)
            return ReadStage(node.Key, node.Value.Allow("subproblem", "state_variables", "random_variables", "realizations", "successors"));

        node.Value.Allow("subproblem", "realizations", "successors");
        string name = subproblem.Text();
        if (_named.TryGetValue(name, out Stage? stage))
            return stage;
        if (!_definitions.TryGetValue(name, out JsonItem definition))
            throw subproblem.Error($"there is no subproblem '{name}'. Add it to \"subproblems\", or check its spelling.");
        return _named[name] = ReadStage(name, definition.Allow("subproblem", "state_variables", "random_variables"));
    }

    private Stage ReadStage(string name, JsonItem holder)
    {
        Subproblem problem = MofReader.Read(name, holder, _states, out Sense? sense);
        if (_sense is null)
        {
            (_sense, _senseOrigin) = (sense, name);
        }
        else if (sense is not null && sense != _sense)
        {
            throw holder["subproblem"]["objective"]["sense"].Error(
                $"'{_senseOrigin}' has the opposite sense, and a model has only one. Negate one objective and flip its sense.");
        }

        // Which of two objectives a lone function belongs to would be a guess.
        bool hasTwo = problem.SecondRow is not null;
        if (hasTwo || problem.QuadraticTerms.Length > 0 || Array.Exists(problem.Terms, term => term.Row == Term.Objective))
        {
            if ((_objectives ??= (hasTwo, name)).HasTwo != hasTwo)
            {
                throw holder["subproblem"]["objective"]["function"].Error(
                    $"'{_objectives.Value.Origin}' has {(hasTwo ? "one objective" : "two objectives")}. Give every subproblem as many.");
            }
        }

        var stage = new Stage(problem);
        return _distinct.TryAdd(problem, stage) ? stage : _distinct[problem];
    }

    private static OutcomeSet ReadOutcomes(JsonItem node, Stage stage)
    {
        JsonItem[] realizations = node.ItemsOf("realizations");
        string[] names = stage.Problem.RandomNames;
        if (realizations.Length == 0)
        {
            return names.Length == 0
                ? OutcomeSet.Certain
                : throw node.Error($"the random variable '{names[0]}' has no values at this node. List them in \"realizations\".");
        }

        if (stage.Outcomes.TryGetValue(node["realizations"], out OutcomeSet? known))
            return known;
        double[] probabilities = new double[realizations.Length];
        List<double> values = [];
        double total = 0;
        for (int i = 0; i < realizations.Length; i++)
        {
            total += probabilities[i] = Probability(realizations[i].Allow("probability", "support")["probability"]);
            values.AddRange(stage.ReadSupport(realizations[i]));
        }

        if (Math.Abs(total - 1) > ModelValidator.Rounding)
            throw node["realizations"].Error(Invariant($"the probabilities add up to {total:G10}. Make them add up to 1."));
        return stage.Outcomes[node["realizations"]] =
            names.Length == 0 ? OutcomeSet.Certain : new OutcomeSet(probabilities, [.. values], names.Length);
    }

    private ScenarioStep[][] ReadScenarios(Node[] nodes, Stage[] stages)
    {
        if (_file.ItemsOf("historical_scenarios").Length > 0)
            _warnings.Add("The file's historical scenarios are not used: training draws from the nodes' realizations.");
        List<ScenarioStep[]> scenarios = [];
        double? weight = null;
        bool uneven = false;
        foreach (JsonItem scenario in (JsonItem[])[.. _file.ItemsOf("validation_scenarios"), .. _file.ItemsOf("test_scenarios")])
        {
            JsonItem steps = scenario.Kind == JsonValueKind.Object ? scenario.Allow("probability", "scenario")["scenario"] : scenario;
            if (scenario.Kind == JsonValueKind.Object && scenario.Find("probability", out JsonItem probability))
                uneven |= Math.Abs(Probability(probability) - (weight ??= Probability(probability))) > ModelValidator.Rounding * weight;
            scenarios.Add(Array.ConvertAll(steps.Items(), ReadStep));
        }

        if (uneven)
            _warnings.Add("The file's test scenarios differ in probability, but a simulation of them counts each one equally.");
        return [.. scenarios];

        ScenarioStep ReadStep(JsonItem step)
        {
            int node = NodeNumber(step.Allow("node", "support")["node"].Text(), step["node"]);
            bool implied = nodes[node].Outcomes.Count == 1 && !step.Has("support");
            return new ScenarioStep(node, implied ? nodes[node].Outcomes.Values : stages[node].ReadSupport(step));
        }
    }

    /// <summary>A subproblem with the places of its random variables.</summary>
    private sealed class Stage
    {
        private readonly Dictionary<string, int> _randoms = [];

        public Stage(Subproblem problem)
        {
            Problem = problem;
            foreach (string name in problem.RandomNames)
                _randoms.Add(name, _randoms.Count);
        }

        public Subproblem Problem { get; }

        /// <summary>The lists of realizations read so far. A seasonal model repeats them year after year.</summary>
        public Dictionary<JsonItem, OutcomeSet> Outcomes { get; } = new(JsonItem.SameText);

        public double[] ReadSupport(JsonItem holder)
        {
            JsonMember[] support = holder.MembersOf("support");
            double[] values = new double[_randoms.Count];
            foreach ((string name, JsonItem value) in support)
            {
                if (!_randoms.TryGetValue(name, out int index))
                    throw value.Error($"'{name}' is not a random variable here. Add it to \"random_variables\", or check its spelling.");
                values[index] = value.Number();
            }

            return support.Length == values.Length ? values : throw holder.Error(
                $"the random variable '{Problem.RandomNames.Except(support.Select(entry => entry.Key)).First()}' has no value. " +
                "Add it to \"support\".");
        }
    }
}
