namespace Penstock.Cli.Report;

/// <summary>One chart as inline SVG. Creating it draws the caption and the axes, and disposing it closes the figure.</summary>
internal sealed class Chart : IDisposable
{
    private const double Top = 8, Bottom = 36, Right = 14, LetterWidth = 6.6;
    private readonly Html html;
    private readonly Axis x, y;
    private readonly double left, width, height;
    private readonly List<(string Style, string Label)> legend = [];

    public Chart(Html html, string title, Axis x, string xLabel, Axis y, bool isWide = false)
    {
        (this.html, this.x, this.y) = (html, x, y);
        (width, height) = isWide ? (540, 230) : (346, 190);
        left = 12 + (LetterWidth * y.Ticks.Select(tick => tick.Label.Length).Append(3).Max());
        html.Add($"<figure><figcaption title=\"{title}\">{title}</figcaption>")
            .Add($"<svg viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{title}\">");
        foreach ((double value, string label) in y.Ticks)
        {
            html.Add($"<path class=\"grid\" d=\"M{left} {Y(value)}H{width - Right}\"/>")
                .Add($"<text class=\"end\" x=\"{left - 6}\" y=\"{Y(value) + 4}\">{label}</text>");
        }

        double free = 0;
        foreach ((double value, string label) in x.Ticks)
        {
            double half = LetterWidth * label.Length / 2;
            if (X(value) - half < free || X(value) + half > width)
                continue;
            html.Add($"<path class=\"axis\" d=\"M{X(value)} {height - Bottom}v4\"/>")
                .Add($"<text x=\"{X(value)}\" y=\"{height - Bottom + 16}\">{label}</text>");
            free = X(value) + half + 6;
        }

        html.Add($"<path class=\"axis\" d=\"M{left} {height - Bottom}H{width - Right}\"/>")
            .Add($"<text x=\"{(left + width - Right) / 2}\" y=\"{height - 3}\">{Shortened(xLabel)}</text>");
    }

    /// <summary>A line, with a gap wherever a value is not finite or lies off the chart.</summary>
    public void Line(string style, IEnumerable<(double X, double Y)> points, string? label = null)
    {
        html.Add($"<path class=\"line {style}\" d=\"");
        (double X, double Y) last = (0, double.NaN);
        foreach ((double px, double py) in points)
        {
            if (IsShown(py) && !IsShown(last.Y))
            {
                // A line that comes from off the chart starts where it crosses the edge.
                double edge = double.IsFinite(last.Y) ? Math.Clamp(last.Y, y.Low, y.High) : py;
                html.Add($"M{X(edge == py ? px : px + ((last.X - px) * (edge - py) / (last.Y - py)))} {Y(edge)}");
            }

            if (IsShown(py))
                html.Add($"L{X(px)} {Y(py)}");
            last = (px, py);
        }

        html.Add($"\"/>");
        if (label is not null)
            legend.Add((style, label));
    }

    public void Dots(string style, IEnumerable<(double X, double Y)> points, string? label) =>
        Line($"dots {style}", points.SelectMany(point => new[] { point, (point.X, double.NaN) }), label);

    public void Band(string style, IReadOnlyList<(double X, double Low, double High)> points)
    {
        html.Add($"<polygon class=\"{style}\" points=\"");
        foreach ((double px, double py) in points.Select(p => (p.X, p.Low)).Concat(points.Reverse().Select(p => (p.X, p.High))))
            html.Add($"{X(px)},{Y(py)} ");
        html.Add($"\"/>");
    }

    public void Bar(double from, double to, double value, string tip) => html.Add(
        $"<rect class=\"bar\" x=\"{X(from) + 0.5}\" y=\"{Y(value)}\" width=\"{Math.Max(1, X(to) - X(from) - 1)}\" ")
        .Add($"height=\"{Y(0) - Y(value)}\"><title>{tip}</title></rect>");

    public void Whisker(string style, double at, double centre, double halfWidth, string? label)
    {
        if (IsShown(centre))
            Line(style, [(at, Math.Max(y.Low, centre - halfWidth)), (at, Math.Min(y.High, centre + halfWidth))]);
        Dots($"{style} large", [(at, centre)], label);
    }

    public void Mark(string style, double at, string label) => Line(style, [(at, y.Low), (at, y.High)], label);

    public void Dispose()
    {
        html.Add($"</svg>");
        if (legend.Count > 0)
        {
            html.Add($"<p class=\"legend\">");
            foreach ((string style, string label) in legend)
                html.Add($"<span><i class=\"{style}\"></i>{Shortened(label)}</span>");
            html.Add($"</p>");
        }

        html.Add($"</figure>\n");
    }

    private static string Shortened(string text) => text.Length <= 48 ? text : text[..(char.IsHighSurrogate(text[46]) ? 46 : 47)] + "…";

    private bool IsShown(double value) => y.Share(value) is >= -1e-6 and <= 1 + 1e-6;

    private double X(double value) => left + ((width - Right - left) * x.Share(value));

    private double Y(double value) => height - Bottom - ((height - Bottom - Top) * y.Share(value));
}
