using System.Globalization;
using Penstock.Cli.Output;

namespace Penstock.Cli.Report;

/// <summary>A range of values with round ticks.</summary>
internal sealed class Axis
{
    private readonly double gap;

    /// <summary>Covers the finite values. If they are all alike, it opens up around them.</summary>
    public Axis(IEnumerable<double> values, bool isWhole = false, double margin = 0)
    {
        double[] finite = [.. values.Where(double.IsFinite).DefaultIfEmpty()];
        (double low, double high) = (finite.Min(), finite.Max());
        double size = Math.Max(Math.Abs(low), Math.Abs(high));
        double room = high - low > 1e-7 * size && size > 1e-9 ? margin * (high - low) : isWhole || size <= 1e-9 ? 1 : 0.1 * size;
        (Low, High) = (low >= 0 ? Math.Max(0, low - room) : low - room, high + room);
        double rough = (High - Low) / 5, power = Math.Pow(10, Math.Floor(Math.Log10(rough)));
        gap = Math.Max(isWhole ? 1 : 0, power * (rough / power) switch { <= 1.4 => 1, <= 3 => 2, <= 7 => 5, _ => 10 });
    }

    public double Low { get; }

    public double High { get; }

    public IEnumerable<(double Value, string Label)> Ticks
    {
        get
        {
            double size = Math.Max(Math.Abs(Low), Math.Abs(High));
            (double unit, string suffix) = size switch { >= 1e9 => (1e9, "G"), >= 1e6 => (1e6, "M"), >= 1e4 => (1e3, "k"), _ => (1, "") };
            for (double k = Math.Ceiling((Low / gap) - 1e-9); k <= (High / gap) + 1e-9; k++)
            {
                double value = k * gap;
                yield return (value, k == 0 ? "0" : size is >= 1e13 or < 1e-3
                    ? Format.Number(value, 8)
                    : (value / unit).ToString("0.##########", CultureInfo.InvariantCulture) + suffix);
            }
        }
    }

    /// <summary>How far along the axis a value lies, from 0 to 1.</summary>
    public double Share(double value) => (value - Low) / (High - Low);
}
