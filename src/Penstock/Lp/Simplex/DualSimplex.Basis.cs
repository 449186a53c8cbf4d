using System.Runtime.CompilerServices;
using Penstock.Cuts;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

// The basis: who is in it, saving and loading it, and the values and prices that follow from it.
internal sealed unsafe partial class DualSimplex<T>
{
    private readonly BasisMatrix _matrix;
    private readonly int* _replacement;

    // A saved basis is: the number of binding cuts; each one's pool and index; each variable's piece, complemented if it is
    // basic; and the basic variables' weights in single precision.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Save(Basis basis)
    {
        int binding = 0;
        for (int i = _m; i < _rows; i++)
            binding += _position[_n + i] < 0 ? 1 : 0;
        Span<int> words = basis.Rewrite(1 + (3 * binding) + _n + (2 * _m));
        int next = 0, weights = 1 + (2 * binding) + _n + _m;
        words[next++] = binding;
        for (int i = _m; i < _rows; i++)
        {
            if (_position[_n + i] < 0)
                (words[next++], words[next++]) = (_slots[i].Pool, _slots[i].Cut);
        }

        for (int j = 0; j < _n + _m; j++)
        {
            int position = _position[j];
            words[next++] = position < 0 ? _at[j] : ~_at[j];
            if (position >= 0)
                words[weights++] = BitConverter.SingleToInt32Bits((float)double.MinNative(_weight[position], 1e30));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Start(CutSet cuts, Basis basis)
    {
        _cuts = cuts;
        if (basis.IsEmpty)
        {
            StartCold();
            return;
        }

        ReadOnlySpan<int> words = basis.Words;
        int next = 1, binding = words[0], weights = 1 + (2 * binding) + _n + _m, position = 0;
        Reset(_m + binding);
        for (int i = _m; i < _rows; i++, next += 2)
        {
            LoadCut(i, words[next], words[next + 1]);
            _position[_n + i] = -1;
            Rest(_n + i, _first[_n + i]);
        }

        for (int j = 0; j < _n + _m; j++)
        {
            int word = words[next++];
            _position[j] = word < 0 ? position : -1;
            if (word < 0)
            {
                _head[position] = j;
                _weight[position++] = BitConverter.Int32BitsToSingle(words[weights++]);
            }

            Settle(j, word < 0 ? ~word : word);
        }
    }

    private void StartCold()
    {
        Reset(_m);
        for (int j = 0; j < _n + _m; j++)
        {
            _position[j] = j < _n ? -1 : j - _n;
            if (j >= _n)
                (_head[j - _n], _weight[j - _n]) = (j, 1);

            // Start from the piece nearest to zero: a far bound is seldom where a variable ends.
            int at = _first[j];
            while (at < _last[j] && (j < _n ? Math.Abs(_pieces[at + 1].Point) < Math.Abs(_pieces[at].Point) : _pieces[at + 1].Cost <= 0))
                at++;
            Settle(j, at);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reset(int rows)
    {
        // Kernels read past the last row, up to a whole vector, and must find nothing there.
        for (int i = rows, end = Math.Max(PaddedRows, Arena.Pad(rows)); i < end; i++)
        {
            _basic[i] = _lower[i] = _upper[i] = _column[i] = _products[i] = _price[_n + i] = _value[_n + i] = 0;
            (_down[_n + i], _up[_n + i]) = (double.NegativeInfinity, double.PositiveInfinity);
        }

        (_rows, _nextSlot, _perturbations) = (rows, _m, 0);
        _needsFactor = true;
    }

    /// <summary>Puts a variable on, or if basic in, the usable piece nearest to the given one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Settle(int j, int at)
    {
        if (_position[j] >= 0)
        {
            Occupy(j, Math.Min(at, _last[j] - 1));
            return;
        }

        at = Math.Min(at, _last[j]);
        if (!double.IsFinite(_pieces[at].Point))
            at += at == _first[j] ? 1 : -1;
        Rest(j, at);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Rest(nint j, int at)
    {
        Piece* piece = _pieces + at;
        _at[j] = at;
        _value[j] = piece->Point;
        _down[j] = piece->Down;
        _up[j] = piece->Up;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Occupy(nint j, int segment)
    {
        Piece* piece = _pieces + segment;
        nint position = _position[j];
        double room = j < _n + _m ? Tolerances.Primal : _slots[j - _n].Tolerance;
        _at[j] = segment;
        _lower[position] = piece->Lower - room - (Tolerances.Rounding * Math.Abs(piece->Lower));
        _upper[position] = piece->Upper + room + (Tolerances.Rounding * Math.Abs(piece->Upper));
        _down[j] = double.NegativeInfinity;
        _up[j] = double.PositiveInfinity;
    }

    private BasisMatrix NewBasisMatrix()
    {
        long entries = _program.RowIndex.Length + _capacity + ((long)(_capacity - _m) * (_sloped + 1));
        return new BasisMatrix
        {
            Start = _memory.Take<int>(_capacity + 1),
            Row = _memory.Take<int>(entries),
            Value = _memory.Take<double>(entries),
        };
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Refactor()
    {
        int* start = _matrix.Start, rows = _matrix.Row;
        double* values = _matrix.Value;
        for (int p = 0; p < _rows; p++)
            start[p + 1] = start[p] + GetColumn(_head[p], rows + start[p], values + start[p]);
        _matrix.Size = _rows;
        if (_factor.Factor(_matrix, _replacement) > 0)
            ReplaceDependentColumns();
        _needsFactor = false;
        _needsPrices = _needsValues = _isFresh = true;
    }

    private void ReplaceDependentColumns()
    {
        for (int p = 0; p < _rows; p++)
        {
            if (_replacement[p] < 0)
                continue;
            _position[_head[p]] = -1;
            Settle(_head[p], _at[_head[p]]);
        }

        for (int p = 0; p < _rows; p++)
        {
            if (_replacement[p] < 0)
                continue;
            int j = _n + _replacement[p];
            (_head[p], _position[j], _weight[p]) = (j, p, 1);
            Settle(j, _at[j]);
        }
    }

    /// <summary>Lists a variable's entries in the current rows, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int GetColumn(nint j, int* rows, double* values)
    {
        if (j >= _n)
        {
            *rows = (int)j - _n;
            *values = -1;
            return 1;
        }

        nint count = 0;
        for (nint e = _columnStart[j], end = _columnStart[j + 1]; e < end; e++, count++)
        {
            rows[count] = _columnIndex[e];
            values[count] = _columnValue[e];
        }

        if (j >= _linked)
            return (int)count;
        for (nint i = _m; i < _rows; i++)
        {
            double entry = j < _sloped ? DenseRow(i)[j] : _slots[i].Future == j ? 1 : 0;
            rows[count] = (int)i;
            values[count] = entry;
            count += entry != 0 ? 1 : 0;
        }

        return (int)count;
    }

    /// <summary>Adds a multiple of a variable's column to the right-hand side, without listing the places.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void AddColumn(nint j, double factor)
    {
        double* rhs = _rhs.Values;
        if (j >= _n)
        {
            rhs[j - _n] -= factor;
            return;
        }

        for (nint e = _columnStart[j], end = _columnStart[j + 1]; e < end; e++)
            rhs[_columnIndex[e]] += factor * _columnValue[e];
        if (j >= _linked)
            return;
        for (nint i = _m; i < _rows; i++)
            rhs[i] += j < _sloped ? factor * DenseRow(i)[j] : _slots[i].Future == j ? factor : 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveRhs(double* result, bool entering)
    {
        _rhs.Count = Kernels<T>.NonZeros(_rhs.Values, _rhs.Indices, PaddedRows);
        _factor.Solve(_rhs, result, entering);
    }

    /// <summary>Moves the basic values by what has been gathered in the right-hand side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void MoveBasics()
    {
        SolveRhs(_products, entering: false);
        Kernels<T>.AddScaled(_basic, 1, _products, PaddedRows);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyShifts()
    {
        double* rhs = _rhs.Values, applied = _appliedShift, scale = _rowScale;
        double[] shifts = Shifts;
        for (int i = 0; i < shifts.Length; i++)
        {
            double shift = shifts[i] * scale[i];
            rhs[i] = applied[i] - shift;
            applied[i] = shift;
        }

        MoveBasics();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputeValues()
    {
        for (int i = 0; i < _m; i++)
            _rhs.Values[i] = -(_appliedShift[i] = _inPhaseOne ? 0 : Shifts[i] * _rowScale[i]);
        for (int j = 0; j < _n + _rows; j++)
        {
            if (_position[j] < 0 && _value[j] != 0)
                AddColumn(j, -_value[j]);
        }

        SolveRhs(_basic, entering: false);
        _needsValues = false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ComputePrices()
    {
        Kernels<T>.Clear(_column, PaddedRows);
        for (int p = 0; p < _rows; p++)
            _column[p] = _pieces[_at[_head[p]]].Cost - _priceShift[_head[p]];
        _factor.SolveTransposed(_column, _products);
        Price(_products, _list, Kernels<T>.NonZeros(_products, _list, PaddedRows), _price);
        if (_isShifted)
            Kernels<T>.AddScaled(_price, 1, _priceShift, _n + PaddedRows);
        _needsPrices = false;
    }

    /// <summary>Multiplies a vector over the rows, whose non-zero places are listed, by every variable's column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Price(double* weights, int* list, nint count, double* target)
    {
        Kernels<T>.Scale(target + _n, -1, weights, PaddedRows);
        if (_isNarrow)
        {
            Kernels<T>.Combine(target, _n, _dense, _n, list, count, weights);
            return;
        }

        // Rows in a changing order cost a mispredicted branch each. All columns in their fixed order cost none.
        if (4 * count > _m)
            PriceByColumns(weights, target);
        else
            PriceByRows(weights, list, count, target);
        for (nint i = _m; i < _rows; i++)
        {
            if (weights[i] == 0)
                continue;
            Kernels<T>.AddScaled(target, weights[i], DenseRow(i), _denseWidth);
            if (_slots[i].Future >= 0)
                target[_slots[i].Future] += weights[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void PriceByColumns(double* weights, double* target)
    {
        int* index = _columnIndex, start = _columnStart;
        double* values = _columnValue;
        for (nint j = 0, e = 0, n = _n; j < n; j++)
        {
            double sum = 0;
            for (nint end = start[j + 1]; e < end; e++)
                sum += weights[index[e]] * values[e];
            target[j] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void PriceByRows(double* weights, int* list, nint count, double* target)
    {
        Kernels<T>.Clear(target, _n);
        int* index = _rowIndex, start = _rowStart;
        double* values = _rowValue;
        for (nint k = 0; k < count; k++)
        {
            nint i = list[k];
            if (i >= _m)
                continue;
            double weight = weights[i];
            for (nint e = start[i], end = start[i + 1]; e < end; e++)
                target[index[e]] += weight * values[e];
        }
    }
}
