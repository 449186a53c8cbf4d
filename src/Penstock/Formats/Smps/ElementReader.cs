using Penstock.Formats.Mps;

namespace Penstock.Formats.Smps;

/// <summary>Works out which numbers of the core a line of a stoch file names.</summary>
internal sealed class ElementReader(Cards cards, Stochastics stoch)
{
    private const string Home = "the core file";
    private readonly MpsCore _core = stoch.Core;
    private readonly List<Element> _found = [];

    /// <summary>Whether the line starts with a bound type, and not with a column that happens to be called like one.</summary>
    public bool IsBound => cards.Keyword(0, "UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI", "SC") is not null
        && !(_core.ColumnNames.Contains(cards[0]) && _core.RowNames.Contains(cards[1]));

    /// <summary>The field of the line's first value. The field before it holds the row or, for a bound, the column.</summary>
    public int FirstValue =>
        IsBound && cards.Count > 3 && (_core.ColumnNames.Contains(cards[2]) || !_core.ColumnNames.Contains(cards[1])) ? 3 : 2;

    /// <summary>The one or two elements that take the value in a field. The list lasts until the next call.</summary>
    public List<Element> Read(int valueField)
    {
        _found.Clear();
        if (IsBound)
            ReadBound(valueField - 1);
        else
            ReadInRow(_core.RowNames.Find(cards, valueField - 1, "row", Home));
        return _found;
    }

    private void ReadBound(int field)
    {
        string type = cards.Keyword(0, "UP", "LO", "FX")
            ?? throw cards.Error($"a bound of type {cards.Quote(0)} cannot be random. Use UP, LO or FX.");
        int column = _core.ColumnNames.Find(cards, field, "column", Home);
        if (type is not "UP")
            Add(new Address(Part.Lower, -1, column));
        if (type is not "LO")
            Add(new Address(Part.Upper, -1, column));
    }

    private void ReadInRow(int row)
    {
        int column = _core.ColumnNames.IndexOf(cards[0]);
        bool isRhs = _core.RhsSets.Contains(cards[0]), isRange = _core.RangeSets.Contains(cards[0]);
        if (column >= 0 ? isRhs || isRange : isRhs && isRange)
        {
            throw cards.Error(
                $"the core file uses {cards.Quote(0)} for more than one of a column, an RHS set and a RANGES set. Rename one.");
        }

        if (column >= 0)
            Add(new Address(Part.Coefficient, row, column));
        else if (isRange || !isRhs && IsSet(_core.RangeSets, "RANGES", "RANGE", "RNG"))
            ReadRange(row);
        else if (isRhs || IsSet(_core.RhsSets, "RHS", "RIGHT"))
            Add(new Address(Part.Rhs, row, -1));
        else
            _core.ColumnNames.Find(cards, 0, "column, RHS set or RANGES set", Home);
    }

    /// <summary>The usual words always name the set. If the core names none, so does any name that starts with one of them.</summary>
    private bool IsSet(NameTable sets, params ReadOnlySpan<string> words)
    {
        bool unnamed = sets.Count == 0 || sets[0].Length == 0;
        foreach (string word in words)
        {
            if (unnamed ? cards[0].StartsWith(word, StringComparison.OrdinalIgnoreCase) : cards.Is(0, word) || cards.Is(0, sets[0]))
                return true;
        }

        return false;
    }

    private void ReadRange(int row)
    {
        MpsRow data = _core.Rows[row];
        if (data.Type == RowType.Free || double.IsInfinity(data.Rhs))
            throw cards.Error($"the row {Cards.Quote(_core.RowNames[row])} has no side to measure a range from. Remove the line.");
        if (data.Type != RowType.AtLeast)
            Add(new Address(Part.RangeBelow, row, -1));
        if (data.Type != RowType.AtMost)
            Add(new Address(Part.RangeAbove, row, -1));
    }

    private void Add(Address address)
    {
        if (!stoch.Elements.TryGetValue(address, out Element? element))
        {
            cards.RequireRoom(stoch.Elements.Count, Limits.MpsNames, "random entries");
            (string name, double value) = Describe(address);
            stoch.Elements.Add(address, element = new Element(address, name, value, cards.Line) { Stage = stoch.HomeStage(address) });
        }

        _found.Add(element);
    }

    private (string Name, double CoreValue) Describe(Address address)
    {
        (Part part, int row, int column) = address;
        return part switch
        {
            Part.Coefficient =>
                ($"{_core.ColumnNames[column]}:{_core.RowNames[row]}", _core.Entries.GetValueOrDefault((row, column)).Value),
            Part.Rhs => ($"rhs:{_core.RowNames[row]}", _core.Rows[row].Rhs),
            Part.RangeBelow => ($"below:{_core.RowNames[row]}", _core.Rows[row].Width),
            Part.RangeAbove => ($"above:{_core.RowNames[row]}", _core.Rows[row].Width),
            Part.Lower => ($"lower:{_core.ColumnNames[column]}", _core.Columns[column].Lower),
            _ => ($"upper:{_core.ColumnNames[column]}", _core.Columns[column].Upper),
        };
    }
}
