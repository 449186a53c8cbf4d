using System.Globalization;
using System.Text.Json;
using nietras.SeparatedValues;
using Penstock.Cli.Tables;
using static System.FormattableString;

namespace Penstock.Cli.Output;

/// <summary>The result of <c>frontier</c>: for a person, as JSON and as CSV.</summary>
internal static class FrontierOutput
{
    private const int MostPoints = 30;

    public static string Describe(FrontierResult result) => $"{JsonOutput.Word(result.Status)}: " + result.Status switch
    {
        TrainingStatus.Optimal => "this is the whole frontier",
        TrainingStatus.Converged => "no further weight would change the frontier much",
        TrainingStatus.Limit => "a limit ended the run",
        TrainingStatus.Interrupted => "this is the result so far",
        _ => "there is no frontier",
    };

    /// <summary>At most so many points, evenly spread, with both ends.</summary>
    public static IEnumerable<FrontierPoint> Spread(IReadOnlyList<FrontierPoint> points, int most) => points.Count <= most
        ? points
        : Enumerable.Range(0, most).Select(k => points[(int)((long)k * (points.Count - 1) / (most - 1))]);

    public static void WriteText(TextWriter output, FrontierResult result)
    {
        output.WriteField("Status", Describe(result));
        output.WriteField("Method", JsonOutput.Word(result.Method));
        output.WriteField("Frontier", Format.Count(result.Points.Count, "extreme point"));
        if (result.Gap is double gap)
            output.WriteField("Gap", $"{Format.Number(100 * gap, 3)}% from the bounds at {Format.Count(result.Bounds.Count, "weight")}");
        (long pivots, long solves, long feasibility, long optimality) = result.Work;
        (long Count, string Noun)[] work = [(pivots, "pivot"), (solves, "LP solve"), (feasibility + optimality, "cut")];
        output.WriteField(
            "Work", string.Concat(work.Where(item => item.Count > 0).Select(item => Format.Count(item.Count, item.Noun) + ", "))
            + Format.Seconds(result.Elapsed));
        output.WriteLine();
        if (result.Diagnosis is string diagnosis)
            output.WriteLine(Format.Message(diagnosis));
        if (result.Points.Count > 0)
            output.WriteLine($"{"First objective",24}  {"Second objective",24}  Weights of the first");
        foreach (FrontierPoint point in Spread(result.Points, MostPoints))
        {
            output.WriteLine($"{Figure(point.First, point.FirstEstimate),24}  {Figure(point.Second, point.SecondEstimate),24}  " +
                $"{Format.Number(point.LowWeight, 6)} to {Format.Number(point.HighWeight, 6)}");
        }

        if (result.Points.Count > MostPoints)
            output.WriteLine(Invariant($"({result.Points.Count - MostPoints:N0} points between these are not shown; --out lists all)"));

        static string Figure(double value, Estimate? estimate) =>
            estimate is null ? Format.Number(value) : $"{Format.Number(value, 6)} +/- {Format.Number(estimate.HalfWidth, 3)}";
    }

    public static void WriteJson(TextWriter output, FrontierResult result) => JsonOutput.Write(output, json =>
    {
        json.WriteString("status", JsonOutput.Word(result.Status));
        json.WriteString("method", JsonOutput.Word(result.Method));
        json.WriteStartArray("points");
        foreach (FrontierPoint point in result.Points)
        {
            json.WriteStartObject();
            WritePair(json, "objectives", (point.First, point.Second));
            WritePair(json, "weights", (point.LowWeight, point.HighWeight));
            WritePair(json, "half_widths", point.FirstEstimate is { } first ? (first.HalfWidth, point.SecondEstimate!.HalfWidth) : null);
            json.WriteFigure("trained_weight", point.TrainedWeight);
            json.WriteStartObject("values");
            for (int j = 0; j < point.Values.Count; j++)
                json.WriteFigure(result.VariableNames[j], point.Values[j]);
            json.WriteEndObject();
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteStartArray("bounds");
        foreach (FrontierBound bound in result.Bounds)
        {
            json.WriteStartObject();
            json.WriteFigure("weight", bound.Weight);
            json.WriteFigure("bound", bound.Bound);
            json.WriteEndObject();
        }

        json.WriteEndArray();
        json.WriteFigure("gap", result.Gap);
        json.WriteNumber("pivots", result.Work.Pivots);
        json.WriteNumber("lp_solves", result.Work.LpSolves);
        json.WriteNumber("feasibility_cuts", result.Work.FeasibilityCuts);
        json.WriteNumber("optimality_cuts", result.Work.OptimalityCuts);
        json.WriteFigure("seconds", result.Elapsed.TotalSeconds);
        json.WriteString("diagnosis", result.Diagnosis);
        json.WriteWarnings(result.Warnings);
    });

    public static void WriteCsv(TextWriter output, FrontierResult result)
    {
        var options = new SepWriterOptions(new Sep(',')) { WriteHeader = false, Escape = true, CultureInfo = CultureInfo.InvariantCulture };
        using SepWriter writer = options.To(output, leaveOpen: true);
        bool isSampled = result.Points.Any(point => point.FirstEstimate is not null);
        string[] own =
            ["objective_1", "objective_2", "weight_low", "weight_high", .. isSampled ? ["half_width_1", "half_width_2"] : (string[])[]];
        using (SepWriter.Row header = writer.NewRow())
        {
            // A variable may have the name of one of the table's own columns.
            var taken = new Formats.UniqueNames();
            foreach ((int c, string title) in own.Concat(result.VariableNames).Index())
                header[c].Set(CsvSteps.AsText(taken.Claim(title)));
        }

        foreach (FrontierPoint point in result.Points)
        {
            double[] widths = isSampled ? [point.FirstEstimate!.HalfWidth, point.SecondEstimate!.HalfWidth] : [];
            double[] cells = [point.First, point.Second, point.LowWeight, point.HighWeight, .. widths, .. point.Values];
            using SepWriter.Row row = writer.NewRow();
            for (int c = 0; c < cells.Length; c++)
                row[c].Format(cells[c]);
        }
    }

    private static void WritePair(Utf8JsonWriter json, string name, (double, double)? pair)
    {
        if (pair is not var (first, second))
        {
            json.WriteNull(name);
            return;
        }

        json.WriteStartArray(name);
        json.WriteNumberValue(first);
        json.WriteNumberValue(second);
        json.WriteEndArray();
    }
}
