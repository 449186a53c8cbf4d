using Penstock.Modeling;

namespace Penstock.Formats.Mps;

/// <summary>Reads the sections of an MPS file, fixed or free, into an <see cref="MpsCore"/>.</summary>
internal sealed class MpsParser
{
    private static readonly string[] Sections = ["NAME", "OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"];

    private static readonly string[] Unsupported =
    [
        "SOS", "SETS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX", "QUADS", "CSECTION", "INDICATORS", "LAZYCONS", "USERCUTS",
        "GENCONS", "PWLOBJ", "PWLNAM", "PWLCON", "DELAYEDROWS", "MODELCUTS", "SCENARIOS", "NODES", "ARCS",
    ];

    private readonly Cards _cards;
    private readonly MpsCore _core;
    private readonly MpsVectors _vectors;
    private string? _section;
    private Sense? _sense;
    private (string Name, int Line)? _objectiveName;
    private int _column = -1;
    private bool _integer;

    private MpsParser(Cards cards)
    {
        _cards = cards;
        _core = new MpsCore(cards.Path);
        _vectors = new MpsVectors(cards, _core);
        cards.IsName = _core.HasName;
    }

    public static MpsCore Parse(string path) => Parse(path, InputFile.ReadUtf8(path));

    public static MpsCore Parse(string path, ReadOnlyMemory<byte> text) =>
        Cards.Read(path, text, cards => new MpsParser(cards).Parse(text.Span));

    private MpsCore Parse(ReadOnlySpan<byte> text)
    {
        while (_cards.MoveNext())
        {
            if (!ReadHeader())
                ReadData();
        }

        if (_core.Columns.Count == 0)
            throw _cards.Error("the model has no columns. List its variables in a COLUMNS section.");
        _core.Sense = _sense ?? Sense.Minimize;

        // PuLP states the sense only in a comment, which solvers do not read.
        if (_sense is null && text.StartsWith("*SENSE:Max"u8))
            _core.Warnings.Add($"{_core.Path}: only a comment says to maximise, so the objective is minimised. Add OBJSENSE MAX.");
        if (_core.Columns.FindIndex(column => column.Name[0] == '*') is >= 0 and int starred)
        {
            _core.Warnings.Add($"{_core.Path}: {Cards.Quote(_core.ColumnNames[starred])} is read as a column. "
                + "If its line is meant as a comment, put the * first on the line.");
        }

        ChooseObjective();
        _vectors.Apply();
        return _core;
    }

    /// <summary>Headers may be indented and data need not be, so a header is told by its shape: no data line is a lone keyword.</summary>
    private bool ReadHeader()
    {
        bool alone = _cards.Count == 1;
        if (!alone && !_cards.AtMargin)
            return false;
        string? section = _cards.Keyword(0, Sections);
        bool couldBeData = _cards.Count >= 3 && (_core.RowNames.Contains(_cards[1]) || _section is "BOUNDS");
        if (!couldBeData && _cards.Keyword(0, Unsupported) is { } refused)
            throw _cards.Error($"the {refused} section is not supported. Restate the model with linear rows and integer columns.");
        bool isHeader = section switch
        {
            null => false,
            "NAME" => _section is null or "OBJSENSE" or "OBJNAME",
            "OBJSENSE" or "OBJSENS" or "OBJNAME" => _cards.Count <= 2,
            _ => alone,
        };
        if (!isHeader)
            return false;

        if (_section is "OBJSENSE" && _sense is null || _section is "OBJNAME" && _objectiveName is null)
            throw _cards.Error($"the {_section} section above is empty. Give its value, or remove it.");
        _section = section is "OBJSENS" ? "OBJSENSE" : section;
        if (!alone && _section is "NAME")
            _core.Name = _cards.Text(1);
        else if (!alone)
            ReadObjective(1);
        return true;
    }

    private void ReadData()
    {
        switch (_section)
        {
            case "OBJSENSE" or "OBJNAME":
                _cards.Expect(_cards.Count == 1, _section is "OBJNAME" ? "the name of an N row" : "MIN or MAX");
                ReadObjective(0);
                break;
            case null or "NAME":
                throw _cards.Error(
                    $"{_cards.Quote(0)} stands where NAME or ROWS should. Check that this is an MPS file; comments start with *.");
            case var _ when _cards.Count == 1:
                throw _cards.Error(
                    $"{_cards.Quote(0)} is not a section that is read. Use ROWS, COLUMNS, RHS, RANGES, BOUNDS, OBJSENSE or OBJNAME.");
            case "ROWS":
                ReadRow();
                break;
            case "COLUMNS":
                ReadColumn();
                break;
            case "BOUNDS":
                _vectors.ReadBound();
                break;
            default:
                _vectors.ReadRowValues(isRange: _section is "RANGES");
                break;
        }
    }

    private void ReadObjective(int field)
    {
        if (_section is "OBJNAME" ? _objectiveName is not null : _sense is not null)
            throw _cards.Error($"{_section} is given twice. Keep one.");
        if (_section is "OBJNAME")
            _objectiveName = (_cards.Text(field), _cards.Line);
        else if (_cards.Keyword(field, "MIN", "MINIMIZE", "MINIMISE", "MAX", "MAXIMIZE", "MAXIMISE") is { } word)
            _sense = word[1] == 'I' ? Sense.Minimize : Sense.Maximize;
        else
            throw _cards.Error($"{_cards.Quote(field)} is not an objective sense. Write MIN or MAX.");
    }

    private void ReadRow()
    {
        RowType type = _cards.Keyword(0, "N", "L", "G", "E") switch
        {
            "N" => RowType.Free,
            "L" => RowType.AtMost,
            "G" => RowType.AtLeast,
            "E" => RowType.Equal,
            _ => throw _cards.Error($"{_cards.Quote(0)} is not a row type. Write N, L, G or E, or start the COLUMNS section first."),
        };
        _cards.Expect(_cards.Count == 2, "type, row");
        if (_core.RowNames.Contains(_cards[1]))
            throw _cards.Error($"the row {_cards.Quote(1)} is declared twice. Give each row a name of its own.");
        _cards.RequireRoom(_core.Rows.Count, Limits.MpsNames, "rows");
        _core.RowNames.Add(_cards.Text(1));
        _core.Rows.Add(new MpsRow(type));
    }

    private void ReadColumn()
    {
        if (ReadMarker())
            return;
        int first = _cards.RepeatsName && _column >= 0 ? 0 : 1;
        _cards.Expect(_cards.Count - first is 2 or 4, "column, row, value, and perhaps a second row and value");
        if (first == 1 && (_column = _core.ColumnNames.IndexOf(_cards[0])) < 0)
        {
            _cards.RequireRoom(_core.Columns.Count, Limits.MpsNames, "columns");
            _column = _core.ColumnNames.Add(_cards.Text(0));
            _core.Columns.Add(new Column(_core.ColumnNames[_column], 0, double.PositiveInfinity, _integer));
        }

        string name = _core.ColumnNames[_column];
        if (_core.Columns[_column].IsInteger != _integer)
            throw _cards.Error($"the column {Cards.Quote(name)} appears both inside and outside integer markers. Keep its lines together.");
        for (int field = first; field < _cards.Count; field += 2)
        {
            int row = _core.RowNames.Find(_cards, field, "row", "ROWS");
            _cards.RequireRoom(_core.Entries.Count, Limits.MpsEntries, "matrix entries");
            if (!_core.Entries.TryAdd((row, _column), new MpsEntry(_cards.Finite(field + 1), _cards.Line)))
            {
                throw _cards.Error(FormattableString.Invariant(
                    $"{Cards.Quote(name)} already has a value in {_cards.Quote(field)}, on line {_core.Entries[(row, _column)].Line}. ")
                    + "Keep one, or write their sum.");
            }
        }
    }

    private bool ReadMarker()
    {
        int last = _cards.Count - 1;
        if (!Unquoted(last - 1, "MARKER") || _core.RowNames.Contains(_cards[last - 1]) && MpsNumber.TryParse(_cards[last], out _))
            return false;
        if (!Unquoted(last, "INTORG") && !Unquoted(last, "INTEND"))
        {
            throw _cards.Error(
                $"the marker {_cards.Quote(last)} is not supported. Only INTORG and INTEND are: restate the model without it.");
        }

        _integer = Unquoted(last, "INTORG");
        return true;
    }

    private bool Unquoted(int field, string word) => _cards[field].Trim("'\"\u2018\u2019").Equals(word, StringComparison.OrdinalIgnoreCase);

    private void ChooseObjective()
    {
        _core.Objective = _core.FreeRows.FirstOrDefault(-1);
        if (_objectiveName is not var (name, line))
            return;
        _core.Objective = _core.RowNames.IndexOf(name);
        _core.ObjectiveIsNamed = true;
        if (_core.Objective < 0 || _core.Rows[_core.Objective].Type != RowType.Free)
        {
            throw new ModelException(
                $"{Cards.Place(_core.Path, line)}the objective {Cards.Quote(name)} is not an N row. Name one that ROWS declares.");
        }
    }
}
