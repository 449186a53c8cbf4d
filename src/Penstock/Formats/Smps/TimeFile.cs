using Penstock.Formats.Mps;

namespace Penstock.Formats.Smps;

/// <summary>The stage of every row and column of a core file. The stage of an N row means nothing.</summary>
internal sealed record Staging(NameTable Periods, int[] RowStage, int[] ColumnStage)
{
    public int Count => Periods.Count;

    public string Quote(int stage) => Cards.Quote(Periods[stage]);

    /// <summary>Returns the column, if the row may use it.</summary>
    public int InOrder(MpsCore core, int row, int column, string path, int line) => ColumnStage[column] <= RowStage[row]
        ? column
        : throw new ModelException(Cards.Place(path, line)
            + $"the row {Cards.Quote(core.RowNames[row])} of the period {Quote(RowStage[row])} uses the column "
            + $"{Cards.Quote(core.ColumnNames[column])} of the later period {Quote(ColumnStage[column])}. "
            + "Move the row to that period, or correct the time file.");
}

/// <summary>Reads a time file: implicit, with the first column and row of each period, or explicit, with a period for every name.</summary>
internal sealed class TimeFile(Cards cards, MpsCore core)
{
    private const int Unassigned = -1;
    private readonly NameTable _periods = new();
    private readonly List<(int Column, int Row, int Line)> _starts = [];
    private readonly int[] _rows = [.. Enumerable.Repeat(Unassigned, core.Rows.Count)];
    private readonly int[] _columns = [.. Enumerable.Repeat(Unassigned, core.Columns.Count)];

    public static Staging Read(string path, MpsCore core) =>
        Cards.Read(path, InputFile.ReadUtf8(path), cards => new TimeFile(cards, core).Parse());

    private Staging Parse()
    {
        cards.IsName = name => core.HasName(name) || _periods.Contains(name);
        string? section = null;
        while (cards.MoveNext())
        {
            if (section is null or "TIME" && cards.Keyword(0, "TIME", "NAME", "PERIODS") is { } opening)
                section = opening is "PERIODS" ? opening : "TIME";
            else if (section is null or "TIME")
                throw cards.Error($"{cards.Quote(0)} stands where TIME or PERIODS should. Check that this is an SMPS time file.");
            else if (cards.Count == 1 && cards.Keyword(0, "ROWS", "COLUMNS") is { } list)
                section = list;
            else if (section is "PERIODS")
                ReadPeriod();
            else
                ReadAssignment(section is "ROWS");
        }

        if (_periods.Count == 0)
            throw cards.Error("no period is declared. List the first column, first row and name of each under PERIODS.");
        if (_starts.Count > 0)
            AssignByOrder();
        RequireAssigned(_columns, core.ColumnNames, "column", _ => true);
        RequireAssigned(_rows, core.RowNames, "row", row => core.Rows[row].Type != RowType.Free);
        return new Staging(_periods, _rows, _columns);
    }

    private void ReadPeriod()
    {
        bool isImplicit = _periods.Count == 0 ? cards.Count > 1 : _starts.Count > 0;
        cards.Expect(cards.Count == (isImplicit ? 3 : 1), isImplicit ? "first column, first row, period" : "the period's name alone");
        if (isImplicit)
        {
            int column = core.ColumnNames.Find(cards, 0, "column", "the core file");
            _starts.Add((column, core.RowNames.Find(cards, 1, "row", "the core file"), cards.Line));
        }

        if (_periods.Contains(cards[cards.Count - 1]))
            throw cards.Error($"the period {cards.Quote(cards.Count - 1)} is declared twice. Give each period a name of its own.");
        cards.RequireRoom(_periods.Count, Limits.Stages, "periods");
        _periods.Add(cards.Text(cards.Count - 1));
    }

    private void ReadAssignment(bool isRow)
    {
        if (_starts.Count > 0)
            throw cards.Error("PERIODS already gives first rows and columns. Remove ROWS and COLUMNS, or list only names under PERIODS.");
        cards.Expect(cards.Count == 2, isRow ? "row, period" : "column, period");
        int index = (isRow ? core.RowNames : core.ColumnNames).Find(cards, 0, isRow ? "row" : "column", "the core file");
        int stage = _periods.Find(cards, 1, "period", "PERIODS");
        int[] stages = isRow ? _rows : _columns;
        if (stages[index] != Unassigned && stages[index] != stage)
            throw cards.Error($"{cards.Quote(0)} is already in the period {Cards.Quote(_periods[stages[index]])}. Keep one.");
        stages[index] = stage;
    }

    private void AssignByOrder()
    {
        (int nextColumn, int nextRow) = (_columns.Length, _rows.Length);
        for (int stage = _starts.Count - 1; stage >= 0; stage--)
        {
            (int column, int row, _) = _starts[stage];

            // An N row may lie anywhere. It stands for the top in the first period; later, if out of order, for "no rows".
            if (core.Rows[row].Type == RowType.Free)
                row = stage == 0 ? 0 : row <= nextRow && FollowsPrevious(stage) ? row : nextRow;
            if (column > nextColumn || row > nextRow)
            {
                throw new ModelException(Cards.Place(cards.Path, _starts[stage + 1].Line)
                    + $"in the core file, the first {(column > nextColumn ? "column" : "row")} of {Cards.Quote(_periods[stage + 1])} "
                    + $"comes before that of {Cards.Quote(_periods[stage])}. "
                    + "Sort the core file by period, or write an explicit time file.");
            }

            _columns.AsSpan(column..nextColumn).Fill(stage);
            _rows.AsSpan(row..nextRow).Fill(stage);
            (nextColumn, nextRow) = (column, row);
        }
    }

    private bool FollowsPrevious(int stage)
    {
        (int row, int previous) = (_starts[stage].Row, _starts[stage - 1].Row);
        return core.Rows[previous].Type == RowType.Free ? row > 0 && row != previous : row > previous;
    }

    private void RequireAssigned(int[] stages, NameTable names, string kind, Func<int, bool> needsStage)
    {
        for (int index = 0; index < stages.Length; index++)
        {
            if (stages[index] != Unassigned || !needsStage(index))
                continue;
            throw new ModelException(Cards.Place(cards.Path, _starts.Count > 0 ? _starts[0].Line : cards.Line)
                + $"the {kind} {Cards.Quote(names[index])} belongs to no period. "
                + (_starts.Count > 0 ? $"Start the first period at the first {kind}." : $"List it under {kind.ToUpperInvariant()}S."));
        }
    }
}
