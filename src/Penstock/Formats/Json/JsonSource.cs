using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using static System.FormattableString;

namespace Penstock.Formats.Json;

/// <summary>A JSON file's text. Readers track no place: an error finds its line and JSON path again from a byte offset.</summary>
internal sealed class JsonSource(string path, ReadOnlyMemory<byte> text) : IDisposable
{
    private JsonDocument? _document;

    public string Path => path;

    public ReadOnlyMemory<byte> Text => text;

    /// <summary>The top value of the file, which is parsed whole on first use.</summary>
    public JsonItem Root => new(this, (_document ??= Parse()).RootElement);

    /// <summary>Reads the file token by token. Pass its <see cref="JsonException"/> to <see cref="Malformed"/>.</summary>
    public Utf8JsonReader CreateReader(bool isFinalBlock = true) => new(text.Span, isFinalBlock, new JsonReaderState(
        new JsonReaderOptions { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true, MaxDepth = Limits.JsonDepth }));

    public void Dispose() => _document?.Dispose();

    public ModelException Error(JsonElement element, string message)
    {
        text.Span.Overlaps(JsonMarshal.GetRawUtf8Value(element), out int offset);
        return Error(offset, message);
    }

    /// <summary>An error at the token that starts at <paramref name="offset"/>.</summary>
    public ModelException Error(long offset, string message)
    {
        ReadOnlySpan<byte> before = text.Span[..(int)offset];
        int line = 1 + before.Count((byte)'\n') + before.Count((byte)'\r') - before.Count("\r\n"u8);
        return new ModelException(Invariant($"{path}, line {line}, at {PathTo(offset)}: {message}"));
    }

    /// <summary>Says in plain words why the text is not JSON.</summary>
    public ModelException Malformed(JsonException error)
    {
        if (text.Span.Trim(" \t\r\n"u8).IsEmpty)
            return new ModelException($"{path}: the file is empty. Save or copy it again.", error);

        // A reader that expects more text only fails on a real mistake.
        Utf8JsonReader reader = CreateReader(isFinalBlock: false);
        int depth = 0;
        try
        {
            while (reader.Read())
                depth = reader.CurrentDepth + (reader.TokenType is JsonTokenType.StartObject or JsonTokenType.StartArray ? 1 : 0);
            return Error(text.Length, "the file is cut short: it ends in the middle of the JSON. Save or copy it again.");
        }
        catch (JsonException)
        {
            int offset = OffsetOf(error);
            if (depth >= Limits.JsonDepth)
                return Error(offset, Limits.Exceeded(Limits.JsonDepth, "levels of nesting", "Check the brackets."));
            ReadOnlySpan<byte> rest = text.Span[offset..Math.Min(text.Length, offset + 20)];
            string near = string.Concat(Encoding.UTF8.GetString(rest).TakeWhile(c => !char.IsControl(c)));
            string remedy = rest.StartsWith("NaN"u8) || rest.StartsWith("Inf"u8)
                ? "JSON has no NaN or Infinity: give a finite number, or leave the bound out."
                : "Check the quotes, commas and brackets there.";
            return Error(offset, $"this is not valid JSON{(near.Length > 0 ? $" near '{near}'" : "")}. {remedy}");
        }
    }

    /// <summary>The reader's string or key.</summary>
    public string ReadString(ref Utf8JsonReader reader)
    {
        try
        {
            return reader.GetString()!;
        }
        catch (InvalidOperationException)
        {
            throw Error(reader.TokenStartIndex, "a \\u escape in this text is half of a Unicode character. Complete or remove it.");
        }
    }

    private JsonDocument Parse()
    {
        try
        {
            if (text.Length > Limits.JsonTokens || text.Span.IndexOf("\\ud"u8) >= 0 || text.Span.IndexOf("\\uD"u8) >= 0)
                Screen();
            return JsonDocument.Parse(
                text, new() { CommentHandling = JsonCommentHandling.Skip, AllowTrailingCommas = true, MaxDepth = Limits.JsonDepth });
        }
        catch (JsonException error)
        {
            throw Malformed(error);
        }
    }

    /// <summary>Finds what a document would only fail on later: too many tokens, and broken surrogate pairs.</summary>
    private void Screen()
    {
        Utf8JsonReader reader = CreateReader();
        for (int tokens = 1; reader.Read(); tokens++)
        {
            if (tokens > Limits.JsonTokens)
                throw new ModelException($"{path}: " + Limits.Exceeded(Limits.JsonTokens, "JSON tokens", "List fewer outcomes."));
            if (reader.ValueIsEscaped)
                ReadString(ref reader);
        }
    }

    private int OffsetOf(JsonException error)
    {
        int start = 0;
        for (long line = 0; line < error.LineNumber; line++)
            start += text.Span[start..].IndexOf((byte)'\n') + 1;
        return (int)Math.Min(text.Length, start + (error.BytePositionInLine ?? 0));
    }

    private string PathTo(long offset)
    {
        List<(bool IsArray, int Index, string? Key)> steps = [];
        Utf8JsonReader reader = CreateReader();
        try
        {
            while (reader.Read() && reader.TokenStartIndex <= offset)
            {
                if (reader.TokenType is JsonTokenType.EndObject or JsonTokenType.EndArray)
                    steps.RemoveAt(steps.Count - 1);
                else if (reader.TokenType == JsonTokenType.PropertyName)
                    steps[^1] = (false, 0, reader.GetString());
                else if (steps is [.., (true, int index, _)])
                    steps[^1] = (true, index + 1, null);
                if (reader.TokenType is JsonTokenType.StartObject or JsonTokenType.StartArray)
                    steps.Add((reader.TokenType == JsonTokenType.StartArray, -1, null));
            }
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            // The path so far leads to the mistake.
        }

        return "$" + string.Concat(steps.Select(step => step switch
        {
            (true, >= 0, _) => Invariant($"[{step.Index}]"),
            (_, _, null) => "",
            (_, _, string key) when key is [< '0' or > '9', ..] && key.All(c => char.IsLetterOrDigit(c) || c == '_') => "." + key,
            _ => $"['{step.Key}']",
        }));
    }
}
