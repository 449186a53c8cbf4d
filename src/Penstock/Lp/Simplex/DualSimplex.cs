using System.Runtime.CompilerServices;
using Penstock.Cuts;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>How the basis is held.</summary>
internal enum FactorKind
{
    Auto,
    Dense,
    Sparse,
}

/// <summary>Creates the managed simplex at the widest vectors that the CPU has.</summary>
internal static class DualSimplex
{
    /// <summary>Up to here, the basis is held as a dense inverse: see docs/performance.md.</summary>
    public const int LargestDenseBasis = 96;

    public static Type WidestLanes =>
        Lanes.Widest switch { 8 => typeof(Lanes8), 4 => typeof(Lanes4), 2 => typeof(Lanes2), _ => typeof(Lanes1) };

    public static LpSolver Create(LinearProgram program, FactorKind factor = FactorKind.Auto) =>
        Create(new SimplexProgram(program, new Scaling(program)), factor);

    public static LpSolver Create(SimplexProgram program, FactorKind factor = FactorKind.Auto) =>
        Lanes.Widest == 8 ? new DualSimplex<Lanes8>(program, factor)
        : Lanes.Widest == 4 ? new DualSimplex<Lanes4>(program, factor)
        : Lanes.Widest == 2 ? new DualSimplex<Lanes2>(program, factor)
        : new DualSimplex<Lanes1>(program, factor);
}

/// <summary>
/// A dual simplex for programs that are solved again and again. Its variables have piecewise-linear costs (see <see cref="Piece"/>),
/// and its rows are the program's own plus a few slots for cuts that bind. It tracks each variable's price, the row duals times
/// its column, in place of a reduced cost. This file holds the data, the edits and the outer loop.
/// </summary>
internal sealed unsafe partial class DualSimplex<T> : LpSolver
    where T : struct, ILanes<T>
{
    // A measured crossover.
    private const int WidestDenseRow = 48;
    private const int MostRounds = 24;

    private readonly Arena _memory = new();
    private readonly SimplexProgram _program;
    private readonly BasisFactor _factor;
    private readonly int _n, _m, _states, _linked, _capacity;

    // The leading columns that the slopes of cuts multiply: the states, and under a premium the other cost-to-go columns too.
    private readonly int _sloped;

    // The matrix. Rows from _firstDense on are also held in full, over the first _denseWidth columns.
    private readonly int* _rowStart, _rowIndex, _columnStart, _columnIndex;
    private readonly double* _rowValue, _columnValue, _dense;
    private readonly int _firstDense, _denseWidth;
    private readonly bool _isNarrow;
    private readonly double* _rowScale, _columnScale, _appliedShift;

    // By variable. A basic variable has infinite slopes, which hides it from the ratio test, and its value is in _basic.
    private readonly int* _first, _last, _at, _position;
    private readonly double* _value, _price, _down, _up, _priceShift, _pivotRow;
    private Piece* _pieces;

    // By basis position. The bounds have the tolerance folded in.
    private readonly int* _head;
    private readonly double* _basic, _lower, _upper, _weight, _column, _products;
    private readonly IndexedVector _rhs, _rho;

    private CutSet _cuts;
    private int _rows, _iterationsLeft;
    private bool _needsFactor, _needsPrices, _needsValues, _isFresh, _isShifted;

    public DualSimplex(SimplexProgram program, FactorKind factor)
        : base(program.Source)
    {
        _program = program;
        int parts = Program.FutureColumns.Length;
        (_n, _m, _states) = (program.Width, Program.RowCount, Program.StateColumns.Length);
        _linked = _states + parts;
        _sloped = Program.HasPremium ? _linked - 1 : _states;

        // At most one cut binds for each linked column, and one more is admitted from each pool at a time.
        _capacity = Arena.Pad(_m + _linked + parts + 2);
        int slots = _capacity - _m, variables = _n + _capacity;
        bool isDense = factor == FactorKind.Dense || (factor == FactorKind.Auto && _m + _linked <= DualSimplex.LargestDenseBasis);
        _factor = isDense ? new DenseInverse<T>(_capacity) : new SparseLu(_capacity);

        _rowStart = _memory.Copy<int>(program.RowStart);
        _rowIndex = _memory.Copy<int>(program.RowIndex);
        _rowValue = _memory.Copy<double>(program.RowValue);
        _columnStart = _memory.Copy<int>(program.ColumnStart);
        _columnIndex = _memory.Copy<int>(program.ColumnIndex);
        _columnValue = _memory.Copy<double>(program.ColumnValue);
        _rowScale = _memory.Copy<double>(program.Scaling.Row);
        _columnScale = _memory.Copy<double>(Array.ConvertAll(program.Original, j => program.Scaling.Column[j]));
        _appliedShift = _memory.Take<double>(_m);
        _isNarrow = _n <= WidestDenseRow;
        (_firstDense, _denseWidth) = _isNarrow ? (0, _n) : (_m, Arena.Pad(_sloped));
        _dense = _memory.Take<double>((long)(_capacity - _firstDense) * _denseWidth) - ((long)_firstDense * _denseWidth);
        for (int i = _firstDense; i < _m; i++)
        {
            for (int e = _rowStart[i]; e < _rowStart[i + 1]; e++)
                DenseRow(i)[_rowIndex[e]] = _rowValue[e];
        }

        _pieces = _memory.Take<Piece>(program.Pieces.Length + (2 * slots));
        program.Pieces.CopyTo(new Span<Piece>(_pieces, program.Pieces.Length));
        int[] slotPieces = Array.ConvertAll(Indices.Below(slots), slot => program.Pieces.Length + (2 * slot));
        _first = _memory.Copy<int>([.. program.First, .. slotPieces]);
        _last = _memory.Copy<int>([.. program.Last, .. Array.ConvertAll(slotPieces, first => first + 1)]);

        _at = _memory.Take<int>(variables);
        _position = _memory.Take<int>(variables);
        _value = _memory.Take<double>(variables);
        _price = _memory.Take<double>(variables);
        _down = _memory.Take<double>(variables);
        _up = _memory.Take<double>(variables);
        _priceShift = _memory.Take<double>(variables);
        _pivotRow = _memory.Take<double>(variables);
        _head = _memory.Take<int>(_capacity);
        _basic = _memory.Take<double>(_capacity);
        _lower = _memory.Take<double>(_capacity);
        _upper = _memory.Take<double>(_capacity);
        _weight = _memory.Take<double>(_capacity);
        _column = _memory.Take<double>(_capacity);
        _products = _memory.Take<double>(_capacity);
        _rhs = new IndexedVector(_memory, _capacity);
        _rho = new IndexedVector(_memory, _capacity);

        _gaps = _memory.Take<double>(variables);
        _list = _memory.Take<int>(variables);
        _points = _memory.Take<int>(variables);
        _inverses = _memory.Take<double>(variables + 8);
        _ratios = _memory.Take<double>(variables + 8);
        _reaches = _memory.Take<double>(variables);
        _flips = _memory.Take<Flip>(program.Pieces.Length + (Piece.BoxLength * variables));
        _slots = _memory.Take<Slot>(slots) - _m;
        _point = _memory.Take<double>(_linked);
        _entries = _memory.Take<double>(_linked + 1);
        _replacement = _memory.Take<int>(_capacity);
        _matrix = NewBasisMatrix();
        _futureTolerance = parts == 0 ? 0 : Tolerances.Primal / (parts * _columnScale[_states] * program.Scaling.Objective);
        _cuts = new CutSet(_states, parts);
        StartCold();
    }

    private int PaddedRows => Arena.Pad(_rows);

    public override void SetCost(int varying, double cost)
    {
        int j = _program.Variable[Program.VaryingCosts[varying]];
        cost *= _columnScale[j] * _program.Scaling.Objective;
        if (cost != _pieces[_first[j]].Cost)
            Rewrite(j, _pieces[_first[j]].Point, _pieces[_last[j]].Point, cost);
    }

    public override void SetStateBounds(int state, double lower, double upper)
    {
        double factor = 1 / _columnScale[state];
        Rewrite(state, LpBound.Widen(lower) * factor, LpBound.Widen(upper) * factor, _pieces[_first[state]].Cost);
    }

    // The states are the first variables, and the others are edited alike.
    public override void SetBounds(int column, double lower, double upper) => SetStateBounds(_program.Variable[column], lower, upper);

    public override void SetEntry(int varying, double value)
    {
        (int row, int j, int inRow, int inColumn) = _program.VaryingEntries[varying];
        value *= _rowScale[row] * _columnScale[j];
        if (value == _rowValue[inRow])
            return;
        _rowValue[inRow] = _columnValue[inColumn] = value;
        if (row >= _firstDense)
            DenseRow(row)[j] = value;
        _needsFactor |= _position[j] >= 0;
        _needsPrices = _needsValues = true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override LpStatus Solve(Effort effort)
    {
        if (_program.HasCrossedBounds)
        {
            Array.Clear(ShiftSlopes);
            Objective = 1;
            return LpStatus.Infeasible;
        }

        if (effort == Effort.Cold)
            StartCold();
        _needsFactor |= effort == Effort.Refactor;
        _iterationsLeft = (1000 + (20 * (_n + _capacity))) * (effort == Effort.Warm ? 1 : 4);
        _perturbation = effort == Effort.Cold ? 10 * FirstPerturbation : FirstPerturbation;
        (_pivotThreshold, _steepPivotsLeft) = (Tolerances.Pivot, 4 * _program.Steep.Length);
        LpStatus status = Run();
        if (status != LpStatus.Optimal)
        {
            RemovePriceShifts();
            _needsFactor = true;
        }

        return status;
    }

    public override void GetValues(Span<double> values)
    {
        int[] original = _program.Original;
        for (int j = 0; j < original.Length; j++)
            values[original[j]] = (_value[j] * _columnScale[j]) + 0.0;
        foreach (MergedColumn merged in _program.Merged)
            values[merged.Column] = merged.ValueAt(_value[_n + merged.Row]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override double GetStates(Span<double> states)
    {
        double future = 0;
        for (int k = 0; k < _states; k++)
            states[k] = _point[k];
        for (int j = _states; j < _linked; j++)
            future += _point[j];
        return future;
    }

    // Each round repairs whatever the last one found wrong. Nearly every solve ends in the first.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Run()
    {
        for (int round = 0; round < MostRounds; round++)
        {
            bool isLate = round >= MostRounds / 3;
            if (_needsFactor)
                Refactor();
            if (_needsPrices && MakeDualFeasible(isLate) is var start and not LpStatus.Optimal)
                return start == LpStatus.Unbounded ? UnboundedIfFeasible() : start;
            if (_needsValues)
                ComputeValues();
            else
                ApplyShifts();

            LpStatus status = Iterate();
            if (status == LpStatus.Failed)
                return status;
            if (status == LpStatus.Infeasible)
                return ProveInfeasible() ? status : LpStatus.Failed;
            if (_isShifted)
                RemovePriceShifts();
            else if (Verify(isLate))
                return status;
            else
                _needsFactor = true;
        }

        return LpStatus.Failed;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rewrite(int j, double lower, double upper, double cost)
    {
        _last[j] = _first[j] + Piece.WriteBox(new Span<Piece>(_pieces + _first[j], Piece.BoxLength), lower, upper, cost) - 1;
        Settle(j, _at[j]);
        _needsPrices = _needsValues = true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* DenseRow(nint row) => _dense + (row * _denseWidth);
}
