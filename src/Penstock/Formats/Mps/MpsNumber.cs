using System.Globalization;

namespace Penstock.Formats.Mps;

/// <summary>Numbers as MPS writers spell them.</summary>
internal static class MpsNumber
{
    /// <summary>The size from which a number is infinite. Writers use 1e20 or 1e30, and the LP solvers draw the line here too.</summary>
    public const double Infinite = 1e20;

    public static bool TryParse(ReadOnlySpan<char> text, out double value)
    {
        bool parsed = double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out value) || TryRespell(text, out value);
        if (Math.Abs(value) >= Infinite)
            value *= double.PositiveInfinity;
        return parsed && !double.IsNaN(value);
    }

    /// <summary>Reads inf, the typographic minus, and Fortran's exponents: 1D3, and 1.0+100 without the letter.</summary>
    private static bool TryRespell(ReadOnlySpan<char> text, out double value)
    {
        string plain = text.ToString().ToUpperInvariant().Replace('\u2212', '-').Replace('D', 'E');
        int sign = plain.AsSpan().LastIndexOfAny('+', '-');
        if (plain is "INF" or "+INF" or "-INF")
            plain += "INITY";
        else if (sign > 0 && plain.Contains('.') && !plain.Contains('E'))
            plain = plain.Insert(sign, "E");
        return double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out value);
    }
}
