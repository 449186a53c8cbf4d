using Penstock.Cuts;

namespace Penstock.Lp.Branching;

/// <summary>
/// Keeps a program's integer columns whole, behind the solver seam. HiGHS takes milliseconds to set up a search, so a short one is
/// first tried on the warm relaxation. Either way the answer is an optimum of the relaxation within tighter bounds: it has passed
/// that solver's checks, and its slopes are prices with the integers held. They are no cut; see <see cref="ShowRelaxedSlopes"/>.
/// </summary>
internal sealed class IntegerSolver : LpSolver
{
    // Any wider, and large coefficients would often turn the rest of a fraction into a real quantity: see Leaks.
    private const double Whole = 1e-12;
    private const double RelativeGap = 1e-10;

    private readonly LpSolver _relaxation;
    private readonly HighsSearch _highs;
    private readonly Pseudocosts _history;
    private readonly Leaks _leaks;
    private readonly int _mostNodes;
    private readonly double _unit;
    private readonly double[] _lower, _upper, _costs, _entries, _values, _best, _relaxedSlopes;
    private CutSet _cuts;
    private double _bound;
    private int _nodesLeft;

    /// <summary>Takes the relaxation over. A search that needs more than <paramref name="mostNodes"/> goes to HiGHS.</summary>
    public IntegerSolver(LpSolver relaxation, Scaling scaling, int mostNodes, Interruption interruption)
        : base(relaxation.Program)
    {
        (_relaxation, _highs, _mostNodes, _unit) = (relaxation, new HighsSearch(scaling, interruption), mostNodes, 1 / scaling.Objective);
        (_lower, _upper) = ([.. Program.ColumnLower], [.. Program.ColumnUpper]);
        (_costs, _entries) = ([.. Program.Cost], [.. Program.EntryValue]);
        (_values, _best) = (new double[Program.ColumnCount], new double[Program.ColumnCount]);
        _relaxedSlopes = new double[Program.RowCount];
        (_history, _leaks) = (new Pseudocosts(Program.ColumnCount), new Leaks(Program, scaling));
        _cuts = new CutSet(Program.StateColumns.Length, Program.FutureColumns.Length);
    }

    /// <summary>Whether to answer with the relaxation, whole or not.</summary>
    public bool Relaxes { get; set; }

    /// <summary>Whether the last solve was infeasible for want of whole values alone, which leaves no ray and no slopes.</summary>
    public bool LacksWholeValues { get; private set; }

    /// <summary>Whether the last optimum is in whole numbers, as it is unless the solver <see cref="Relaxes"/>.</summary>
    public bool IsWhole { get; private set; }

    /// <summary>How far the objective may lie above the true optimum. Bounds and cuts must take this off.</summary>
    public double Doubt { get; private set; }

    /// <summary>How far the objective lies above the relaxation's.</summary>
    public double Lift { get; private set; }

    private double Cutoff => double.IsInfinity(Objective) ? Objective : Objective - (RelativeGap * (Math.Abs(Objective) + _unit));

    /// <summary>Replaces the slopes of the last optimum by the relaxation's.</summary>
    public void ShowRelaxedSlopes() => _relaxedSlopes.CopyTo(ShiftSlopes, 0);

    public override void Start(CutSet cuts, Basis basis)
    {
        _history.Clear();
        _relaxation.Start(_cuts = cuts, basis);
    }

    public override void Save(Basis basis) => _relaxation.Save(basis);

    public override void SetCost(int varying, double cost) => _relaxation.SetCost(varying, _costs[Program.VaryingCosts[varying]] = cost);

    public override void SetEntry(int varying, double value) =>
        _relaxation.SetEntry(varying, _entries[Program.VaryingEntries[varying]] = value);

    public override void SetStateBounds(int state, double lower, double upper)
    {
        (_lower[Program.StateColumns[state]], _upper[Program.StateColumns[state]]) = (lower, upper);
        _relaxation.SetStateBounds(state, lower, upper);
    }

    public override LpStatus Solve(Effort effort)
    {
        Shifts.CopyTo(_relaxation.Shifts, 0);
        LpStatus status = _relaxation.Solve(effort);
        double relaxed = Objective = _relaxation.Objective;
        _relaxation.ShiftSlopes.CopyTo(_relaxedSlopes, 0);
        (LacksWholeValues, Doubt, Lift, Excess) = (false, 0, 0, 0);
        if (status is LpStatus.Infeasible or LpStatus.Failed || Relaxes)
        {
            LacksWholeValues = status == LpStatus.Infeasible && Array.Exists(Program.IntegerColumns, j => _lower[j] > _upper[j]);
            ShowRelaxedSlopes();
            if (status == LpStatus.Optimal)
                IsWhole = ColumnToBranchOn(_best) < 0;
            return status;
        }

        (Objective, _bound, _nodesLeft, IsWhole) = (double.PositiveInfinity, double.PositiveInfinity, _mostNodes, true);
        status = status == LpStatus.Unbounded ? SettleUnbounded()
            : !Explore() ? AskHighs()
            : double.IsFinite(Objective) ? LpStatus.Optimal : LpStatus.Infeasible;
        if (status == LpStatus.Optimal)
        {
            (Doubt, Lift) = (Math.Max(Objective - Math.Max(_bound, relaxed), 0), Objective - relaxed);
        }
        else
        {
            Array.Clear(ShiftSlopes);
            (Objective, LacksWholeValues) = (1, status == LpStatus.Infeasible);
        }

        return status;
    }

    public override void GetValues(Span<double> values) => _best.CopyTo(values);

    public override double GetStates(Span<double> states)
    {
        for (int k = 0; k < Program.StateColumns.Length; k++)
            states[k] = _best[Program.StateColumns[k]];
        double future = 0;
        foreach (int j in Program.FutureColumns)
            future += _best[j];
        return future;
    }

    public override void Dispose()
    {
        _relaxation.Dispose();
        base.Dispose();
    }

    // Reads the relaxation's solution, and returns the fractional column that promises most on both sides, or one that leaks, or -1.
    private int ColumnToBranchOn(double[] values)
    {
        _relaxation.GetValues(values);
        (int best, double most) = (_leaks.Find(values, _entries, Shifts), -1);
        foreach (int j in Program.IntegerColumns)
        {
            double value = values[j] = Math.Min(Math.Max(values[j], _lower[j]), _upper[j]), part = value - Math.Floor(value);
            double fraction = Math.Min(part, 1 - part), least = 1e-6 * _unit * fraction;
            if (fraction <= Whole * (1 + Math.Abs(value)))
                continue;
            double score = Math.Max(_history.Expect(j, -part), least) * Math.Max(_history.Expect(j, 1 - part), least);
            if (score > most)
                (best, most) = (j, score);
        }

        return best;
    }

    private void Accept()
    {
        (Objective, Excess) = (_relaxation.Objective, _relaxation.Excess);
        _relaxation.ShiftSlopes.CopyTo(ShiftSlopes, 0);
        _values.CopyTo(_best, 0);
        foreach (int j in Program.IntegerColumns)
            _best[j] = Math.Round(_best[j]) + 0.0;
    }

    // Depth first below the node that the relaxation has just solved. Returns false if the search must be given up.
    private bool Explore(bool isCold = false)
    {
        double objective = _relaxation.Objective;
        bool isBeaten = objective >= Cutoff;
        if (!isBeaten && ColumnToBranchOn(_values) is >= 0 and int j)
        {
            (double value, double lower, double upper) = (_values[j], _lower[j], _upper[j]);

            // A column that is held can leak only from within the basis, which it never enters from a cold start.
            if (lower == upper)
                return !isCold && Follow(_relaxation.Solve(Effort.Cold), isCold: true);
            double down = Math.Min(Math.Floor(value), upper - 1);
            bool isDone = value - down < 0.5
                ? Descend(j, value, lower, down, objective) && Descend(j, value, down + 1, upper, objective)
                : Descend(j, value, down + 1, upper, objective) && Descend(j, value, lower, down, objective);
            _relaxation.SetBounds(j, _lower[j] = lower, _upper[j] = upper);
            return isDone;
        }

        if (!isBeaten)
            Accept();
        _bound = Math.Min(_bound, objective);
        return true;
    }

    private bool Descend(int column, double value, double lower, double upper, double parent)
    {
        if (parent >= Cutoff)
            _bound = Math.Min(_bound, parent);
        if (parent >= Cutoff || lower > upper)
            return true;
        if (_nodesLeft-- <= 0)
            return false;
        _relaxation.SetBounds(column, _lower[column] = lower, _upper[column] = upper);
        LpStatus status = SolveNode();
        if (status == LpStatus.Optimal)
            _history.Note(column, Math.Clamp(value, lower, upper) - value, _relaxation.Objective - parent);
        return Follow(status, isCold: false);
    }

    private bool Follow(LpStatus status, bool isCold) => status == LpStatus.Infeasible || (status == LpStatus.Optimal && Explore(isCold));

    private LpStatus SolveNode() =>
        _relaxation.Solve(Effort.Warm) is var status and not LpStatus.Failed ? status : _relaxation.Solve(Effort.Cold);

    // With rational data, a ray of the relaxation is one of the integer program too, if that has a point at all.
    private LpStatus SettleUnbounded()
    {
        LinearProgram program = Snapshot() with { Cost = new double[_costs.Length] };
        LpStatus status = _highs.Solve(program, _cuts, presolve: true, _values, out _);
        if (status != LpStatus.Optimal)
            status = _highs.Solve(program, _cuts, presolve: false, _values, out _);
        return status == LpStatus.Optimal ? LpStatus.Unbounded : status;
    }

    // Presolve is not trusted with a verdict of infeasibility, and no bound is that a known solution refutes.
    private LpStatus AskHighs()
    {
        LinearProgram program = Snapshot();
        foreach (bool presolve in (ReadOnlySpan<bool>)[true, false])
        {
            LpStatus status = _highs.Solve(program, _cuts, presolve, _values, out _bound);
            if (status == LpStatus.Optimal && TryHolding() && _bound <= Objective + (1e-7 * (Math.Abs(Objective) + _unit)))
                return status;
            if (status == LpStatus.Infeasible && !presolve && !double.IsFinite(Objective))
                return status;
        }

        return LpStatus.Failed;
    }

    // Solves for the other columns with the integers at their rounded values.
    private bool TryHolding()
    {
        foreach (int j in Program.IntegerColumns)
            _relaxation.SetBounds(j, Math.Round(_values[j]), Math.Round(_values[j]));
        bool holds = Holds(SolveNode()) || Holds(_relaxation.Solve(Effort.Cold));
        if (holds && _relaxation.Objective < Objective)
            Accept();

        foreach (int j in Program.IntegerColumns)
            _relaxation.SetBounds(j, _lower[j], _upper[j]);
        return holds;
    }

    private bool Holds(LpStatus status)
    {
        if (status == LpStatus.Optimal)
            _relaxation.GetValues(_values);
        return status == LpStatus.Optimal && _leaks.Find(_values, _entries, Shifts) < 0;
    }

    private LinearProgram Snapshot() => Program with
    {
        Cost = _costs,
        EntryValue = _entries,
        ColumnLower = _lower,
        ColumnUpper = _upper,
        RowLower = [.. Program.RowLower.Select((bound, i) => bound - Shifts[i])],
        RowUpper = [.. Program.RowUpper.Select((bound, i) => bound - Shifts[i])],
    };
}
