using System.Globalization;
using System.Text;

namespace Penstock.Cli.Output;

/// <summary>How figures and untrusted text are shown to a person.</summary>
internal static class Format
{
    public static string Number(double value, int digits = 10) =>
        (value + 0.0).ToString($"G{digits}", CultureInfo.InvariantCulture).Replace('E', 'e');

    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

    public static string Work(int iterations, long solves) => $"{Count(iterations, "iteration")}, {Count(solves, "LP solve")}";

    public static string Seconds(TimeSpan time) =>
        time.TotalSeconds.ToString(time.TotalSeconds < 1 ? "F3" : "F1", CultureInfo.InvariantCulture) + " s";

    /// <summary>The label of the bound that cuts give, or of the inner one from the other side.</summary>
    public static string BoundLabel(Sense sense, bool inner = false) => (sense == Sense.Minimize) != inner ? "Lower bound" : "Upper bound";

    public static string Interval(Estimate estimate) => double.IsFinite(estimate.HalfWidth)
        ? $"{Number(estimate.Mean, 8)} +/- {Number(estimate.HalfWidth, 5)} " +
            $"({Number(100 * estimate.Confidence)}% confidence, {Count(estimate.Paths, "path")})"
        : $"{Number(estimate.Mean, 8)} ({Count(estimate.Paths, "path")}, no interval)";

    /// <summary>One line of a two-column report.</summary>
    public static void WriteField(this TextWriter output, string label, string value) => output.WriteLine($"{label,-17} {value}");

    /// <summary>Spells out whatever could steer a terminal: control characters, line breaks and changes of direction.</summary>
    public static string Name(string text)
    {
        var safe = new StringBuilder(text.Length);
        foreach (char c in text)
        {
            if (char.IsControl(c) || c is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069'))
                safe.Append(CultureInfo.InvariantCulture, $"\\u{(int)c:x4}");
            else
                safe.Append(c);
        }

        return safe.ToString();
    }

    /// <summary>
    /// Like <see cref="Name"/>, but keeps lines. They are indented, so that a name cannot pose as a line of the tool's own.
    /// </summary>
    public static string Message(string text) =>
        string.Join(Environment.NewLine + "  ", text.Split(["\r\n", "\n"], StringSplitOptions.None).Select(Name));
}
