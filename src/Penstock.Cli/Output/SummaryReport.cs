using System.Text.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Cli.Output;

/// <summary>The result of <c>check</c>.</summary>
internal static class SummaryReport
{
    public static void WriteText(TextWriter output, PolicyGraph model, ModelSummary summary)
    {
        output.WriteField("Model", model.Name is "" ? "valid" : $"valid: {Format.Name(model.Name)}");
        output.WriteField("Sense", JsonOutput.Word(model.Sense));
        if (model.SecondSense is Sense second)
            output.WriteField("Second objective", JsonOutput.Word(second));
        output.WriteField("Graph", $"{(summary.Stages is int stages ? Format.Count(stages, "stage") : "cyclic")}, " +
            $"{Format.Count(summary.Nodes, "node")}, {Format.Count(summary.Subproblems, "subproblem")}, " +
            Format.Count(summary.States, "state"));
        string integers = summary.IntegerVariables > 0 ? Invariant($" ({summary.IntegerVariables:N0} integer)") : "";
        output.WriteField("Most in a node", $"{Format.Count(summary.Variables, "variable")}{integers}, " +
            $"{Format.Count(summary.Constraints, "constraint")}, {Format.Count(summary.Outcomes, "outcome")}");
        output.WriteField("Scenarios", summary.Scenarios switch
        {
            null => "no limit",
            < 1e15 => Invariant($"{summary.Scenarios:N0}"),
            _ => Invariant($"about 10^{summary.ScenarioDigits:F1}"),
        });
        output.WriteLine();
        output.WriteLine("Smallest and largest magnitudes");
        foreach ((string label, _, MagnitudeRange range) in Ranges(summary))
        {
            output.WriteField(label, range.Smallest is null ? "none" : Describe(range.Smallest));
            if (range.Largest is not null && range.Largest != range.Smallest)
                output.WriteField("", Describe(range.Largest));
        }
    }

    public static void WriteJson(TextWriter output, PolicyGraph model, ModelSummary summary) => JsonOutput.Write(output, json =>
    {
        json.WriteString("sense", JsonOutput.Word(model.Sense));
        json.WriteString("second_sense", model.SecondSense is Sense second ? JsonOutput.Word(second) : null);
        json.WriteFigure("stages", summary.Stages);
        json.WriteNumber("nodes", summary.Nodes);
        json.WriteNumber("subproblems", summary.Subproblems);
        json.WriteNumber("states", summary.States);
        json.WriteNumber("variables", summary.Variables);
        json.WriteNumber("integer_variables", summary.IntegerVariables);
        json.WriteNumber("constraints", summary.Constraints);
        json.WriteNumber("outcomes", summary.Outcomes);
        json.WriteFigure("scenarios", summary.Scenarios);
        json.WriteFigure("log10_scenarios", summary.ScenarioDigits);
        json.WriteStartObject("ranges");
        foreach ((_, string key, MagnitudeRange range) in Ranges(summary))
        {
            json.WriteStartObject(key);
            Write(json, "smallest", range.Smallest);
            Write(json, "largest", range.Largest);
            json.WriteEndObject();
        }

        json.WriteEndObject();
        json.WriteWarnings(model.Warnings);
    });

    private static (string Label, string Key, MagnitudeRange Range)[] Ranges(ModelSummary summary) =>
    [
        ("Matrix", "matrix", summary.Ranges.Matrix),
        ("Costs", "costs", summary.Ranges.Costs),
        ("Bounds", "bounds", summary.Ranges.Bounds),
        ("Right-hand sides", "right_hand_sides", summary.Ranges.RightHandSides),
    ];

    private static string Describe(Extreme extreme)
    {
        string row = extreme.Row is null ? "" : $", constraint '{extreme.Row}'";
        string column = extreme.Column is null ? "" : $", variable '{extreme.Column}'";
        return Format.Name($"{Format.Number(extreme.Magnitude, 4),-10} node '{extreme.Node}'{row}{column}");
    }

    private static void Write(Utf8JsonWriter json, string name, Extreme? extreme) => json.WriteObject(name, extreme, found =>
    {
        json.WriteFigure("magnitude", found.Magnitude);
        json.WriteString("node", found.Node);
        json.WriteString("constraint", found.Row);
        json.WriteString("variable", found.Column);
    });
}
