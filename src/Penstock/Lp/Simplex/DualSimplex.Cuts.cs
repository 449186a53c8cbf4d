using System.Runtime.CompilerServices;
using Penstock.Cuts;

namespace Penstock.Lp.Simplex;

// Cuts stay in their pools. Only a violated one takes a slot among the rows, in place of one that has gone slack.
internal sealed unsafe partial class DualSimplex<T>
{
    private readonly Slot* _slots;
    private readonly double* _point, _entries;
    private readonly double _futureTolerance;
    private int _nextSlot;

    /// <summary>Scans every pool at the current point, admits each one's most violated cut, and returns whether there was any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AdmitViolatedCuts()
    {
        for (nint j = 0; j < _linked; j++)
        {
            nint position = _position[j];
            if (position >= 0)
                _value[j] = _basic[position];
            _point[j] = _value[j] * _columnScale[j];
        }

        bool admitted = false;
        CutPool[] pools = _cuts.Optimality;
        for (int pool = 0; pool < pools.Length; pool++)
        {
            double future = _point[_states + pool];
            double room = (2 * _futureTolerance * _columnScale[_states]) + (10 * Tolerances.Rounding * Math.Abs(future));
            admitted |= AdmitHighest(pools[pool], pool, future + room);
        }

        return (_cuts.Feasibility.Count > 0 && AdmitHighest(_cuts.Feasibility, pools.Length, 2 * Tolerances.Primal)) || admitted;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool AdmitHighest(CutPool cuts, int pool, double level)
    {
        var state = new ReadOnlySpan<double>(_point + FirstSloped(cuts), cuts.Dimension);
        int cut = _inPhaseOne ? cuts.Steepest(state, level) : cuts.Highest(state, ref level);
        return cut >= 0 && Admit(pool, cut);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int FirstSloped(CutPool cuts) => cuts == _cuts.Premium ? _states : 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Admit(int pool, int cut)
    {
        // A cut that already is a row is violated only by rounding, and so are all below it. The final check judges how much.
        for (nint i = _m; i < _rows; i++)
        {
            if (_slots[i].Cut == cut && _slots[i].Pool == pool)
                return false;
        }

        int row = FreeSlot(), logical = _n + row;
        if (row == _rows)
        {
            (_position[logical], _head[row]) = (row, logical);
            _rows++;
        }

        LoadCut(row, pool, cut);
        int position = _position[logical], future = _slots[row].Future, count = 0;
        double* entries = DenseRow(row);
        double activity = 0;
        for (nint k = 0; k < _sloped; k++)
        {
            activity += entries[k] * _value[k];
            _list[count] = _position[k];
            _entries[count] = entries[k];
            count += (_position[k] >= 0 ? 1 : 0) & (entries[k] != 0 ? 1 : 0);
        }

        if (future >= 0)
        {
            activity += _value[future];
            _list[count] = _position[future];
            _entries[count] = 1;
            count += _position[future] >= 0 ? 1 : 0;
        }

        _factor.ReplaceRow(row, position, count, _list, _entries);
        (_basic[position], _weight[position], _price[logical], _priceShift[logical]) = (activity, 1, 0, 0);
        Occupy(logical, _inPhaseOne ? WriteRecession(logical) : _first[logical]);
        return true;
    }

    // Rows up to the next whole vector cost nothing, and a slack cut that stays there may save a scan.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int FreeSlot()
    {
        if (_rows < PaddedRows)
            return _rows;
        for (int tries = _m; tries < _rows; tries++)
        {
            int row = _nextSlot, position = _position[_n + row];
            _nextSlot = row + 1 < _rows ? row + 1 : _m;
            if (position >= 0 && (_basic[position] >= _lower[position] || _rows == _capacity) && _priceShift[_n + row] == 0)
                return row;
        }

        return _rows < _capacity ? _rows : FreeShiftedSlot();
    }

    // Every slack cut carries a price shift: dropping one changes the duals, which the next factorisation recomputes.
    private int FreeShiftedSlot()
    {
        int row = _m;
        while (_position[_n + row] < 0)
            row++;
        _needsFactor = true;
        return row;
    }

    /// <summary>Writes a cut into a slot as the row: cost-to-go − slopes·states ≥ intercept.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadCut(int row, int pool, int cut)
    {
        CutPool cuts = _cuts[pool];
        int future = _states + pool < _linked ? _states + pool : -1;
        double scale = future >= 0 ? 1 / _columnScale[future] : 1;
        double* entries = DenseRow(row);
        Kernels<T>.Clear(entries, _denseWidth);
        for (int k = 0, j = FirstSloped(cuts); k < cuts.Dimension; k++, j++)
            entries[j] = -cuts.Slope(cut, k) * _columnScale[j] * scale;
        if (future >= 0 && (_isNarrow || future < _sloped))
            entries[future] = 1;
        _slots[row] = new Slot(pool, cut, future < _sloped ? -1 : future, future >= 0 ? _futureTolerance : Tolerances.Primal);

        Piece* piece = (_inPhaseOne ? _truePieces : _pieces) + _first[_n + row];
        piece->Point = piece->Lower = piece->Anchor = cuts.Intercept(cut) * scale;
        piece->Down = double.NegativeInfinity;
        piece->Upper = piece[1].Point = piece[1].Up = double.PositiveInfinity;
    }

    /// <summary>
    /// The cut in a row: where it came from, its cost-to-go column if that lies past the slopes or else -1, and how far it may be violated.
    /// </summary>
    private readonly record struct Slot(int Pool, int Cut, int Future, double Tolerance);
}
