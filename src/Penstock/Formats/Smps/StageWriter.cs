using Penstock.Formats.Mps;
using Penstock.Modeling;

namespace Penstock.Formats.Smps;

/// <summary>Writes the core into one subproblem a stage, with a random variable for each number that the stoch file changes.</summary>
internal sealed class StageWriter
{
    private const int Absent = -1;
    private readonly Stochastics _stoch;
    private readonly MpsCore _core;
    private readonly Staging _staging;
    private readonly StageAssembler _assembler;

    /// <summary>Where each core row went. A random range gives its two sides a row each.</summary>
    private readonly (int First, int Second)[] _rows;

    private StageWriter(Stochastics stoch)
    {
        (_stoch, _core, _staging) = (stoch, stoch.Core, stoch.Staging);
        _assembler = new StageAssembler(_core.Path, Enumerable.Range(0, _staging.Count).Select(stage => _staging.Periods[stage]));
        _rows = new (int, int)[_core.Rows.Count];
    }

    public static AssembledStages Write(Stochastics stoch, List<Element>[] elements)
    {
        var writer = new StageWriter(stoch);
        writer.WriteColumns();
        writer.WriteRows();
        writer.WriteEntries();
        foreach (Element element in elements.SelectMany(stage => stage))
            writer.WriteRandom(element);
        return writer._assembler.Build();
    }

    private bool IsRandom(Part part, int row, int column) => _stoch.Elements.ContainsKey(new Address(part, row, column));

    private void WriteColumns()
    {
        foreach ((int index, Column column) in _core.Columns.Index())
        {
            _assembler.AddColumn(_staging.ColumnStage[index], column with
            {
                Lower = IsRandom(Part.Lower, -1, index) ? double.NegativeInfinity : column.Lower,
                Upper = IsRandom(Part.Upper, -1, index) ? double.PositiveInfinity : column.Upper,
            });
        }
    }

    private void WriteRows()
    {
        foreach ((int index, MpsRow data) in _core.Rows.Index())
        {
            MpsRow row = IsRandom(Part.Rhs, index, -1) ? data with { Rhs = 0 } : data;
            (string name, int stage) = (_core.RowNames[index], _staging.RowStage[index]);
            if (index == _core.Objective)
                _assembler.AddCost(0, StageAssembler.Constant, -row.Rhs);
            _rows[index] = row.Type == RowType.Free ? (Absent, Absent)
                : IsRandom(Part.RangeBelow, index, -1) || IsRandom(Part.RangeAbove, index, -1)
                    ? (_assembler.AddRow(stage, new Row(name, row.Rhs, double.PositiveInfinity)),
                        _assembler.AddRow(stage, new Row($"{name}:above", double.NegativeInfinity, row.Rhs)))
                : (_assembler.AddRow(stage, row.ToRow(name)), Absent);
        }
    }

    private void WriteEntries()
    {
        foreach (((int row, int column), MpsEntry entry) in _core.Entries)
        {
            if (entry.Value == 0 || IsRandom(Part.Coefficient, row, column))
                continue;
            if (row == _core.Objective)
                _assembler.AddCost(_staging.ColumnStage[column], column, entry.Value);
            else if (_rows[row].First != Absent)
                AddToRow(row, _staging.InOrder(_core, row, column, _core.Path, entry.Line), entry.Value, Term.None);
        }
    }

    private void WriteRandom(Element element)
    {
        (Part part, int row, int column) = element.Address;
        int random = _assembler.AddRandom(element.Stage, element.Name), home = _stoch.HomeStage(element.Address);
        if (_stoch.IsCost(element.Address))
        {
            if (part == Part.Coefficient && element.Stage < home)
                throw Mistimed(element, home);
            if (row == _core.Objective)
                _assembler.AddCost(element.Stage, column, part == Part.Rhs ? -1 : 1, random);
            return;
        }

        if (element.Stage > home || element.Stage < home && part == Part.Coefficient)
            throw Mistimed(element, home);
        int operand = StageAssembler.Constant;
        if (element.Stage < home)
            (operand, random) = (Remember(element, random), Term.None);
        switch (part)
        {
            case Part.Coefficient:
                AddToRow(row, _staging.InOrder(_core, row, column, _stoch.Path, element.Line), 1, random);
                break;
            case Part.Rhs:
                AddToRow(row, operand, -1, random);
                break;
            case Part.RangeBelow:
                _assembler.AddTerm(_rows[row].First, operand, 1, random);
                break;
            case Part.RangeAbove:
                _assembler.AddTerm(_rows[row].Second, operand, -1, random);
                break;
            default:
                string name = _core.ColumnNames[column];
                int bound = _assembler.AddRow(home, part == Part.Lower
                    ? new Row($"{name}:lower", 0, double.PositiveInfinity)
                    : new Row($"{name}:upper", double.NegativeInfinity, 0));
                _assembler.AddTerm(bound, column, 1);
                _assembler.AddTerm(bound, operand, -1, random);
                break;
        }
    }

    /// <summary>A column fixed at a value that is seen before its row's stage, so that a state carries it there.</summary>
    private int Remember(Element element, int random)
    {
        int column = _assembler.AddColumn(
            element.Stage, new Column($"{element.Name}:seen", double.NegativeInfinity, double.PositiveInfinity));
        int row = _assembler.AddRow(element.Stage, new Row($"{element.Name}:see", 0, 0));
        _assembler.AddTerm(row, column, 1);
        _assembler.AddTerm(row, StageAssembler.Constant, -1, random);
        return column;
    }

    private void AddToRow(int row, int column, double coefficient, int random)
    {
        _assembler.AddTerm(_rows[row].First, column, coefficient, random);
        if (_rows[row].Second != Absent)
            _assembler.AddTerm(_rows[row].Second, column, coefficient, random);
    }

    private ModelException Mistimed(Element element, int home) => _stoch.Error(
        element.Line,
        $"{Cards.Quote(element.Name)} is needed in the period {_staging.Quote(home)} but is drawn in {_staging.Quote(element.Stage)}. "
        + (element.Stage > home ? "Correct the period here or in the time file." : "Correct the period, or write the tree as SCENARIOS."));
}
