using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;
using Penstock.Numerics;

namespace Penstock.Lp.Parametric;

/// <summary>
/// The bi-objective parametric simplex. It keeps the reduced costs of both objectives, so it knows the weight at which its basis
/// stops being optimal, and pivots there. The program is held as Ax − logicals = 0, and may gain cuts over its first columns.
/// This file holds the data, the edits and what can be read.
/// </summary>
internal sealed unsafe partial class ParametricSimplex
{
    private const int LargestDenseBasis = 64, MostRounds = 20;
    private const byte CanRise = 1, CanFall = 2;

    private readonly Arena _memory = new();
    private readonly BasisFactor _factor;
    private readonly CancellationToken _stop;
    private readonly int _columns, _n, _m, _capacity;
    private readonly int[] _rowStart, _rowIndex, _columnStart, _columnIndex;
    private readonly double[] _rowValue, _columnValue;

    // By variable: columns, padding up to _n, then logicals.
    private readonly double* _lower, _upper, _value, _cost1, _cost2, _reduced1, _reduced2, _pivotRow, _guide;
    private readonly int* _position, _list;
    private readonly byte* _freedom;

    // By basis position.
    private readonly int* _head;
    private readonly double* _column, _products, _edge, _nudge;
    private readonly IndexedVector _rhs, _rho;

    private RandomStream _random = new(1);
    private int _rows;

    /// <param name="source">The program.</param>
    /// <param name="linked">How many of the first columns cuts may use; zero if there will be no cuts.</param>
    /// <param name="stop">Ends any solve with an <see cref="OperationCanceledException"/>.</param>
    public ParametricSimplex(TwoCostProgram source, int linked, CancellationToken stop)
    {
        LinearProgram program = source.Program;
        (_columns, _n, _m, _rows, _stop) = (program.ColumnCount, Arena.Pad(program.ColumnCount), program.RowCount, program.RowCount, stop);
        (_linked, _cutWidth) = (linked, Arena.Pad(linked));
        _capacity = Arena.Pad(_m + 1 + (linked == 0 ? 0 : linked + (linked / 2) + (4 * SpareCuts)));
        _factor = _m <= Math.Max(LargestDenseBasis, linked) ? Widest.DenseInverse(_capacity) : new SparseLu(_capacity);
        (_rowStart, _rowIndex, _rowValue) = (program.RowStart, program.EntryColumn, program.EntryValue);
        (_columnStart, _columnIndex, _columnValue) = Transpose(program);

        int variables = _n + _capacity;
        _lower = Fill(program.ColumnLower, program.RowLower);
        _upper = Fill(program.ColumnUpper, program.RowUpper);
        _cost1 = Fill(program.Cost, []);
        _cost2 = Fill(source.SecondCost, []);
        _value = Fill([], []);
        _reduced1 = Fill([], []);
        _reduced2 = Fill([], []);
        _pivotRow = Fill([], []);
        _guide = Fill([], []);
        _position = _memory.Take<int>(variables);
        _list = _memory.Take<int>(variables + 1);
        _freedom = _memory.Take<byte>(variables);
        _head = _memory.Take<int>(_capacity);
        _column = _memory.Take<double>(_capacity);
        _products = _memory.Take<double>(_capacity);
        _edge = _memory.Take<double>(_capacity);
        _nudge = _memory.Take<double>(_capacity);
        (_rhs, _rho) = (new IndexedVector(_memory, _capacity), new IndexedVector(_memory, _capacity));
        _cutEntries = _memory.Take<double>((long)(_capacity - _m) * _cutWidth);
        long entries = _rowIndex.Length + _capacity + ((long)(_capacity - _m) * linked);
        _matrix = new BasisMatrix
        {
            Start = _memory.Take<int>(_capacity + 1),
            Row = _memory.Take<int>(entries),
            Value = _memory.Take<double>(entries),
        };

        for (int j = 0; j < _n; j++)
            RestNear(j, 0);
        for (int i = 0; i < _m; i++)
            (_head[i], _position[_n + i], _edge[i]) = (_n + i, i, 1);

        double* Fill(ReadOnlySpan<double> ofColumns, ReadOnlySpan<double> ofRows)
        {
            double* vector = _memory.Take<double>(variables);
            ofColumns.CopyTo(new Span<double>(vector, _n));
            ofRows.CopyTo(new Span<double>(vector + _n, _capacity));
            return vector;
        }
    }

    /// <summary>The weight at which the basis is optimal.</summary>
    public double Weight { get; private set; }

    /// <summary>The violation that makes a variable leave, and the smallest pivot. It grows if the basis keeps breaking down.</summary>
    public double Tolerance { get; private set; } = Tolerances.Primal;

    /// <summary>The violation that is accepted when no pivot can remove it.</summary>
    public double Concession { get; set; } = 10 * Tolerances.Primal;

    /// <summary>Basis changes and bound flips so far.</summary>
    public long Pivots { get; private set; }

    /// <summary>The columns' values, valid until the next call.</summary>
    public ReadOnlySpan<double> Values => new(_value, _columns);

    /// <summary>Both objectives at <see cref="Values"/>.</summary>
    public (double First, double Second) Objectives
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        get
        {
            double first = 0, second = 0;
            for (nint j = 0; j < _columns; j++)
                (first, second) = (first + (_cost1[j] * _value[j]), second + (_cost2[j] * _value[j]));
            return (first, second);
        }
    }

    private int Variables => _n + _rows;

    /// <summary>The error for a program on which the simplex makes no headway.</summary>
    public static SolverException Stuck() => new(
        "The frontier could not be traced reliably: the simplex stalled, or its answer failed a check. " +
        "Try another method, or rescale the model so that its coefficients span fewer orders of magnitude.");

    /// <summary>Sets the bounds of the columns, and after them of the rows, for the next <see cref="Solve"/>.</summary>
    public void SetBounds(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        lower[.._columns].CopyTo(new Span<double>(_lower, _columns));
        upper[.._columns].CopyTo(new Span<double>(_upper, _columns));
        lower[_columns..].CopyTo(new Span<double>(_lower + _n, _m));
        upper[_columns..].CopyTo(new Span<double>(_upper + _n, _m));
    }

    /// <summary>Optimises one weight, from the current basis. After <see cref="LpStatus.Unbounded"/> a ray is proposed.</summary>
    /// <exception cref="SolverException">No answer passed its checks.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LpStatus Solve(double weight)
    {
        (Weight, _stalls) = (weight, 0);
        for (int i = _m; i < _rows; i++)
            _upper[_n + i] = -_held[i - _m].Constant;
        for (int round = 0; round < MostRounds; round++)
        {
            for (int j = 0; j < Variables; j++)
            {
                if (_position[j] < 0)
                    Rest(j, atUpper: _freedom[j] == 0 ? Reduced(j) < 0 : _freedom[j] == CanFall);
            }

            if (!Refresh())
                ComputeValues();
            LpStatus status = RestoreFeasibility();
            status = status == LpStatus.Optimal ? Improve() : status;
            if (status is LpStatus.Infeasible or LpStatus.Unbounded || (status == LpStatus.Optimal && AreRowsSatisfied()))
                return status;
            _needsFactor = true;
            if (round > 0)
                Loosen();
        }

        throw Stuck();
    }

    /// <summary>
    /// Lists the bounds, numbered as in <see cref="SetBounds"/>, that prove the last answer. The sum of price times bound is the least
    /// that the objective at the current weight can be. After an infeasible solve it is positive, as no feasible bounds allow.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int GetProof(bool isInfeasible, Span<(int Variable, bool IsUpper, double Price)> proof)
    {
        int count = 0;
        for (int j = 0, end = _n + _m; j < end; j++)
        {
            double price = isInfeasible ? _guide[j] : _position[j] < 0 ? Reduced(j) : 0;
            if (price == 0)
                continue;

            // A price that is only noise stays with the bound that its variable is at.
            bool isUpper =
                _freedom[j] is CanRise or CanFall && Math.Abs(price) <= Tolerances.DualLimit ? _freedom[j] == CanFall : price < 0;
            if (double.IsFinite(isUpper ? _upper[j] : _lower[j]))
                proof[count++] = (j < _n ? j : j - _n + _columns, isUpper, price);
        }

        return count;
    }

    private static (int[] Start, int[] Index, double[] Value) Transpose(LinearProgram program)
    {
        var start = new int[Arena.Pad(program.ColumnCount) + 1];
        foreach (int j in program.EntryColumn)
            start[j + 1]++;
        for (int j = 1; j < start.Length; j++)
            start[j] += start[j - 1];
        (int[] next, int[] index, double[] value) = ([.. start], new int[start[^1]], new double[start[^1]]);
        for (int i = 0; i < program.RowCount; i++)
        {
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
            {
                int at = next[program.EntryColumn[e]]++;
                (index[at], value[at]) = (i, program.EntryValue[e]);
            }
        }

        return (start, index, value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Reduced(nint j) => (Weight * _reduced1[j]) + ((1 - Weight) * _reduced2[j]);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsAttractive(nint j, double reduced, double tolerance) =>
        (_freedom[j] & ((reduced < -tolerance ? CanRise : 0) | (reduced > tolerance ? CanFall : 0))) != 0;

    private void RestNear(int j, double value) => Rest(j, atUpper: Math.Abs(_upper[j] - value) < Math.Abs(_lower[j] - value));

    /// <summary>Makes a variable non-basic at a bound: the other one if that is missing, and zero if both are.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Rest(nint j, bool atUpper)
    {
        double lower = _lower[j], upper = _upper[j];
        _position[j] = -1;
        if (double.IsFinite(upper) && (atUpper || !double.IsFinite(lower)))
            (_value[j], _freedom[j]) = (upper, lower < upper ? CanFall : default);
        else if (double.IsFinite(lower))
            (_value[j], _freedom[j]) = (lower, lower < upper ? CanRise : default);
        else
            (_value[j], _freedom[j]) = (0, CanRise | CanFall);
    }
}
