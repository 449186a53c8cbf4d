using Penstock.Cli.Output;

namespace Penstock.Cli.Report;

/// <summary>The plot of a frontier: the curve, the best weighted objective at each weight, and a table of the corners.</summary>
internal static class FrontierPage
{
    private const int MostDots = 120, MostRows = 40, MostVertices = 2000;

    public static string Write(string title, PolicyGraph model, FrontierResult result)
    {
        Html html = ReportPage.Open(title, $"{Format.Count(result.Points.Count, "extreme point")} by the method " +
            $"{JsonOutput.Word(result.Method)}. Status {FrontierOutput.Describe(result)}.");
        foreach (string warning in result.Warnings)
            html.Add($"<ul class=\"warnings\"><li>{warning}</li></ul>\n");
        if (result.Points.Count > 0)
        {
            FrontierPoint[] points = [.. FrontierOutput.Spread(result.Points, MostVertices)];
            html.Add($"<div class=\"charts wide\">\n");
            WriteCurve(html, model, points);
            WriteWeights(html, model, points, result.Bounds);
            html.Add($"</div>\n");
            WriteTable(html, result.Points);
        }

        return html.Add($"</body>\n</html>\n").ToString();
    }

    private static string Aim(Sense? sense) => sense == Sense.Minimize ? "minimised" : "maximised";

    private static void WriteCurve(Html html, PolicyGraph model, FrontierPoint[] points)
    {
        (double X, double Y)[] curve = Array.ConvertAll(points, point => (point.First, point.Second));
        using var chart = new Chart(
            html, $"Second objective ({Aim(model.SecondSense)})", new Axis(curve.Select(point => point.X), margin: 0.04),
            $"First objective ({Aim(model.Sense)})", new Axis(curve.Select(point => point.Y), margin: 0.06), isWide: true);
        chart.Line("c0", curve, "frontier");
        if (points.Length <= MostDots)
            chart.Dots("c0 large", curve, "extreme points");
        foreach (FrontierPoint point in points.Where(point => point.SecondEstimate is not null))
            chart.Whisker("c0 thin", point.First, point.Second, point.SecondEstimate!.HalfWidth, null);
    }

    private static void WriteWeights(Html html, PolicyGraph model, FrontierPoint[] points, IReadOnlyList<FrontierBound> bounds)
    {
        double sign = model.Sense == model.SecondSense ? 1 : -1;
        (double X, double Y)[] best = [.. points
            .SelectMany(
                p => new[] { p.LowWeight, p.HighWeight }, (p, weight) => (weight, (weight * p.First) + ((1 - weight) * sign * p.Second)))
            .Order()];
        var values = new Axis(best.Select(point => point.Y).Concat(bounds.Select(bound => bound.Bound)), margin: 0.06);
        using var chart = new Chart(html, "Weighted objective", new Axis([0, 1]), "Weight of the first objective", values, isWide: true);
        chart.Line("c0", best, "best point");
        if (bounds.Count > 0)
            chart.Line("c1 dashed", bounds.Select(bound => (bound.Weight, bound.Bound)), Format.BoundLabel(model.Sense).ToLowerInvariant());
    }

    private static void WriteTable(Html html, IReadOnlyList<FrontierPoint> points)
    {
        html.Add($"<div class=\"panel\"><table>\n<tr><th>First objective</th><th>Second objective</th>")
            .Add($"<th>From weight</th><th>To</th></tr>\n");
        foreach (FrontierPoint point in FrontierOutput.Spread(points, MostRows))
        {
            html.Add($"<tr><td>{Html.Number(point.First, 8)}</td><td>{Html.Number(point.Second, 8)}</td>")
                .Add($"<td>{Html.Number(point.LowWeight, 6)}</td><td>{Html.Number(point.HighWeight, 6)}</td></tr>\n");
        }

        html.Add($"</table></div>\n");
        if (points.Count > MostRows)
            html.Add($"<p class=\"note more\">The table shows {MostRows} of {Format.Count(points.Count, "point")}, evenly spread.</p>\n");
    }
}
