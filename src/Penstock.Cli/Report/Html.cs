using System.Globalization;
using System.Net;
using System.Runtime.CompilerServices;
using System.Text;
using Penstock.Cli.Output;

namespace Penstock.Cli.Report;

/// <summary>
/// Builds a page. Only the literal parts of an interpolated string are markup: whatever is put into its holes is escaped, so that
/// no name can be anything but text.
/// </summary>
internal sealed class Html
{
    private readonly StringBuilder page = new();

    /// <summary>A figure for the eye: so many significant digits, grouped, and with an exponent only at extreme sizes.</summary>
    public static string Number(double value, int digits = 4)
    {
        double size = Math.Abs(value);
        if (size is >= 1e12 or (> 0 and < 1e-4) || !double.IsFinite(value))
            return Format.Number(value, digits);
        int decimals = size == 0 ? 0 : Math.Max(0, digits - 1 - (int)Math.Floor(Math.Log10(size)));
        return (value + 0.0).ToString("#,0." + new string('#', decimals), CultureInfo.InvariantCulture);
    }

    public Html Add(Markup markup)
    {
        page.Append(markup.Text);
        return this;
    }

    public Html AddStyle(string sheet)
    {
        page.Append("<style>\n").Append(sheet).Append("</style>\n");
        return this;
    }

    public override string ToString() => page.ToString();

    [InterpolatedStringHandler]
    internal readonly struct Markup(int literalLength, int formattedCount)
    {
        public StringBuilder Text { get; } = new(literalLength + (8 * formattedCount));

        public void AppendLiteral(string markup) => Text.Append(markup);

        public void AppendFormatted(string text) => Text.Append(WebUtility.HtmlEncode(Format.Name(text)));

        /// <summary>A count, or a coordinate: a tenth of a pixel is enough.</summary>
        public void AppendFormatted(double value) => Text.Append(CultureInfo.InvariantCulture, $"{Math.Round(value, 1) + 0.0}");
    }
}
