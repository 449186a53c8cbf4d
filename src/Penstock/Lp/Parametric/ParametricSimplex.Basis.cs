using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;
using Penstock.Numerics;

namespace Penstock.Lp.Parametric;

// The basis, and the values and reduced costs that follow from it.
internal sealed unsafe partial class ParametricSimplex
{
    private const int MostUpdates = 100;
    private readonly BasisMatrix _matrix;
    private double _dualTolerance;
    private int _updates;
    private bool _needsFactor = true;

    /// <summary>Factorises if that is due, recomputes all that follows, and returns whether it did.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Refresh()
    {
        _stop.ThrowIfCancellationRequested();
        if (!_needsFactor && _updates < MostUpdates && !_factor.IsStale)
            return false;
        DropSlackCuts();
        int* start = _matrix.Start;
        for (int p = 0; p < _rows; p++)
            start[p + 1] = start[p] + GetColumn(_head[p], _matrix.Row + start[p], _matrix.Value + start[p]);
        _matrix.Size = _rows;
        if (_factor.Factor(_matrix, _list) > 0)
            ReplaceDependentColumns();
        (_needsFactor, _updates, _isUnchecked) = (false, 0, true);
        ComputeValues();
        ComputeReduced(_cost1, _reduced1);
        ComputeReduced(_cost2, _reduced2);

        // The reduced costs of basic variables should be zero, so they show how much of the others is rounding.
        double noise = 0;
        for (nint p = 0; p < _rows; p++)
            noise = Math.Max(noise, Math.Max(Math.Abs(_reduced1[_head[p]]), Math.Abs(_reduced2[_head[p]])));
        _dualTolerance = Tolerance + Math.Min(2 * noise, Tolerances.DualLimit);
        return true;
    }

    private void ReplaceDependentColumns()
    {
        for (int p = 0; p < _rows; p++)
        {
            if (_list[p] >= 0)
                RestNear(_head[p], _value[_head[p]]);
        }

        for (int p = 0; p < _rows; p++)
        {
            if (_list[p] >= 0)
                (_head[p], _position[_n + _list[p]], _freedom[_n + _list[p]], _edge[p]) = (_n + _list[p], p, 0, 1);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int GetColumn(int j, int* rows, double* values)
    {
        if (j >= _n)
        {
            (*rows, *values) = (j - _n, -1);
            return 1;
        }

        int count = 0;
        for (int e = _columnStart[j]; e < _columnStart[j + 1]; e++)
            (rows[count], values[count++]) = (_columnIndex[e], _columnValue[e]);
        for (int i = _m; i < _rows && j < _linked; i++)
        {
            if (Entries(i)[j] != 0)
                (rows[count], values[count++]) = (i, Entries(i)[j]);
        }

        return count;
    }

    /// <summary>Solves for a variable's column, as the one that will enter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeColumn(int j)
    {
        _rhs.Count = GetColumn(j, _rhs.Indices, _products);
        for (nint e = 0; e < _rhs.Count; e++)
            _rhs.Values[_rhs.Indices[e]] = _products[e];
        _factor.Solve(_rhs, _column, entering: true);
    }

    private void ComputePivotRow(int position)
    {
        _factor.InverseRow(position, _rho);
        Price(_rho.Values, _rho.Indices, _rho.Count, _pivotRow);
    }

    /// <summary>A row's activity less its logical, and the size of the terms that went into it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Residual(int row, out double size)
    {
        double sum = -_value[_n + row], gross = Math.Abs(sum);
        if (row < _m)
        {
            for (int e = _rowStart[row], end = _rowStart[row + 1]; e < end; e++)
            {
                double term = _rowValue[e] * _value[_rowIndex[e]];
                (sum, gross) = (sum + term, gross + Math.Abs(term));
            }
        }
        else
        {
            double* entries = Entries(row);
            for (nint j = 0; j < _linked; j++)
                (sum, gross) = (sum + (entries[j] * _value[j]), gross + Math.Abs(entries[j] * _value[j]));
        }

        size = gross;
        return sum;
    }

    private bool AreRowsSatisfied()
    {
        for (int i = 0; i < _rows; i++)
        {
            if (!(Math.Abs(Residual(i, out double size)) <= Tolerance + (Tolerances.Rounding * size)))
                return false;
        }

        return true;
    }

    // Corrects the basic values by the residuals, so that each call is also a step of iterative refinement.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeValues()
    {
        for (int pass = 0; pass < 2; pass++)
        {
            double largest = 0;
            for (int i = 0; i < _rows; i++)
                largest = Math.Max(largest, Math.Abs(_rhs.Values[i] = Residual(i, out _)));
            _rhs.Count = Widest.NonZeros(_rhs.Values, _rhs.Indices, Arena.Pad(_rows));
            _factor.Solve(_rhs, _products, entering: false);
            for (nint p = 0; p < _rows; p++)
                _value[_head[p]] -= _products[p];
            if (largest < 1e2)
                return;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeReduced(double* cost, double* reduced)
    {
        for (nint p = 0; p < _rows; p++)
            _column[p] = -cost[_head[p]];
        _factor.SolveTransposed(_column, _products);
        Price(_products, _list, Widest.NonZeros(_products, _list, Arena.Pad(_rows)), reduced);
        Widest.AddScaled(reduced, 1, cost, _n);
    }

    /// <summary>Multiplies a vector over the rows, whose non-zero places are listed, by every variable's column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Price(double* weights, int* list, int count, double* target)
    {
        new Span<double>(target, _n + Arena.Pad(_rows)).Clear();
        fixed (int* index = _rowIndex)
        fixed (double* values = _rowValue)
        {
            for (nint k = 0; k < count; k++)
            {
                int i = list[k];
                double weight = weights[i];
                target[_n + i] = -weight;
                if (i >= _m)
                {
                    Widest.AddScaled(target, weight, Entries(i), _cutWidth);
                    continue;
                }

                for (nint e = _rowStart[i], end = _rowStart[i + 1]; e < end; e++)
                    target[index[e]] += weight * values[e];
            }
        }
    }

    /// <summary>Whether the pivot is the same by its row and by its column. If not, and the factors are not fresh, they will be.</summary>
    private bool IsPivotSound(int position, int entering)
    {
        double pivot = _column[position];
        bool isSound = Math.Abs(pivot - _pivotRow[entering]) <= 1e-8 * Math.Abs(pivot) && Math.Abs(pivot) >= Tolerances.SmallPivot;
        _needsFactor = !isSound;
        return isSound || (_updates == 0 && pivot != 0);
    }

    /// <summary>Moves the variable whose column was last computed, and the basic ones with it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(int entering, double change)
    {
        Pivots++;
        if (change == 0)
            return;
        _value[entering] += change;
        for (nint p = 0; p < _rows; p++)
            _value[_head[p]] -= change * _column[p];
    }

    /// <summary>
    /// Swaps two variables, given the pivot's row and column. The leaving one keeps its value, which is within tolerance.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Exchange(int position, int entering, bool atUpper)
    {
        int leaving = _head[position];
        Eliminate(_reduced1, entering, leaving);
        Eliminate(_reduced2, entering, leaving);
        double pivot = _column[position], norm = 0, value = _value[leaving];
        for (nint e = 0; e < _rho.Count; e++)
            norm += _rho.Values[_rho.Indices[e]] * _rho.Values[_rho.Indices[e]];
        _needsFactor |= !_factor.Update(position, _column, _rho, _products);
        for (nint p = 0; p < _rows; p++)
        {
            double ratio = _column[p];
            if (ratio != 0)
                _edge[p] = double.MaxNative(_edge[p] + (ratio / pivot * ((ratio / pivot * norm) - (2 * _products[p]))), 1e-6);
        }

        Rest(leaving, atUpper);
        (_value[leaving], _edge[position]) = (value, norm / (pivot * pivot));
        (_head[position], _position[entering], _freedom[entering]) = (entering, position, 0);
        if (entering >= _n + _m)
            _held[entering - _n - _m].LastUse = ++_clock;
        _updates++;
    }

    private void Eliminate(double* reduced, int entering, int leaving)
    {
        double step = reduced[entering] / _pivotRow[entering];
        if (step != 0)
            Widest.AddScaled(reduced, -step, _pivotRow, _n + Arena.Pad(_rows));
        reduced[entering] = 0;
        reduced[leaving] = -step;
    }
}
