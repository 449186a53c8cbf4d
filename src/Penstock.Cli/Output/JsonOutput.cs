using System.Buffers;
using System.Text;
using System.Text.Encodings.Web;
using System.Text.Json;

namespace Penstock.Cli.Output;

/// <summary>
/// What every command's <c>--json</c> shares. It is written by hand because the serializer's start-up outlasts a small solve.
/// </summary>
internal static class JsonOutput
{
    /// <summary>Prints one object on one line.</summary>
    public static void Write(TextWriter output, Action<Utf8JsonWriter> writeFields)
    {
        var buffer = new ArrayBufferWriter<byte>();

        // The relaxed encoder leaves quotes in messages readable, and still escapes control characters.
        using (var json = new Utf8JsonWriter(buffer, new JsonWriterOptions { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping }))
        {
            json.WriteStartObject();
            writeFields(json);
            json.WriteEndObject();
        }

        output.WriteLine(Encoding.UTF8.GetString(buffer.WrittenSpan));
    }

    /// <summary>Writes null for a figure that is missing or not finite.</summary>
    public static void WriteFigure(this Utf8JsonWriter json, string name, double? value)
    {
        if (value is double number && double.IsFinite(number))
            json.WriteNumber(name, number + 0.0);
        else
            json.WriteNull(name);
    }

    public static void WriteObject<T>(this Utf8JsonWriter json, string name, T? value, Action<T> writeFields)
        where T : class
    {
        if (value is null)
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartObject(name);
        writeFields(value);
        json.WriteEndObject();
    }

    public static void WriteEstimate(this Utf8JsonWriter json, Estimate? value) => json.WriteObject("estimate", value, estimate =>
    {
        json.WriteFigure("mean", estimate.Mean);
        json.WriteFigure("half_width", estimate.HalfWidth);
        json.WriteFigure("confidence", estimate.Confidence);
        json.WriteNumber("paths", estimate.Paths);
    });

    public static void WriteWarnings(this Utf8JsonWriter json, IEnumerable<string> warnings)
    {
        json.WriteStartArray("warnings");
        foreach (string warning in warnings)
            json.WriteStringValue(warning);
        json.WriteEndArray();
    }

    /// <summary>An enumeration's member as the tool spells it: <c>TimeLimit</c> is <c>time_limit</c>.</summary>
    public static string Word(Enum value) => JsonNamingPolicy.SnakeCaseLower.ConvertName(value.ToString());
}
