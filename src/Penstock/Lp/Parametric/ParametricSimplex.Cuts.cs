using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;

namespace Penstock.Lp.Parametric;

// The rows that cuts occupy: those that bind, and a few that did lately.
internal sealed unsafe partial class ParametricSimplex
{
    private const int SpareCuts = 16;
    private readonly int _linked, _cutWidth;
    private readonly double* _cutEntries;
    private readonly List<Cut> _held = [];
    private long _clock;

    // Cuts that are tight but basic are only dropped after progress, or a degenerate point could drop and admit them for ever.
    private bool _hasProgressed;

    /// <summary>
    /// Makes a cut a row, in place of the one that has been slack for longest if a few are. Until the next <see cref="Solve"/> it
    /// may be violated by <paramref name="easing"/>. A proposed step must be proposed again.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddCut(Cut cut, double easing)
    {
        Refresh();
        int row = FreeRow(), logical = _n + row, count = 0;
        if (row == _rows)
        {
            (_position[logical], _freedom[logical], _head[_rows++]) = (row, 0, logical);
            _held.Add(cut);
        }

        _held[row - _m].IsHeld = false;
        (_held[row - _m], cut.IsHeld, cut.LastUse) = (cut, true, ++_clock);
        double[] entries = cut.Entries;
        entries.CopyTo(new Span<double>(Entries(row), _linked));
        double activity = 0;
        for (int j = 0; j < _linked; j++)
        {
            activity += entries[j] * _value[j];
            if (_position[j] >= 0 && entries[j] != 0)
                (_list[count], _products[count++]) = (_position[j], entries[j]);
        }

        int position = _position[logical];
        _factor.ReplaceRow(row, position, count, _list, _products);
        new Span<double>(_products, count).Clear();
        (_lower[logical], _upper[logical], _value[logical]) = (double.NegativeInfinity, easing - cut.Constant, activity);
        (_edge[position], _nudge[position]) = (1, 0);
        _updates++;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double* Entries(nint row) => _cutEntries + ((row - _m) * _cutWidth);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int FreeRow()
    {
        int slack = 0, oldestSlack = -1, oldest = -1;
        for (int i = _m; i < _rows; i++)
        {
            if (_position[_n + i] < 0)
                continue;
            long lastUse = _held[i - _m].LastUse;
            oldest = oldest < 0 || lastUse < _held[oldest - _m].LastUse ? i : oldest;
            if (_value[_n + i] < _upper[_n + i] - Tolerances.PrimalLimit && (slack++ == 0 || lastUse < _held[oldestSlack - _m].LastUse))
                oldestSlack = i;
        }

        return slack < SpareCuts && _rows < _capacity ? _rows : slack > 0 ? oldestSlack : oldest;
    }

    /// <summary>Removes all but the most recently used of the cuts that do not bind. A factorisation must follow.</summary>
    private void DropSlackCuts()
    {
        if (!_hasProgressed || _held.Count <= 2 * SpareCuts)
            return;
        (_hasProgressed, _stalls) = (false, 0);
        foreach (Cut cut in _held.Where((_, k) => _position[_n + _m + k] >= 0).OrderByDescending(cut => cut.LastUse).Skip(2 * SpareCuts))
            cut.IsHeld = false;
        int size = 0, row = _m;
        for (int p = 0; p < _rows; p++)
        {
            if (_head[p] < _n + _m || _held[_head[p] - _n - _m].IsHeld)
            {
                (_head[size], _edge[size]) = (_head[p], _edge[p]);
                _position[_head[size]] = size++;
            }
        }

        for (int i = _m; i < _rows; i++)
        {
            if (!_held[i - _m].IsHeld)
                continue;
            (int from, int to) = (_n + i, _n + row);
            new Span<double>(Entries(i), _linked).CopyTo(new Span<double>(Entries(row++), _linked));
            (_upper[to], _value[to], _freedom[to], _position[to]) = (_upper[from], _value[from], _freedom[from], _position[from]);
            _guide[to] = _guide[from];
            if (_position[to] >= 0)
                _head[_position[to]] = to;
        }

        _held.RemoveAll(cut => !cut.IsHeld);
        new Span<double>(_column, _capacity).Clear();
        new Span<double>(_products, _capacity).Clear();
        new Span<double>(_rho.Values, _capacity).Clear();
        (_rows, _rho.Count) = (size, 0);
    }
}
