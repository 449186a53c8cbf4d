using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;

namespace Penstock.Formats.Json;

/// <summary>A value in a JSON file. Asking it for what it is not gives an error that names its place.</summary>
internal readonly struct JsonItem(JsonSource source, JsonElement element)
{
    /// <summary>A bound of this size or more is no bound, as in the LP solvers.</summary>
    public const double InfiniteBound = 1e20;

    /// <summary>Keys that describe a model and cannot change it. They may stand in any object with fixed keys.</summary>
    private static readonly string[] Annotations =
    [
        "name", "title", "author", "date", "description", "comment", "comments", "_comment", "$comment", "note", "notes", "remark",
        "remarks", "$schema", "license", "source", "url", "unit", "units", "metadata", "primal_start", "dual_start",
    ];

    /// <summary>Values are equal if they are written the same, byte for byte.</summary>
    public static IEqualityComparer<JsonItem> SameText { get; } =
        EqualityComparer<JsonItem>.Create((x, y) => x.Raw.SequenceEqual(y.Raw), item => item.HashText());

    public JsonValueKind Kind => element.ValueKind;

    private ReadOnlySpan<byte> Raw => JsonMarshal.GetRawUtf8Value(element);

    /// <summary>The value of a key that must be there.</summary>
    public JsonItem this[string key] =>
        Find(key, out JsonItem value) || value.Kind == JsonValueKind.Null ? value : throw Error($"\"{key}\" is missing. Add it.");

    public static bool IsAnnotation(string key) => Array.IndexOf(Annotations, key) >= 0;

    public static string Repeated(string key) => $"the key \"{key}\" appears twice, so its value is ambiguous. Keep one.";

    public static string Unknown(string key, ReadOnlySpan<string> keys) =>
        $"the key \"{key}\" is unknown, and ignoring it could change the answer. Remove it, or use one of: {string.Join(", ", keys)}.";

    /// <summary>The infinity that a word such as "inf" or "-Infinity" stands for, or zero for any other word.</summary>
    public static double InfinityOf(string word) => word.ToUpperInvariant() switch
    {
        "INF" or "+INF" or "INFINITY" or "+INFINITY" => double.PositiveInfinity,
        "-INF" or "-INFINITY" => double.NegativeInfinity,
        _ => 0,
    };

    public ModelException Error(string message) => source.Error(element, message);

    /// <summary>Looks for an optional key. A null value counts as absent.</summary>
    public bool Find(string key, out JsonItem value)
    {
        Require(JsonValueKind.Object, "an object");
        bool found = element.TryGetProperty(key, out JsonElement child) && child.ValueKind != JsonValueKind.Null;
        value = new JsonItem(source, child);
        return found;
    }

    public bool Has(string key) => Find(key, out _);

    /// <summary>Refuses an object that repeats a key, or has one that is neither listed nor an annotation.</summary>
    public JsonItem Allow(params ReadOnlySpan<string> keys)
    {
        Require(JsonValueKind.Object, "an object");
        long seen = 0;
        foreach (JsonProperty property in element.EnumerateObject())
        {
            int index = 0;
            while (index < keys.Length && !property.NameEquals(keys[index]))
                index++;
            if (index == keys.Length)
            {
                int annotation = Array.IndexOf(Annotations, property.Name);
                index += annotation >= 0 ? annotation : throw source.Error(property.Value, Unknown(property.Name, keys));
            }

            if ((seen & (1L << index)) != 0)
                throw source.Error(property.Value, Repeated(property.Name));
            seen |= 1L << index;
        }

        return this;
    }

    /// <summary>The entries of an object whose keys are names, in the file's order.</summary>
    public JsonMember[] Members()
    {
        Require(JsonValueKind.Object, "an object");
        var members = new JsonMember[element.GetPropertyCount()];
        var seen = new HashSet<string>(members.Length);
        foreach (JsonProperty property in element.EnumerateObject())
        {
            var member = new JsonMember(property.Name, new JsonItem(source, property.Value));
            if (!seen.Add(member.Key))
                throw member.Value.Error(Repeated(member.Key));
            members[seen.Count - 1] = member;
        }

        return members;
    }

    public JsonItem[] Items()
    {
        Require(JsonValueKind.Array, "a list");
        var items = new JsonItem[element.GetArrayLength()];
        int count = 0;
        foreach (JsonElement item in element.EnumerateArray())
            items[count++] = new JsonItem(source, item);
        return items;
    }

    /// <summary>The items of an optional list.</summary>
    public JsonItem[] ItemsOf(string key) => Find(key, out JsonItem list) ? list.Items() : [];

    /// <summary>The entries of an optional object.</summary>
    public JsonMember[] MembersOf(string key) => Find(key, out JsonItem map) ? map.Members() : [];

    /// <summary>The optional "name", or else the empty string.</summary>
    public string OptionalName() => Find("name", out JsonItem name) ? name.Text() : "";

    public string Text()
    {
        Require(JsonValueKind.String, "text in quotes");
        return element.GetString()!;
    }

    public double Number()
    {
        Require(JsonValueKind.Number, "a number");
        return element.TryGetDouble(out double value) && double.IsFinite(value)
            ? value
            : throw Error("the number is too large. Give one below 1e308.");
    }

    /// <summary>A whole number, also if written as 2.0.</summary>
    public int Integer() =>
        Number() is var value && double.IsInteger(value) && Math.Abs(value) <= int.MaxValue ? (int)value : throw Expected("a whole number");

    public bool Boolean() => Kind is JsonValueKind.True or JsonValueKind.False ? element.GetBoolean() : throw Expected("true or false");

    public ModelException Expected(string what)
    {
        ReadOnlySpan<byte> raw = Raw;
        string found = Kind switch
        {
            JsonValueKind.Object => "an object",
            JsonValueKind.Array => "a list",
            _ => raw.Length <= 40 ? Encoding.UTF8.GetString(raw) : Encoding.UTF8.GetString(raw[..40]) + "...",
        };
        return Error($"found {found}. Give {what}.");
    }

    private int HashText()
    {
        var hash = default(HashCode);
        hash.AddBytes(Raw);
        return hash.ToHashCode();
    }

    private void Require(JsonValueKind kind, string what)
    {
        if (element.ValueKind != kind)
            throw Expected(what);
    }
}

/// <summary>One entry of a JSON object.</summary>
internal readonly record struct JsonMember(string Key, JsonItem Value);
