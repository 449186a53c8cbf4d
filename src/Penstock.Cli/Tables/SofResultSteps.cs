using System.Text.Json;
using Penstock.Bounds.Steps;
using Penstock.Formats.Json;

namespace Penstock.Cli.Tables;

/// <summary>The result file of StochOptFormat: a list for each path, with an object for each step.</summary>
internal sealed class SofResultSteps : IStepWriter
{
    private readonly Utf8JsonWriter json;
    private readonly StepTable table;
    private readonly (int Column, JsonEncodedText Name)[] primal, dual;
    private int opened;

    public SofResultSteps(Stream stream, StepTable table, string checksum)
    {
        this.table = table;
        (primal, dual) = (Members(Figure.Incoming, Figure.Random, Figure.Decision), Members(Figure.Dual));
        json = new Utf8JsonWriter(stream);
        json.WriteStartObject();
        json.WriteString("problem_sha256_checksum", checksum);
        json.WriteString("description", "A policy of cutting planes, simulated by Penstock.");
        json.WriteStartArray("scenarios");

        (int, JsonEncodedText)[] Members(params Figure[] kinds) =>
        [
            .. table.Columns.Index().Where(c => kinds.Contains(c.Item.Kind)).Select(c => (c.Index, JsonEncodedText.Encode(c.Item.Name))),
        ];
    }

    public void Write(SimulationStep step)
    {
        OpenUpTo(step.Path + 1);
        json.WriteStartObject();
        json.WriteNumber("objective"u8, step.Objective);
        WriteMembers("primal"u8, primal, step);
        if (dual.Length > 0)
            WriteMembers("dual"u8, dual, step);
        json.EndStreamedObject();
    }

    public void Finish(int paths)
    {
        OpenUpTo(paths);
        json.WriteEndArray();
        json.WriteEndArray();
        json.WriteEndObject();
    }

    public void Dispose() => json.Dispose();

    // A path that fails at its first step has no steps, and still keeps its place.
    private void OpenUpTo(int paths)
    {
        for (; opened < paths; opened++)
        {
            if (opened > 0)
                json.WriteEndArray();
            json.WriteStartArray();
        }
    }

    private void WriteMembers(ReadOnlySpan<byte> key, (int Column, JsonEncodedText Name)[] members, in SimulationStep step)
    {
        int[] places = table.Places(step.Layout);
        json.WriteStartObject(key);
        foreach ((int column, JsonEncodedText name) in members)
        {
            if (places[column] >= 0)
                json.WriteNumber(name, step.Record[places[column]]);
        }

        json.WriteEndObject();
    }
}
