using Penstock.Cuts;

namespace Penstock.Lp.Highs;

/// <summary>
/// HiGHS behind the solver seam. Cuts are rows: a task starts with a few, and gains those that its solutions violate.
/// Edits go to a scaled copy of the program, and reach HiGHS in batches at the next solve. This file holds the edits and the solves.
/// </summary>
internal sealed partial class HighsSolver : LpSolver
{
    private const int Devex = 1, AnyEdgeWeights = -1, DualStrategy = 1, PrimalStrategy = 4, NoScaling = 0, Equilibration = 2;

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
        _checks = new Certificates(_scaled);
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

    public override void SetStateBounds(int state, double lower, double upper)
    {
        int j = Program.StateColumns[state];
        (lower, upper) = ScaledProgram.Uncross(ScaledProgram.Bound(lower) / _scaling.Column[j], ScaledProgram.Bound(upper) / _scaling.Column[j]);
        _editedColumns.Write(_scaled.ColumnLower, j, lower);
        _editedColumns.Write(_scaled.ColumnUpper, j, upper);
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

        if (effort == Effort.Refactor && _isLoaded)
        {
            Save(_start);
            _isLoaded = false;
        }

        if (_isLoaded)
            SendEdits();
        else
            Load(useBasis: effort != Effort.Cold);
        LpStatus status = RunOverPools(effort);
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
                (LpBound.Widen(Program.RowLower[i]) - shift) * _scaling.Row[i], (LpBound.Widen(Program.RowUpper[i]) - shift) * _scaling.Row[i]);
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

    // Each round adds a cut that was not a row before, so the rounds end.
    private LpStatus RunOverPools(Effort effort)
    {
        for (bool isFirst = true; ; isFirst = false)
        {
            LpStatus status = effort == Effort.Cold && isFirst ? LpStatus.Failed : RunAndRelax(effort);
            if (status == LpStatus.Failed && effort == Effort.Cold)
                status = RunCold();
            if (status is LpStatus.Failed or LpStatus.Infeasible || !AddViolatedCuts(alongRay: status == LpStatus.Unbounded))
                return status;
        }
    }

    // No cut stops the ray. What remains is whether any point satisfies them all.
    private LpStatus UnboundedIfFeasible(Effort effort)
    {
        double[] costs = [.. _scaled.Cost];
        Array.Clear(_scaled.Cost);
        _highs.SetCosts(0, _scaled.Cost);
        LpStatus status = RunOverPools(effort);
        costs.CopyTo(_scaled.Cost, 0);
        _highs.SetCosts(0, costs);
        return status == LpStatus.Optimal ? LpStatus.Unbounded : status;
    }

    // Presolve leaves no rays, and each of the simplex variants solves some programs that defeat the other.
    private LpStatus RunCold()
    {
        LpStatus status = LpStatus.Failed;
        for (int attempt = 0; attempt < 4 && status == LpStatus.Failed; attempt++)
        {
            _highs.ClearSolver();
            _hasBasis = false;
            _highs.Set("presolve", attempt == 0 ? "on" : "off");
            _highs.Set("simplex_scale_strategy", attempt == 1 ? NoScaling : Equilibration);
            _highs.Set("simplex_strategy", attempt == 3 ? PrimalStrategy : DualStrategy);
            status = RunAndRelax(Effort.Cold);
        }

        _highs.Set("presolve", "off");
        _highs.Set("simplex_scale_strategy", NoScaling);
        _highs.Set("simplex_strategy", DualStrategy);
        return status;
    }

    // What cannot be settled at the tight tolerance, such as a state just past a feasibility cut, gets the loose one.
    private LpStatus RunAndRelax(Effort effort)
    {
        LpStatus status = Run(effort, out bool mayRelax);
        if (!mayRelax || (status == LpStatus.Infeasible ? Objective > 2 * Certificates.Loose : status != LpStatus.Failed))
            return status;
        _highs.SetTolerance(Certificates.Loose);
        status = Run(effort, out _);
        _highs.SetTolerance(Certificates.Tight);
        return status;
    }

    private LpStatus Run(Effort effort, out bool mayRelax)
    {
        // Exact edge weights pay on a long run, but cost a solve per row whenever a basis is set or rows are added.
        _highs.Set("simplex_dual_edge_weight_strategy", _hasBasis ? Devex : AnyEdgeWeights);
        _highs.Set("simplex_iteration_limit", _scaled.IterationCap(effort == Effort.Warm ? 20 : 50));
        HighsStatus claim = _highs.Run();
        Runs++;
        Pivots += _highs.SimplexIterations;
        _hasBasis = _highs.HasBasis;
        mayRelax = claim != HighsStatus.IterationLimit;
        if (_duals.Length < _scaled.RowCount)
            _duals = new double[2 * _scaled.RowCount];

        bool isOpen = claim == HighsStatus.InfeasibleOrUnbounded;
        if (claim is HighsStatus.Optimal or HighsStatus.Unknown && ReadOptimum())
            return LpStatus.Optimal;
        if ((isOpen || claim == HighsStatus.Infeasible) && _highs.TryGetDualRay(_duals) && _checks.Margin(_duals) is > 0 and double margin)
        {
            Publish(margin, 1);
            return LpStatus.Infeasible;
        }

        bool isEndless = (isOpen || claim == HighsStatus.Unbounded) && _highs.TryGetPrimalRay(_values) && _checks.IsEndless(_values);
        return isEndless ? LpStatus.Unbounded : LpStatus.Failed;
    }

    private bool ReadOptimum()
    {
        _highs.GetSolution(_values, _duals);
        if (!_checks.IsOptimal(_values, _duals))
            return false;
        double objective = 0;
        for (int j = 0; j < _values.Length; j++)
            objective += _scaled.Cost[j] * _values[j];
        Publish(objective, 1 / _scaling.Objective);
        return true;
    }

    // A dual is the derivative by the row's bound, which a shift moves the other way.
    private void Publish(double objective, double unit)
    {
        Objective = objective * unit;
        for (int i = 0; i < ShiftSlopes.Length; i++)
            ShiftSlopes[i] = 0.0 - (_duals[i] * _scaling.Row[i] * unit);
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
