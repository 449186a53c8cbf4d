using Penstock.Modeling;

namespace Penstock.Formats.Mps;

/// <summary>Collects the named sets of the RHS, RANGES and BOUNDS sections, and applies them once the file is read.</summary>
internal sealed class MpsVectors(Cards cards, MpsCore core)
{
    private readonly Section _rhs = new("RHS", core.RhsSets);
    private readonly Section _ranges = new("RANGES", core.RangeSets);
    private readonly Section _bounds = new("BOUNDS", new NameTable());

    public void ReadRowValues(bool isRange)
    {
        cards.Expect(cards.Count <= 5, "set, row, value, and perhaps a second row and value");
        int first = cards.Count % 2;
        if (first == 0 && !core.RowNames.Contains(cards[0]))
            cards.Expect(!core.RowNames.Contains(cards[1]) || MpsNumber.TryParse(cards[1], out _), "set, row, value");
        Set set = (isRange ? _ranges : _rhs).Select(cards, first - 1);
        for (int field = first; field < cards.Count; field += 2)
        {
            int row = core.RowNames.Find(cards, field, "row", "ROWS");
            double value = cards.Number(field + 1);
            bool lifts = core.Rows[row].Type == (value > 0 ? RowType.AtMost : RowType.AtLeast);
            Put(set, "", row, isRange || lifts ? value : cards.Finite(field + 1), field);
        }
    }

    public void ReadBound()
    {
        string type = cards.Keyword(0, "UP", "LO", "FX", "FR", "MI", "PL", "BV", "LI", "UI") ?? throw cards.Error(
            cards.Keyword(0, "SC", "SI") is null
                ? $"{cards.Quote(0)} is not a bound type. Write UP, LO, FX, FR, MI, PL, BV, LI or UI."
                : $"semi-continuous bounds ({cards.Text(0)}) are not supported. Model the gap above zero with a binary variable.");
        bool valued = type is not ("FR" or "MI" or "PL" or "BV");
        cards.Expect(cards.Count <= 4 && cards.Count >= (valued ? 3 : 2), valued ? "type, set, column, value" : "type, set, column");

        // Three fields leave out either the set or the value.
        bool named = cards.Count == 4 || cards.Count == 3 && (valued
            ? !core.ColumnNames.Contains(cards[1]) && core.ColumnNames.Contains(cards[2])
            : core.ColumnNames.Contains(cards[2]) || !core.ColumnNames.Contains(cards[1]));
        int field = named ? 2 : 1;
        cards.Expect(!valued || field + 1 < cards.Count, "type, set, column, value");
        int column = core.ColumnNames.Find(cards, field, "column", "COLUMNS");
        double value = field + 1 < cards.Count ? cards.Number(field + 1) : 0;
        bool lifts = value > 0 ? type is "UP" or "UI" : type is "LO" or "LI";
        Put(_bounds.Select(cards, named ? 1 : -1), type, column, !valued ? 0 : lifts ? value : cards.Finite(field + 1), field);
    }

    public void Apply()
    {
        foreach (((_, int row), double value) in Agreed(_rhs))
            core.Rows[row] = core.Rows[row] with { Rhs = value };
        foreach (((_, int row), double value) in Agreed(_ranges))
        {
            if (core.Rows[row].Type == RowType.Free || double.IsInfinity(core.Rows[row].Rhs))
                throw Error(_ranges.Sets[0], $"{Cards.Quote(core.RowNames[row])} has no side to measure a range from. Remove the range.");
            core.Rows[row] = core.Rows[row] with { Range = value };
        }

        ApplyBounds();
    }

    private void ApplyBounds()
    {
        bool[] bounded = new bool[core.Columns.Count], hasLower = new bool[core.Columns.Count];
        foreach (((string type, int index), double value) in Agreed(_bounds))
        {
            Column column = core.Columns[index];
            column = type switch
            {
                "UP" or "UI" => column with { Upper = value },
                "LO" or "LI" => column with { Lower = value },
                "FX" => column with { Lower = value, Upper = value },
                "FR" => column with { Lower = double.NegativeInfinity, Upper = double.PositiveInfinity },
                "MI" => column with { Lower = double.NegativeInfinity },
                "PL" => column with { Upper = double.PositiveInfinity },
                _ => column with { Lower = 0, Upper = 1 },
            };
            core.Columns[index] = column with { IsInteger = column.IsInteger || type is "BV" or "LI" or "UI" };
            bounded[index] = true;
            hasLower[index] |= type is not ("UP" or "UI" or "PL");
        }

        int[] negative = ColumnsWhere(index => !hasLower[index] && core.Columns[index].Upper < 0);
        foreach (int index in negative)
            core.Columns[index] = core.Columns[index] with { Lower = double.NegativeInfinity };
        Warn(negative, "a negative upper bound without a lower one makes the lower bound minus infinity", "State it with MI or LO.");
        Warn(
            ColumnsWhere(index => core.Columns[index].IsInteger && !bounded[index]),
            "an integer column without bounds runs from 0 to infinity, where some solvers take it as binary",
            "Say which with PL or BV.");
    }

    private int[] ColumnsWhere(Func<int, bool> test) => [.. Enumerable.Range(0, core.Columns.Count).Where(test)];

    private void Warn(int[] columns, string convention, string remedy)
    {
        if (columns.Length == 0)
            return;
        string others = columns.Length > 1 ? FormattableString.Invariant($" and {columns.Length - 1} more") : "";
        core.Warnings.Add($"{core.Path}: {convention} ({Cards.Quote(core.ColumnNames[columns[0]])}{others}). {remedy}");
    }

    private void Put(Set set, string type, int index, double value, int field)
    {
        if (!set.Values.TryAdd((type, index), value) && set.Values[(type, index)] != value)
            throw cards.Error($"{cards.Quote(field)} already has another value in this set. Keep one.");
    }

    /// <summary>Solvers variously take the first set, the last, or all of them merged, so sets that differ leave the model open.</summary>
    private Dictionary<(string Type, int Index), double> Agreed(Section section)
    {
        if (section.Sets is not [Set first, ..])
            return [];
        foreach (Set other in section.Sets.Skip(1))
        {
            if (other.Values.Count != first.Values.Count
                || other.Values.Any(pair => !first.Values.TryGetValue(pair.Key, out double value) || value != pair.Value))
            {
                throw Error(other, $"the {section.Title} set {Cards.Quote(other.Name)} differs from {Cards.Quote(first.Name)}, and "
                    + "the file does not say which applies. Remove the one not meant or, if both apply together, give them one name.");
            }
        }

        return first.Values;
    }

    private ModelException Error(Set set, string message) => new(Cards.Place(core.Path, set.Line) + message);

    private sealed record Set(string Name, int Line)
    {
        public Dictionary<(string Type, int Index), double> Values { get; } = [];
    }

    private sealed record Section(string Title, NameTable Names)
    {
        private int _current = -1;

        public List<Set> Sets { get; } = [];

        /// <summary>The set named in a field. A line without a name (field -1) continues the set above.</summary>
        public Set Select(Cards cards, int field)
        {
            if (field < 0 && _current >= 0)
                return Sets[_current];
            ReadOnlySpan<char> name = field < 0 ? "" : cards[field];
            if ((_current = Names.IndexOf(name)) < 0)
            {
                cards.RequireRoom(Sets.Count, Limits.MpsSets, $"{Title} sets");
                _current = Names.Add(name.ToString());
                Sets.Add(new Set(Names[_current], cards.Line));
            }

            return Sets[_current];
        }
    }
}
