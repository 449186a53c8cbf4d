using System.Text;
using nietras.SeparatedValues;
using Penstock.Formats;
using static System.FormattableString;

namespace Penstock.Cli.Tables;

/// <summary>A row's cells, unquoted and trimmed, and the line that it starts on.</summary>
internal sealed record SheetRow(int Line, string[] Cells)
{
    public string this[int column] => (uint)column < Cells.Length ? Cells[column] : "";
}

/// <summary>A table as a spreadsheet saves it, with its separator and its header row found, and without its blank rows.</summary>
internal sealed record Sheet(string Path, char Separator, SheetRow Header, SheetRow[] Rows)
{
    private const int MostLinesAbove = 50, MostBytes = 128 << 20;

    // A single column has no separator to find. Taking one that is no comma leaves its decimal commas whole.
    private const string Separators = ";\t,|";

    /// <summary>Reads a table whose header is the line, among the first, with the most known titles. Null if none has any.</summary>
    public static Sheet? Read(string path, Func<string, bool> isTitle, List<string> warnings)
    {
        string text = Encoding.UTF8.GetString(InputFile.ReadUtf8(path, MostBytes, warnings).Span).Replace("\r\n", "\n").Replace('\r', '\n');
        (int Titles, int Start, int Line, char Separator) best = default;
        for (int start = 0, line = 1, end; start < text.Length && line <= MostLinesAbove; start = end + 1, line++)
        {
            end = text.IndexOf('\n', start) is >= 0 and int found ? found : text.Length;
            foreach (char separator in Separators)
            {
                int titles = Split(path, text[start..end], separator, line).SelectMany(row => row.Row.Cells).Count(isTitle);
                if (titles > best.Titles)
                    best = (titles, start, line, separator);
            }
        }

        if (best.Titles == 0)
            return null;
        List<(SheetRow Row, bool IsClosed)> rows = Split(path, text[best.Start..], best.Separator, best.Line);
        if (rows.Find(row => !row.IsClosed).Row is { } open)
            throw new ModelException(Invariant($"{path}, line {open.Line}: a quotation mark is never closed. Close it, or remove it."));

        // Files that were joined repeat their header.
        SheetRow header = rows[0].Row;
        return new(path, best.Separator, header, [.. rows.Select(row => row.Row).Where(row => !row.Cells.SequenceEqual(header.Cells))]);
    }

    public string Place(SheetRow row) => Invariant($"{Path}, line {row.Line}");

    public ModelException Error(SheetRow row, string cause) => new($"{Place(row)}: {cause}");

    private static List<(SheetRow Row, bool IsClosed)> Split(string path, string text, char separator, int line)
    {
        List<(SheetRow, bool)> rows = [];
        try
        {
            var options = new SepReaderOptions(new Sep(separator)) { HasHeader = false, DisableColCountCheck = true };
            using SepReader reader = options.FromText(text);
            foreach (SepReader.Row row in reader)
            {
                var cells = new string[row.ColCount];
                for (int c = 0; c < cells.Length; c++)
                    cells[c] = Clean(row[c].Span);
                if (Array.Exists(cells, cell => cell != ""))
                    rows.Add((new SheetRow(line, cells), row.Span.Count('"') % 2 == 0));
                line += 1 + row.Span.Count('\n');
            }
        }
        catch (NotSupportedException error)
        {
            throw new ModelException(Invariant($"{path}, line {line}: the row is too long. Look for an unclosed quotation mark."), error);
        }

        return rows;
    }

    // Sep trims plain spaces alone, and pasted cells also bring no-break spaces, tabs and zero-width marks.
    private static string Clean(ReadOnlySpan<char> cell) => cell.Trim().Trim("\ufeff\u200b").Trim() switch
    {
        ['"', .. var quoted, '"'] => quoted.Trim().ToString().Replace("\"\"", "\""),
        var plain => plain.ToString(),
    };
}
