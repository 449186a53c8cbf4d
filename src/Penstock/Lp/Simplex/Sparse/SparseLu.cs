using System.Numerics;
using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// The basis as L·U·D, with unit triangles kept both by rows and by columns, under Forrest–Tomlin updates.
/// </summary>
/// <remarks>
/// Everything is indexed by slot, a pivot's place in the order of elimination. An update retires one slot of U and appends a new
/// one, whose row of L is the row eta and whose column of U is the spike. So the factors stay plain triangles that only ever grow,
/// and what a solve writes to a retired slot is ignored.
/// </remarks>
internal sealed unsafe partial class SparseLu : BasisFactor
{
    private const int MostUpdates = 200;
    private const double WastePerFactorWork = 20;
    private const double LargestEta = 1e7;
    private const double ShakyError = 1e-10;
    private const double LargestError = 1e-7;

    private readonly Arena _memory = new();
    private readonly Pool<Entry> _pool;
    private readonly PivotOrder _order;
    private readonly Singletons _singletons;
    private readonly Nucleus _nucleus;
    private readonly Triangle _lowerColumns;
    private readonly Triangle _lowerRows;
    private readonly Triangle _upperColumns;
    private readonly Triangle _upperRows;
    private int _size;
    private int _room;

    // All zero between calls.
    private double* _values;

    // The slots that are part of U, that take a row's right-hand side, and that give a position's result.
    private ulong* _live;
    private ulong* _hasRow;
    private ulong* _hasPosition;

    // The entering column after L, and the leaving row after U: the halves of two solves that the update needs.
    private Entry* _spike;
    private int _spikeCount;
    private Entry* _eta;
    private int _etaCount;
    private int _etaPosition;

    private long _factorEntries;
    private long _factorWork;
    private long _addedEntries;
    private long _countedWork;
    private double _wastedWork;
    private bool _isShaky;

    /// <param name="capacity">The most rows there will ever be.</param>
    public SparseLu(int capacity)
    {
        _pool = new(_memory);
        _order = new(_memory, capacity);
        _singletons = new(_memory, capacity, _order);
        _nucleus = new(_memory, capacity, _order);
        _lowerColumns = new(_memory, _pool);
        _lowerRows = new(_memory, _pool);
        _upperColumns = new(_memory, _pool);
        _upperRows = new(_memory, _pool);
    }

    /// <summary>The time per pivot is least if the basis is factorised when the updates have cost the solves as much as that will.</summary>
    public override bool IsStale => _isShaky || _order.Count - _size >= MostUpdates || _wastedWork > WastePerFactorWork * _factorWork;

    private int Words => Slots.Words(_order.Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Solve(IndexedVector rhs, double* result, bool entering)
    {
        ulong touched = Scatter(rhs);
        Clear(rhs);
        Solve(touched, result, entering);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void SolveTransposed(double* costs, double* result)
    {
        double* values = _values, inversePivots = _order.InversePivot;
        int* slotOfPosition = _order.SlotOfPosition, slotOfRow = _order.SlotOfRow;
        int size = _size, words = Words;
        for (int position = 0; position < size; position++)
            values[slotOfPosition[position]] = costs[position] * inversePivots[slotOfPosition[position]];
        _upperRows.Ascend(values, ulong.MaxValue, words);
        for (int word = 0; word < words; word++)
            ClearRetired(word, ulong.MaxValue);
        _lowerRows.Descend(values, ulong.MaxValue, words);
        for (int row = 0; row < size; row++)
            result[row] = Math.Abs(values[slotOfRow[row]]) <= Slots.Tiny ? 0 : values[slotOfRow[row]];
        for (int row = size; row < Arena.Pad(size); row++)
            result[row] = 0;
        new Span<double>(values, words << 6).Clear();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void InverseRow(int position, IndexedVector row)
    {
        Clear(row);
        int words = Words;
        ulong touched = _lowerRows.Descend(_values, FindEta(position), words);
        double* result = row.Values;
        int* next = row.Indices;
        double scale = _order.InversePivot[_order.SlotOfPosition[position]];
        for (int word = 0; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            double* block = _values + (word << 6);
            int* rows = _order.Row + (word << 6);
            for (ulong found = Slots.NonZeros(block) & _hasRow[word]; found != 0; found &= found - 1)
            {
                nint bit = (nint)ulong.TrailingZeroCount(found);
                result[*next++ = rows[bit]] = block[bit] * scale;
            }

            Slots.ClearWord(block);
        }

        row.Count = (int)(next - row.Indices);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Update(int position, double* column, IndexedVector row, double* products)
    {
        Solve(Scatter(row), products, entering: false);
        Reserve(_order.Count + 1);
        if (_etaPosition != position)
            ClearWords(FindEta(position));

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

        double error = Math.Abs((pivot * _order.InversePivot[old] / column[position]) - 1);
        _isShaky |= !(error <= ShakyError) || largest > LargestEta;
        if (!(error <= LargestError))
            return false;

        Retire(old);
        Slots.Remove(_hasPosition, old);
        _order.AddWithoutRow(position, pivot);
        _lowerRows.Append(slot, eta, _etaCount, -1, _lowerColumns);
        _upperColumns.Append(slot, spike, count, _order.InversePivot[slot], _upperRows);
        Admit(slot, count + _etaCount);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void ReplaceRow(int row, int position, int count, int* positions, double* values)
    {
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

        ulong touched = 0;
        for (int i = 0; i < count; i++)
        {
            int index = _order.SlotOfPosition[positions[i]];
            _values[index] = values[i] * _order.InversePivot[index];
            touched |= Slots.WordBit(index);
        }

        touched = _upperRows.Ascend(_values, touched, Words);
        _etaCount = Gather(touched, _eta, clearRetired: false);
        ClearWords(touched);
        int slot = _order.Count;
        _order.Add(row, position, -1);
        _lowerRows.Append(slot, _eta, _etaCount, 1, _lowerColumns);
        Slots.Add(_hasRow, slot);
        Admit(slot, _etaCount);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Clear(IndexedVector vector)
    {
        double* values = vector.Values;
        for (int* next = vector.Indices, end = next + vector.Count; next < end; next++)
            values[*next] = 0;
        vector.Count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong Scatter(IndexedVector byRow)
    {
        double* from = byRow.Values, to = _values;
        int* slotOfRow = _order.SlotOfRow;
        ulong touched = 0;
        for (int* next = byRow.Indices, end = next + byRow.Count; next < end; next++)
        {
            int row = *next, slot = slotOfRow[row];
            to[slot] = from[row];
            touched |= Slots.WordBit(slot);
        }

        return touched;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve(ulong touched, double* result, bool entering)
    {
        int words = Words;
        new Span<double>(result, Arena.Pad(_size)).Clear();
        touched = _lowerColumns.Ascend(_values, touched, words);
        if (entering)
            _spikeCount = Gather(touched, _spike, clearRetired: false);
        touched = _upperColumns.Descend(_values, touched, words);
        for (int word = 0; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            double* block = _values + (word << 6), inversePivots = _order.InversePivot + (word << 6);
            int* positions = _order.Position + (word << 6);
            for (ulong found = Slots.NonZeros(block) & _hasPosition[word]; found != 0; found &= found - 1)
            {
                nint bit = (nint)ulong.TrailingZeroCount(found);
                result[positions[bit]] = block[bit] * inversePivots[bit];
            }

            Slots.ClearWord(block);
        }
    }

    /// <summary>Leaves a position's row of U⁻¹ both in the work vector and, listed, as the eta.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong FindEta(int position)
    {
        int slot = _order.SlotOfPosition[position];
        _values[slot] = 1;
        ulong touched = _upperRows.Ascend(_values, Slots.WordBit(slot), Words);
        _etaCount = Gather(touched, _eta, clearRetired: true);
        _etaPosition = position;
        return touched;
    }

    /// <summary>Lists the work vector's non-zeros in live slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Gather(ulong touched, Entry* list, bool clearRetired)
    {
        Entry* next = list;
        double* values = _values;
        for (int word = 0, words = Words; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            ulong nonZeros = Slots.NonZeros(values + (word << 6));
            for (ulong found = nonZeros & _live[word]; found != 0; found &= found - 1, next++)
            {
                int slot = next->Index = (word << 6) + BitOperations.TrailingZeroCount(found);
                next->Value = values[slot];
            }

            if (clearRetired)
                ClearRetired(word, nonZeros);
        }

        return (int)(next - list);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ClearRetired(int word, ulong candidates)
    {
        for (ulong found = candidates & ~_live[word]; found != 0; found &= found - 1)
            _values[(word << 6) + BitOperations.TrailingZeroCount(found)] = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ClearWords(ulong touched)
    {
        for (int word = 0, words = Words; word < words; word++)
        {
            if (((touched >> word) & 1) != 0)
                Slots.ClearWord(_values + (word << 6));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Retire(int slot)
    {
        Slots.Remove(_live, slot);
        _upperColumns.Retire(slot);
        _upperRows.Retire(slot);
    }

    /// <summary>Brings a new slot into use, and charges the updates their share of the solves since the last one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Admit(int slot, int entries)
    {
        Slots.Add(_live, slot);
        Slots.Add(_hasPosition, slot);
        _etaPosition = -1;
        long work = _lowerColumns.Work + _lowerRows.Work + _upperColumns.Work + _upperRows.Work;
        _wastedWork += (double)(work - _countedWork) * _addedEntries / (_addedEntries + _factorEntries + 1);
        _countedWork = work;
        _addedEntries += entries;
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
        _live = Slots.Extend(_memory, _live, words, Slots.Words(room));
        _hasRow = Slots.Extend(_memory, _hasRow, words, Slots.Words(room));
        _hasPosition = Slots.Extend(_memory, _hasPosition, words, Slots.Words(room));
        _spike = Slots.Extend(_memory, _spike, slots, room);
        _eta = Slots.Extend(_memory, _eta, slots, room);
        _room = room;
    }
}
