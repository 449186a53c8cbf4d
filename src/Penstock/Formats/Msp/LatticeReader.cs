using System.Runtime.InteropServices;
using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Msp;

/// <summary>Reads a lattice token by token. Independent noise repeats one long list of arcs in every node, which is kept once.</summary>
internal sealed class LatticeReader(JsonSource source, List<string> warnings)
{
    /// <summary>How far the arcs of a node may miss a total of one and still be rescaled: enough for 0.33 × 3.</summary>
    private const double Slack = 0.010001;

    private static readonly string[] Keys = ["stage", "state", "successors"];

    // Nodes are numbered when first named, which may be as a successor.
    private readonly Names _nodeNames = new();
    private readonly Names _valueNames = new();
    private readonly Dictionary<int, (LatticeNode Node, long Offset)> _nodes = [];
    private readonly HashSet<Arc[]> _arcLists = new(new SameItems<Arc>());
    private readonly List<LatticeValue> _entries = [];
    private ReadOnlyMemory<byte> _lastArcText;
    private Arc[] _lastArcs = [];
    private int _mapCount;
    private bool _rescaled;

    public Lattice Read()
    {
        try
        {
            Utf8JsonReader reader = source.CreateReader();
            StartObject(ref reader, "an object that maps each node's name to its stage, state and successors");
            while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
                ReadNode(ref reader);

            // Fails if anything but comments follows.
            reader.Read();
        }
        catch (JsonException error)
        {
            throw source.Malformed(error);
        }

        return Link();
    }

    private void ReadNode(ref Utf8JsonReader reader)
    {
        long offset = reader.TokenStartIndex;
        string name = source.ReadString(ref reader);
        int number = _nodeNames.Number(name, offset);
        if (_nodes.ContainsKey(number))
            throw source.Error(offset, JsonItem.Repeated(name));
        if (_nodeNames.Count > Limits.Nodes)
            throw source.Error(offset, Limits.Exceeded(Limits.Nodes, "nodes", "Use a coarser lattice."));

        StartObject(ref reader, "an object with a stage, a state and successors");
        (int? stage, LatticeValue[]? values, Arc[]? arcs) = (null, null, null);
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            string key = source.ReadString(ref reader);
            if (key == "stage" && stage is null)
                stage = ReadStage(ref reader);
            else if (key == "state" && values is null)
                values = [.. ReadMap(ref reader, _valueNames)];
            else if (key == "successors" && arcs is null)
                arcs = ReadArcs(ref reader, name);
            else if (JsonItem.IsAnnotation(key))
                reader.Skip();
            else
                throw source.Error(reader.TokenStartIndex, Keys.Contains(key) ? JsonItem.Repeated(key) : JsonItem.Unknown(key, Keys));
        }

        var node = new LatticeNode(name, stage ?? throw source.Error(offset, "\"stage\" is missing. Add it."), values ?? [], arcs ?? []);
        _nodes.Add(number, (node, offset));
    }

    private int ReadStage(ref Utf8JsonReader reader) =>
        ReadNumber(ref reader) is >= 0 and < Limits.Stages and double stage && double.IsInteger(stage)
            ? (int)stage
            : throw source.Error(
                reader.TokenStartIndex, Invariant($"this is no stage. Give a whole number from 0 to {Limits.Stages - 1:N0}."));

    private Arc[] ReadArcs(ref Utf8JsonReader reader, string node)
    {
        long key = reader.TokenStartIndex;
        int start = (int)reader.BytesConsumed;
        if (!_lastArcText.IsEmpty && source.Text.Span[start..].StartsWith(_lastArcText.Span))
        {
            reader.Skip();
            return _lastArcs;
        }

        List<Arc> arcs = [];
        double total = 0;
        foreach ((int target, double probability) in ReadMap(ref reader, _nodeNames))
        {
            if (probability < 0)
                throw source.Error(key, Invariant($"the arc to '{_nodeNames[target].Name}' has probability {probability}. Give 0 to 1."));
            if (probability > 0)
                arcs.Add(new Arc(target, probability));
            total += probability;
        }

        if (total > 0 && Math.Abs(total - 1) > Slack)
            throw source.Error(key, Invariant($"the probabilities add up to {total:G10}. Make them add up to 1."));
        if (total > 0 && Math.Abs(total - 1) > ModelValidator.Rounding && !_rescaled)
        {
            _rescaled = true;
            warnings.Add(Invariant($"The successors of lattice node '{node}' have a total probability of {total:G10}. ") +
                "This and any other such total was rescaled to 1.");
        }

        arcs.Sort((a, b) => a.Node.CompareTo(b.Node));
        Arc[] list = [.. arcs.Select(arc => arc with { Probability = arc.Probability / total })];
        _arcLists.Add(list);
        _arcLists.TryGetValue(list, out _lastArcs!);
        _lastArcText = source.Text[start..(int)reader.BytesConsumed];
        return _lastArcs;
    }

    /// <summary>Reads an object of names and numbers. The result lasts until the next call.</summary>
    private ReadOnlySpan<LatticeValue> ReadMap(ref Utf8JsonReader reader, Names names)
    {
        _entries.Clear();
        _mapCount++;

        // Some writers cannot tell an empty map from an empty list or from null.
        Utf8JsonReader ahead = reader;
        ahead.Read();
        if (ahead.TokenType == JsonTokenType.Null
            || (ahead.TokenType == JsonTokenType.StartArray && ahead.Read() && ahead.TokenType == JsonTokenType.EndArray))
        {
            reader = ahead;
            return [];
        }

        StartObject(ref reader, "an object that maps names to numbers");
        while (reader.Read() && reader.TokenType == JsonTokenType.PropertyName)
        {
            int number = names.Number(source.ReadString(ref reader), reader.TokenStartIndex);
            if (names[number].LastMap == _mapCount)
                throw source.Error(reader.TokenStartIndex, JsonItem.Repeated(names[number].Name));
            names[number].LastMap = _mapCount;
            _entries.Add(new LatticeValue(number, ReadNumber(ref reader)));
        }

        return CollectionsMarshal.AsSpan(_entries);
    }

    private double ReadNumber(ref Utf8JsonReader reader) =>
        reader.Read() && reader.TokenType == JsonTokenType.Number && reader.TryGetDouble(out double value) && double.IsFinite(value)
            ? value
            : throw source.Error(reader.TokenStartIndex, "this is not a finite number. Give one, without quotes.");

    private void StartObject(ref Utf8JsonReader reader, string what)
    {
        if (!reader.Read() || reader.TokenType != JsonTokenType.StartObject)
            throw source.Error(reader.TokenStartIndex, $"this is not an object. Give {what}.");
    }

    private Lattice Link()
    {
        if (_nodes.Count == 0)
            throw source.Error(0, "the lattice has no nodes. List at least one for each stage.");
        var nodes = new LatticeNode[_nodeNames.Count];
        for (int i = 0; i < nodes.Length; i++)
        {
            nodes[i] = _nodes.TryGetValue(i, out (LatticeNode Node, long) entry) ? entry.Node : throw source.Error(
                _nodeNames[i].FirstOffset, $"there is no node '{_nodeNames[i].Name}'. Add it, or check its spelling.");
        }

        (int first, int last) = (nodes.Min(node => node.Stage), nodes.Max(node => node.Stage));
        HashSet<(Arc[], int)> linked = [];
        foreach ((LatticeNode node, long offset) in _nodes.Values.Where(entry => linked.Add((entry.Node.Successors, entry.Node.Stage))))
        {
            if (node.Stage < last && node.Successors.Length == 0)
                throw source.Error(offset, Invariant($"the node leads nowhere, but the last stage is {last}. List its successors."));
            foreach (LatticeNode next in node.Successors.Select(arc => nodes[arc.Node]).Where(next => next.Stage != node.Stage + 1))
            {
                throw source.Error(offset, Invariant($"the node is in stage {node.Stage}, and leads to '{next.Name}' in {next.Stage}. ") +
                    "Let each arc lead to the next stage.");
            }
        }

        return new Lattice(source.Path, nodes, first, last - first + 1, _valueNames.Numbers);
    }

    /// <summary>A name, where the file first has it, and the last object that had it as a key.</summary>
    private record struct Mention(string Name, long FirstOffset, int LastMap);

    /// <summary>Numbers names in the order in which they appear.</summary>
    private sealed class Names
    {
        private readonly List<Mention> _mentions = [];

        public Dictionary<string, int> Numbers { get; } = [];

        public int Count => _mentions.Count;

        public ref Mention this[int number] => ref CollectionsMarshal.AsSpan(_mentions)[number];

        public int Number(string name, long offset)
        {
            if (Numbers.TryGetValue(name, out int number))
                return number;
            Numbers.Add(name, Count);
            _mentions.Add(new Mention(name, offset, 0));
            return Count - 1;
        }
    }
}
