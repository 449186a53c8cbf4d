using System.Text.Json;

namespace Penstock.Formats.Json;

/// <summary>What the writers of large JSON files share.</summary>
internal static class JsonWriting
{
    /// <summary>Ends an object, and passes the text on before much of it piles up.</summary>
    public static void EndStreamedObject(this Utf8JsonWriter json)
    {
        json.WriteEndObject();
        if (json.BytesPending > 1 << 16)
            json.Flush();
    }
}
