using System.Runtime.CompilerServices;
using Penstock.Numerics;
using Pair = System.Runtime.Intrinsics.Vector128<double>;

namespace Penstock.Lp.Simplex;

/// <summary>
/// The basis as L·U·D, with unit triangles kept both by rows and by columns, under Forrest–Tomlin updates. This file holds the
/// data and the updates.
/// </summary>
/// <remarks>
/// Everything is indexed by slot, a pivot's place in the order of elimination. An update retires one slot of U and appends a new
/// one, whose row of L is the row eta and whose column of U is the spike. So the factors stay plain triangles that only ever grow,
/// and what a solve writes to a retired slot is ignored.
/// </remarks>
internal sealed unsafe partial class SparseLu : BasisFactor
{
    private const int MostUpdates = 200;

    // Measured: a unit of a factorisation's work, with the values and prices that follow, takes as long as this many entries of a solve.
    private const double WastePerFactorWork = 25;

    // An update with a larger multiplier or a shaky pivot is made, but calls for a factorisation. One past the largest error is refused.
    private const double LargestEta = 1e7;
    private const double ShakyError = 1e-10;
    private const double LargestError = 1e-7;

    private readonly Arena _memory = new();
    private readonly PivotOrder _order;
    private readonly Singletons _singletons;
    private readonly Nucleus _nucleus;

    // The etas are only among the rows of L. They are few and short, so plain solves take their products.
    private readonly Triangle _lowerColumns;
    private readonly Triangle _lowerRows;
    private readonly Triangle _upperColumns;
    private readonly Triangle _upperRows;

    // The rows now and at the last factorisation, and the slots that there is room for.
    private int _size;
    private int _factored;
    private int _room;

    // The slots that are part of U, that take a row's right-hand side, and that give a position's result.
    private ulong* _live;
    private ulong* _hasRow;
    private ulong* _hasPosition;

    // The entering column after L, and the leaving row after U: the halves of two solves that the update needs.
    private Entry* _spike;
    private int _spikeCount;
    private Entry* _eta;
    private int _etaCount;

    private long _factorEntries;
    private long _factorWork;
    private long _countedWork;
    private double _wastedWork;
    private bool _isShaky;

    /// <param name="capacity">The most rows there will ever be.</param>
    public SparseLu(int capacity)
    {
        _products = _memory.Take<double>(capacity);
        _order = new(_memory, capacity);
        _singletons = new(_memory, capacity, _order);
        _nucleus = new(_memory, capacity, _order);
        _lowerColumns = new(_memory);
        _lowerRows = new(_memory);
        _upperColumns = new(_memory);
        _upperRows = new(_memory);
    }

    /// <summary>Pivots are cheapest if the basis is factorised once the updates have cost the solves as much as that will.</summary>
    public override bool IsStale => _isShaky || _order.Count - _size >= MostUpdates || _wastedWork > WastePerFactorWork * _factorWork;

    private long Entries => (long)_lowerRows.Count + _upperColumns.Count;

    private int Words => Slots.Words(_order.Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Update(int position, double* column, IndexedVector row, double* products)
    {
        if (_rowPosition == position && _waitingCount == 0)
        {
            new Span<double>(_products, Arena.Pad(_size)).CopyTo(new Span<double>(products, Arena.Pad(_size)));
        }
        else
        {
            ForgetRow();
            SolvePairs(row, products, entering: false);
            FindEta(position);
            Slots.Clear(_values, _marks, Words);
        }

        _rowPosition = -1;
        Reserve(_order.Count + 1);

        // The new pivot is the eta times the spike. It must also be the old pivot times the column's, which checks both solves.
        int old = _order.SlotOfPosition[position], slot = _order.Count, count = 0;
        double* values = _values;
        Entry* spike = _spike, eta = _eta;
        for (int i = 0; i < _spikeCount; i++)
            values[spike[i].Index] = spike[i].Value;
        double pivot = 0, largest = 0;
        for (int i = 0; i < _etaCount; i++)
        {
            pivot += eta[i].Value * values[eta[i].Index];
            largest = double.MaxNative(largest, Math.Abs(eta[i].Value));
        }

        for (int i = 0; i < _spikeCount; i++)
        {
            int index = spike[i].Index;
            values[index] = 0;
            spike[count] = spike[i];
            count += index != old ? 1 : 0;
        }

        double error = Math.Abs((pivot * _order.InversePivot[position] / column[position]) - 1);
        _isShaky |= !(error <= ShakyError) || largest > LargestEta;
        if (!(error <= LargestError))
            return false;

        Retire(old);
        Slots.Remove(_hasPosition, old);
        _order.AddWithoutRow(position, pivot);
        _lowerRows.Append(slot, eta, _etaCount, -1);
        _upperColumns.Append(slot, spike, count, _order.InversePivot[position]);
        _upperRows.AppendAcross(slot, spike, count, _order.InversePivot[position]);
        Admit(slot);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void ReplaceRow(int row, int position, int count, int* positions, double* values)
    {
        ForgetRow();
        Reserve(_order.Count + 1);
        if (row == _size)
        {
            _size++;
        }
        else
        {
            // The old row stays behind, out of sight: its logical is basic, so it constrains nothing.
            int old = _order.SlotOfPosition[position];
            Slots.Remove(_hasRow, _order.SlotOfRow[row]);
            Slots.Remove(_hasPosition, old);
            if (_upperColumns.IsEmpty(old))
                Retire(old);
        }

        for (int i = 0; i < count; i++)
        {
            int index = _order.SlotOfPosition[positions[i]];
            _values[index] = values[i] * _order.InversePivot[positions[i]];
            Slots.Add(_marks, index);
        }

        SolveUpperRows();
        Slots.Clear(_values, _marks, Words);
        int slot = _order.Count;
        _order.Add(row, position, -1);
        _lowerRows.Append(slot, _eta, _etaCount, 1);
        Slots.Add(_hasRow, slot);
        Admit(slot);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Retire(int slot)
    {
        Slots.Remove(_live, slot);
        _upperColumns.Erase(slot);
        _upperRows.Skip(slot);
    }

    /// <summary>Brings a new slot into use, and charges the updates their share of the solves since the last one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Admit(int slot)
    {
        Slots.Add(_live, slot);
        Slots.Add(_hasPosition, slot);
        long work = _lowerColumns.Work + _lowerRows.Work + _upperColumns.Work + _upperRows.Work;
        _wastedWork += (double)(work - _countedWork) * (Entries - _factorEntries) / (Entries + 1);
        _countedWork = work;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Reserve(int slots)
    {
        if (slots > _room)
            Extend(Slots.Words(slots + (slots / 8) + MostUpdates) << 6);
    }

    private void Extend(int room)
    {
        int slots = _order.Count, words = Words;
        _lowerColumns.Extend(slots, room);
        _lowerRows.Extend(slots, room);
        _upperColumns.Extend(slots, room);
        _upperRows.Extend(slots, room);
        _order.Extend(room);
        _values = _memory.Take<double>(room);
        _marks = _memory.Take<ulong>(Slots.Words(room));
        _pairs = _memory.Take<Pair>(room);
        _pairMarks = _memory.Take<ulong>(Slots.Words(room));
        _live = Slots.Extend(_memory, _live, words, Slots.Words(room));
        _hasRow = Slots.Extend(_memory, _hasRow, words, Slots.Words(room));
        _hasPosition = Slots.Extend(_memory, _hasPosition, words, Slots.Words(room));
        _spike = Slots.Extend(_memory, _spike, slots, room);
        _eta = Slots.Extend(_memory, _eta, slots, room);
        _room = room;
    }
}
