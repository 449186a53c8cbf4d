using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// The explicit inverse of a small basis. It is stored by columns, so that solves and updates are sums of whole vectors, and
/// only reading one row of it is strided.
/// </summary>
internal sealed unsafe class DenseInverse<T> : BasisFactor
    where T : struct, ILanes<T>
{
    private const int UpdatesUntilStale = 250;
    private const double Singular = 1e-11;
    private const double Negligible = 1e-14;
    private readonly Arena _memory = new();
    private readonly nint _stride;
    private readonly double* _inverse, _ratios, _column, _unused;
    private readonly int* _slotRow, _open;
    private readonly IndexedVector _work;
    private int _size, _width, _updates;

    public DenseInverse(int capacity)
    {
        _stride = Arena.Pad(capacity);
        _inverse = _memory.Take<double>(_stride * capacity);
        _ratios = _memory.Take<double>(capacity);
        _column = _memory.Take<double>(capacity);
        _unused = _memory.Take<double>(capacity);
        _slotRow = _memory.Take<int>(capacity);
        _open = _memory.Take<int>(capacity);
        _work = new IndexedVector(_memory, capacity);
    }

    public override bool IsStale => _updates >= UpdatesUntilStale;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override int Factor(BasisMatrix matrix, int* replacement)
    {
        // Gauss–Jordan elimination with partial pivoting, from a basis of logicals.
        (_size, _width, _updates) = (matrix.Size, Arena.Pad(matrix.Size), 0);
        int pending = PlaceSingletons(matrix, replacement), replaced = 0;
        for (int done = 0; done < pending - replaced;)
        {
            int position = _open[done], start = matrix.Start[position], count = matrix.Start[position + 1] - start;
            for (int e = 0; e < count; e++)
                _unused[matrix.Row[start + e]] = matrix.Value[start + e];
            Kernels<T>.Combine(_column, _width, _inverse, _stride, matrix.Row + start, count, _unused);

            int best = position;
            for (int e = done + 1; e < pending; e++)
                best ^= (best ^ _open[e]) & -(Math.Abs(_column[_open[e]]) > Math.Abs(_column[best]) ? 1 : 0);
            if (!(Math.Abs(_column[best]) > Singular))
            {
                replaced++;
                (_open[done], _open[pending - replaced]) = (_open[pending - replaced], position);
                continue;
            }

            if (best != position)
                SwapPositions(position, best);
            InverseRow(position, _work);
            Pivot(position, _column, _work, _unused);
            done++;
        }

        for (int e = pending - replaced; e < pending; e++)
            replacement[_open[e]] = _slotRow[_open[e]];
        return replaced;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Solve(IndexedVector rhs, double* result, bool entering)
    {
        Kernels<T>.Combine(result, _width, _inverse, _stride, rhs.Indices, rhs.Count, rhs.Values);
        Kernels<T>.Clear(rhs.Values, _width);
        rhs.Count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void SolveTransposed(double* costs, double* result)
    {
        int* list = _open;
        int count = Kernels<T>.NonZeros(costs, list, _width);
        Kernels<T>.Clear(result, _width);
        double* line = _inverse;
        for (int k = 0; k < _size; k++, line += _stride)
        {
            double sum = 0;
            for (int e = 0; e < count; e++)
                sum += costs[list[e]] * line[list[e]];
            result[k] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void InverseRow(int position, IndexedVector row)
    {
        double* values = row.Values, entry = _inverse + position;
        int* indices = row.Indices;
        Kernels<T>.Clear(values, _stride);
        nint count = 0, stride = _stride;
        for (nint k = 0, size = _size; k < size; k++, entry += stride)
        {
            nint keep = Math.Abs(*entry) > Negligible ? 1 : 0;
            ((long*)values)[k] = *(long*)entry & -keep;
            indices[count] = (int)k;
            count += keep;
        }

        row.Count = (int)count;
    }

    public override bool Update(int position, double* column, IndexedVector row, double* products)
    {
        Pivot(position, column, row, products);
        _updates++;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void ReplaceRow(int row, int position, int count, int* positions, double* values)
    {
        if (row == _size)
            Grow();
        double* line = _inverse;
        nint stride = _stride, k = 0;
        for (; k + 4 <= _size; k += 4, line += 4 * stride)
        {
            double a = 0, b = 0, c = 0, d = 0;
            for (nint e = 0; e < count; e++)
            {
                double* at = line + positions[e];
                double value = values[e];
                a += value * at[0];
                b += value * at[stride];
                c += value * at[2 * stride];
                d += value * at[3 * stride];
            }

            (line[position], line[position + stride], line[position + (2 * stride)], line[position + (3 * stride)]) = (a, b, c, d);
        }

        for (; k < _size; k++, line += stride)
        {
            double sum = 0;
            for (nint e = 0; e < count; e++)
                sum += values[e] * line[positions[e]];
            line[position] = sum;
        }

        Kernels<T>.Clear(_inverse + (row * stride), _width);
        _inverse[(row * stride) + position] = -1;
    }

    // Columns with one entry need no elimination. The other positions start with the logicals of the rows that are left.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int PlaceSingletons(BasisMatrix matrix, int* replacement)
    {
        double* taken = _column;
        Kernels<T>.Clear(taken, _width);
        for (int k = 0; k < _size; k++)
            Kernels<T>.Clear(_inverse + (k * _stride), _width);
        int pending = 0;
        for (int p = 0; p < _size; p++)
        {
            int e = matrix.Start[p];
            replacement[p] = -1;
            if (matrix.Start[p + 1] == e + 1 && taken[matrix.Row[e]] == 0 && Math.Abs(matrix.Value[e]) > Singular)
                taken[matrix.Row[e]] = _inverse[(matrix.Row[e] * _stride) + p] = 1 / matrix.Value[e];
            else
                _open[pending++] = p;
        }

        for (int e = 0, k = 0; e < pending; e++, k++)
        {
            while (taken[k] != 0)
                k++;
            _slotRow[_open[e]] = k;
            _inverse[(k * _stride) + _open[e]] = -1;
        }

        return pending;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SwapPositions(int first, int second)
    {
        (_slotRow[first], _slotRow[second]) = (_slotRow[second], _slotRow[first]);
        (_column[first], _column[second]) = (_column[second], _column[first]);
        double* line = _inverse;
        for (int k = 0; k < _size; k++, line += _stride)
            (line[first], line[second]) = (line[second], line[first]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Pivot(int position, double* column, IndexedVector row, double* products)
    {
        double scale = 1 / column[position];
        int* list = row.Indices;
        double* weights = row.Values, entries = _inverse + position;
        nint count = row.Count, stride = _stride;
        Kernels<T>.Scale(_ratios, scale, column, _width);
        Kernels<T>.Eliminate(products, _width, _inverse, stride, list, count, weights, _ratios);
        for (nint e = 0; e < count; e++)
            entries[list[e] * stride] = weights[list[e]] * scale;
    }

    private void Grow()
    {
        if (_size == _width)
        {
            for (int k = 0; k < _size; k++)
                Kernels<T>.Clear(_inverse + (k * _stride) + _width, 8);
            _width += 8;
        }

        _size++;
    }
}
