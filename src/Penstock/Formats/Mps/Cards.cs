using System.Text;

namespace Penstock.Formats.Mps;

/// <summary>Walks the lines of an MPS, time or stoch file and splits each into fields. Blank lines and comments are passed over.</summary>
internal sealed class Cards
{
    private const int MaxFields = 8;

    /// <summary>The character columns of the six fields of fixed MPS.</summary>
    private static readonly Range[] Grid = [1..3, 4..12, 14..22, 24..36, 39..47, 49..61];

    private readonly bool _fixed;
    private readonly char[] _line = new char[Limits.MpsLineBytes];
    private readonly Range[] _fields = new Range[MaxFields];
    private ReadOnlyMemory<byte> _rest;
    private int _length;
    private int _margin = -1;

    private Cards(string path, ReadOnlyMemory<byte> text, bool isFixed) => (Path, _rest, _fixed) = (path, text, isFixed);

    public string Path { get; }

    public int Line { get; private set; }

    /// <summary>The number of fields on the line; blank fields of fixed MPS do not count.</summary>
    public int Count { get; private set; }

    /// <summary>Whether the line is indented no further than the file's first header.</summary>
    public bool AtMargin => _fields[0].Start.Value <= _margin;

    /// <summary>Whether a line of fixed MPS leaves its first name blank, which repeats the one above.</summary>
    public bool RepeatsName => _fixed && _fields[0].Start.Value >= Grid[2].Start.Value;

    /// <summary>The names known so far. From the third field on, any other word that starts with $ begins a comment.</summary>
    public Func<ReadOnlySpan<char>, bool> IsName { get; set; } = _ => false;

    public ReadOnlySpan<char> this[int field] => _line.AsSpan(_fields[field]);

    /// <summary>
    /// Parses a file split on white space. Only names with spaces need fixed columns, and they never fit the free reading, so
    /// that is the second try. If both fail, the one that came further reports.
    /// </summary>
    public static T Read<T>(string path, ReadOnlyMemory<byte> text, Func<Cards, T> parse)
    {
        var free = new Cards(path, text, isFixed: false);
        try
        {
            return parse(free);
        }
        catch (ModelException)
        {
            var byColumn = new Cards(path, text, isFixed: true);
            try
            {
                return parse(byColumn);
            }
            catch (ModelException) when (byColumn.Line <= free.Line)
            {
                // The free reading's error follows.
            }

            throw;
        }
    }

    /// <summary>Moves to the next line, and returns false at ENDATA, which must be there and must be last.</summary>
    public bool MoveNext()
    {
        if (!NextLine())
        {
            throw _margin < 0
                ? new ModelException($"{Path}: the file is empty or holds only comments. Check that it was saved in full.")
                : Error("the file ends without ENDATA, so it may be cut short. Copy it again or, if it is whole, add that line.");
        }

        if (Count > 1 || !Is(0, "ENDATA"))
            return true;
        if (NextLine())
            throw Error($"{Quote(0)} follows ENDATA and would be lost. Move it before ENDATA, or start the line with *.");
        return false;
    }

    public bool Is(int field, string keyword) => this[field].Equals(keyword, StringComparison.OrdinalIgnoreCase);

    /// <summary>The one of <paramref name="keywords"/> that the field holds in any letter case, or null.</summary>
    public string? Keyword(int field, params ReadOnlySpan<string> keywords)
    {
        foreach (string keyword in keywords)
        {
            if (field < Count && Is(field, keyword))
                return keyword;
        }

        return null;
    }

    public string Text(int field) => new(this[field]);

    /// <summary>The field in quotes, made safe for a message.</summary>
    public string Quote(int field) => Quote(this[field]);

    public static string Quote(ReadOnlySpan<char> name)
    {
        string shown = string.Concat(name[..Math.Min(name.Length, 60)].ToArray().Select(c => char.IsControl(c) ? '?' : c));
        return name.Length > 60 ? $"'{shown}...'" : $"'{shown}'";
    }

    /// <summary>A number that may be infinite, as a bound may.</summary>
    public double Number(int field) => MpsNumber.TryParse(this[field], out double value)
        ? value
        : throw Error($"{Quote(field)} is not a number. Write it like -1234.5 or 1.2e3, and check that no field is missing.");

    public double Finite(int field) => Number(field) is var value && double.IsFinite(value)
        ? value
        : throw Error($"{Quote(field)} counts as infinite, which this value cannot be. Keep its size below 1e20.");

    public void Expect(bool fits, string layout)
    {
        if (!fits)
        {
            throw Error($"the line that starts with {Quote(0)} has too few or too many fields. Write: {layout}."
                + (_fixed ? " Where names hold spaces, every field must keep to its fixed columns." : ""));
        }
    }

    public void RequireRoom(long count, int limit, string things)
    {
        if (count >= limit)
            throw Error(Limits.Exceeded(limit, things, "Make the model smaller."));
    }

    public ModelException Error(string message) => new(Place(Path, Line) + message);

    public static string Place(string path, int line) => FormattableString.Invariant($"{path}, line {line}: ");

    private bool NextLine()
    {
        while (!_rest.IsEmpty)
        {
            ReadOnlySpan<byte> line = _rest.Span;
            int end = line.IndexOfAny((byte)'\n', (byte)'\r');
            _rest = end < 0 ? default : _rest[(end + (line[end..].StartsWith("\r\n"u8) ? 2 : 1))..];
            line = end < 0 ? line : line[..end];
            Line++;
            if (line is [(byte)'*', ..])
                continue;
            if (line.Length > Limits.MpsLineBytes)
            {
                throw Error(
                    $"the line is longer than the limit of {Limits.MpsLineBytes >> 10} KiB. Check that this is a text file in MPS layout.");
            }

            _length = Encoding.UTF8.GetChars(line, _line);
            SplitOnBlanks();
            if (Count == 0 || IsComment())
                continue;
            if (_margin < 0)
                _margin = _fields[0].Start.Value;
            if (_fixed && !AtMargin)
                SplitByColumn();
            DropTrailingComment();
            return true;
        }

        return false;
    }

    // Further in, a name may start with *; a row of stars or a lone # is never one.
    private bool IsComment() => !this[0].ContainsAnyExcept('*') || this[0] is "#" || (this[0][0] == '*' && (_margin < 0 || AtMargin));

    // Editors leave byte-order marks where files were joined, and DOS ends a file with Ctrl+Z.
    private static bool IsBlank(char c) => char.IsWhiteSpace(c) || c is '\ufeff' or '\u001a';

    private void SplitOnBlanks()
    {
        Count = 0;
        for (int at = 0; at < _length && Count < MaxFields; at++)
        {
            int start = at;
            while (at < _length && !IsBlank(_line[at]))
                at++;
            if (at > start)
                _fields[Count++] = start..at;
        }
    }

    /// <summary>Joins the words that share a fixed field. A line with a word outside the grid stays as it is.</summary>
    private void SplitByColumn()
    {
        Span<Range> joined = stackalloc Range[Grid.Length];
        int count = 0, previous = -1;
        for (int at = _fields[0].Start.Value; at < _length; at++)
        {
            if (IsBlank(_line[at]))
            {
                _line[at] = ' ';
                continue;
            }

            int column = at - _margin, field = 0;
            while (field < Grid.Length && column >= Grid[field].End.Value)
                field++;

            // Punched cards carry a sequence number in columns 73 to 80.
            if (column >= 72 && count > 0 && IsBlank(_line[at - 1]) && IsSequenceNumber(_line.AsSpan(at.._length).TrimEnd()))
                break;
            if (field == Grid.Length || column < Grid[field].Start.Value)
                return;
            if (field != previous)
                joined[count++] = at..;
            joined[count - 1] = joined[count - 1].Start..(at + 1);
            previous = field;
        }

        joined[..count].CopyTo(_fields);
        Count = count;
    }

    private static bool IsSequenceNumber(ReadOnlySpan<char> tail) => tail.Length <= 8 && !tail.ContainsAny(' ', '\t');

    private void DropTrailingComment()
    {
        for (int field = 2; field < Count; field++)
        {
            if (this[field][0] == '$' && !IsName(this[field]))
                Count = field;
        }
    }
}
