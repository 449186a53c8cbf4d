using Penstock.Cuts;

namespace Penstock.Lp.Highs;

/// <summary>
/// HiGHS behind the solver seam. Cuts are rows: a task starts with a few, and gains those that its solutions violate.
/// Edits go to a scaled copy of the program, and reach HiGHS in batches at the next solve. This file holds the edits.
/// </summary>
internal sealed partial class HighsSolver : LpSolver
{
    private readonly Scaling _scaling;
    private readonly ScaledProgram _scaled;
    private readonly Certificates _checks;
    private readonly HighsInstance _highs;
    private readonly double[] _appliedShifts, _values, _states;
    private readonly int[] _varyingRows;
    private double[] _duals = [];
    private Edited _editedCosts, _editedColumns, _editedRows;
    private bool _isLoaded, _hasBasis;

    public HighsSolver(LinearProgram program, Scaling? scaling = null)
        : base(program)
    {
        _scaling = scaling ?? new Scaling(program);
        _scaled = new ScaledProgram(program, _scaling.Column, _scaling.Row, _scaling.Objective);
        _checks = new Certificates(_scaled, WideColumns.Of(program, _scaling));
        (_appliedShifts, _values) = (new double[program.RowCount], new double[_scaled.ColumnCount]);
        _states = new double[program.StateColumns.Length];
        _varyingRows = Array.ConvertAll(program.VaryingEntries, RowOf);
        _cuts = new CutSet(_states.Length, program.FutureColumns.Length);
        _highs = new HighsInstance();
        _highs.Set("presolve", "off");
        _highs.Set("simplex_scale_strategy", NoScaling);
        _highs.SetTolerance(Certificates.Tight);
    }

    /// <summary>How many times HiGHS has been run.</summary>
    public long Runs { get; private set; }

    public override void SetCost(int varying, double cost)
    {
        int j = Program.VaryingCosts[varying];
        _editedCosts.Write(_scaled.Cost, j, ScaledProgram.Number(cost * _scaling.Column[j] * _scaling.Objective));
    }

    public override void SetEntry(int varying, double value)
    {
        int entry = Program.VaryingEntries[varying], row = _varyingRows[varying], column = Program.EntryColumn[entry];
        value = ScaledProgram.Number(value * _scaling.Row[row] * _scaling.Column[column]);
        if (_isLoaded && value != _scaled.EntryValue[entry])
            _highs.SetEntry(row, column, value);
        _scaled.EntryValue[entry] = value;
    }

    public override void SetStateBounds(int state, double lower, double upper) => SetBounds(Program.StateColumns[state], lower, upper);

    public override void SetBounds(int column, double lower, double upper)
    {
        double unit = _scaling.Column[column];
        (lower, upper) = ScaledProgram.Uncross(ScaledProgram.Bound(lower) / unit, ScaledProgram.Bound(upper) / unit);
        _editedColumns.Write(_scaled.ColumnLower, column, lower);
        _editedColumns.Write(_scaled.ColumnUpper, column, upper);
    }

    public override LpStatus Solve(Effort effort)
    {
        ApplyShifts();
        if (_scaled.CrossedBounds() is > 0 and double crossing)
        {
            Array.Clear(ShiftSlopes);
            Objective = crossing;
            return LpStatus.Infeasible;
        }

        if (!_isLoaded)
            BeginTask();
        else if (effort == Effort.Refactor)
            Reload();
        else
            SendEdits();
        LpStatus status = RunOverPools(effort);
        if (status == LpStatus.Optimal && Excess > Simplex.Tolerances.Unearned * (Math.Abs(Objective) + (1 / _scaling.Objective)))
            ShedUnearned();
        return status == LpStatus.Unbounded ? UnboundedIfFeasible(effort) : status;
    }

    public override void GetValues(Span<double> values)
    {
        for (int j = 0; j < Program.ColumnCount; j++)
            values[j] = ValueOf(j);
    }

    public override double GetStates(Span<double> states)
    {
        for (int k = 0; k < _states.Length; k++)
            states[k] = ValueOf(Program.StateColumns[k]);
        double future = 0;
        foreach (int j in Program.FutureColumns)
            future += ValueOf(j);
        return future;
    }

    public override void Dispose()
    {
        _highs.Dispose();
        base.Dispose();
    }

    // Adding zero turns a negative zero into a plain one.
    private double ValueOf(int column) => (_values[column] * _scaling.Column[column]) + 0.0;

    private int RowOf(int entry)
    {
        int row = Array.BinarySearch(Program.RowStart, entry);
        row = row < 0 ? ~row - 1 : row;
        while (Program.RowStart[row + 1] <= entry)
            row++;
        return row;
    }

    private void ApplyShifts()
    {
        for (int i = 0; i < Shifts.Length; i++)
        {
            if (Shifts[i] == _appliedShifts[i])
                continue;
            double shift = _appliedShifts[i] = ScaledProgram.Number(Shifts[i]);
            (double lower, double upper) = ScaledProgram.Uncross(
                (LpBound.Widen(Program.RowLower[i]) - shift) * _scaling.Row[i],
                (LpBound.Widen(Program.RowUpper[i]) - shift) * _scaling.Row[i]);
            _editedRows.Write(_scaled.RowLower, i, lower);
            _editedRows.Write(_scaled.RowUpper, i, upper);
        }
    }

    private void SendEdits()
    {
        if (_editedCosts.Take(out Range costs))
            _highs.SetCosts(costs.Start.Value, _scaled.Cost.AsSpan(costs));
        if (_editedColumns.Take(out Range columns))
            _highs.SetColumnBounds(columns.Start.Value, _scaled.ColumnLower.AsSpan(columns), _scaled.ColumnUpper.AsSpan(columns));
        if (_editedRows.Take(out Range rows))
            _highs.SetRowBounds(rows.Start.Value, _scaled.RowLower[rows], _scaled.RowUpper[rows]);
    }

    /// <summary>The stretch of an array that HiGHS has yet to be told of.</summary>
    private struct Edited
    {
        private int _first, _end;

        public void Write(Span<double> array, int at, double value)
        {
            if (array[at] != value)
                (_first, _end) = (_end == 0 ? at : Math.Min(_first, at), Math.Max(_end, at + 1));
            array[at] = value;
        }

        public bool Take(out Range range)
        {
            range = _first.._end;
            this = default;
            return range.End.Value > 0;
        }
    }
}
