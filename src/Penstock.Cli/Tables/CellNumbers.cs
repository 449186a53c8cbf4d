using System.Globalization;

namespace Penstock.Cli.Tables;

internal enum DecimalMark
{
    Point = '.',
    Comma = ',',
}

/// <summary>Reads numbers as spreadsheets show them: with either decimal mark, and perhaps with their digits in groups of three.</summary>
internal static class CellNumbers
{
    /// <summary>The cell's value if that is its decimal mark; null if it is then no number.</summary>
    public static double? Read(string cell, DecimalMark mark)
    {
        string text = cell.Replace('\u2212', '-');
        int start = text is ['+' or '-', ..] ? 1 : 0, end = text.AsSpan().IndexOfAny((char)mark, 'e', 'E');
        ReadOnlySpan<char> whole = text.AsSpan(start..(end < 0 ? text.Length : end));
        if (whole.IndexOfAnyExceptInRange('0', '9') is >= 0 and int first)
        {
            if (!IsGrouped(whole, first) || text.AsSpan(start + whole.Length).Contains(whole[first]))
                return null;
            text = text.Replace(whole[first].ToString(), "");
        }

        if (mark == DecimalMark.Comma)
            text = text.Contains('.') ? "" : text.Replace(',', '.');
        return double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? value
            : null;
    }

    private static bool IsGrouped(ReadOnlySpan<char> whole, int first)
    {
        char gap = whole[first];
        if (first is 0 or > 3 || whole[0] == '0' || (whole.Length - first) % 4 != 0 || !".,' \u00a0\u202f\u2009\u2019".Contains(gap))
            return false;
        for (int at = first; at < whole.Length; at++)
        {
            if ((at - first) % 4 == 0 ? whole[at] != gap : !char.IsAsciiDigit(whole[at]))
                return false;
        }

        return true;
    }
}
