using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// Eliminates what the singletons leave, by Markowitz's rule with threshold pivoting. Each column ends up holding its part of U,
/// its pivot and its part of L, unscaled and indexed by row. A dependent column gets no pivot.
/// </summary>
internal sealed unsafe partial class Nucleus(Arena memory, int capacity, PivotOrder order)
{
    // The usual threshold of 0.1 lets entries grow 10,000-fold along a cascade of reservoirs, which shows in the duals. If they
    // grow all the same, the remaining pivots are nearly the largest of their columns.
    private const double FirstThreshold = 0.3;
    private const double SafeThreshold = 0.9;
    private const double SafeGrowth = 100;
    private const int LinesSearched = 4;
    private const int SpareRoom = 4;

    private readonly Column* _columns = memory.Take<Column>(capacity);
    private readonly Row* _rows = memory.Take<Row>(capacity);
    private readonly CountLists _columnLists = new(memory, capacity);
    private readonly CountLists _rowLists = new(memory, capacity);
    private readonly Pool<Entry> _entries = new(memory);
    private readonly Pool<int> _patterns = new(memory);
    private double _threshold;
    private int _columnsLeft;
    private int _rowsLeft;
    private long _entriesLeft;

    /// <summary>About how many entries the last elimination visited.</summary>
    public long Work { get; private set; }

    public ReadOnlySpan<Entry> this[int position] => new(_columns[position].First, _columns[position].Count);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Eliminate(BasisMatrix matrix, int* positions, int count)
    {
        Work = 0;
        if (count == 0)
            return;
        LoadColumns(matrix, positions, count);
        if (!IsDense)
            LoadRows(matrix.Size, positions, count);
        while (!IsDense)
        {
            if (FindPivot(out int row, out int position))
                Pivot(row, position);
            else
                Discard(position);
        }

        if (_columnsLeft > 0)
            EliminateDense(matrix.Size, positions, count);
    }

    private bool IsDense => 2 * _entriesLeft >= (long)_columnsLeft * _rowsLeft;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadColumns(BasisMatrix matrix, int* positions, int count)
    {
        _entries.Reset();
        _patterns.Reset();
        _columnsLeft = _rowsLeft = count;
        _entriesLeft = 0;
        _threshold = FirstThreshold;
        int* slotOfRow = order.SlotOfRow;
        for (int i = 0; i < count; i++)
        {
            int position = positions[i], start = matrix.Start[position], length = matrix.Start[position + 1] - start;
            Entry* first = _entries.Take(length + SpareRoom), done = first, active = first + length;
            double largest = 0;
            for (int k = start; k < start + length; k++)
            {
                int row = matrix.Row[k];
                bool free = slotOfRow[row] < 0;
                Entry* entry = free ? --active : done++;
                entry->Index = row;
                entry->Value = matrix.Value[k];
                if (free)
                    largest = double.MaxNative(largest, Math.Abs(entry->Value));
            }

            _columns[position] = new Column
            {
                First = first,
                Done = (int)(done - first),
                Count = length,
                Room = length + SpareRoom,
                Largest = largest,
                Noise = PivotOrder.SmallestPivot * Math.Max(1, largest),
                IsOpen = true,
            };
            _entriesLeft += _columns[position].Active;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LoadRows(int size, int* positions, int count)
    {
        Row* rows = _rows;
        new Span<Row>(rows, size).Clear();
        _columnLists.Reset(count);
        _rowLists.Reset(count);
        for (int i = 0; i < count; i++)
        {
            Column* column = _columns + positions[i];
            _columnLists.Add(positions[i], column->Active);
            for (Entry* entry = column->Begin, end = column->End; entry < end; entry++)
                rows[entry->Index].Active++;
        }

        for (int row = 0; row < size; row++)
        {
            if (order.SlotOfRow[row] >= 0)
                continue;
            rows[row].Room = rows[row].Active + SpareRoom;
            rows[row].First = _patterns.Take(rows[row].Room);
            _rowLists.Add(row, rows[row].Active);
        }

        for (int i = 0; i < count; i++)
        {
            int position = positions[i];
            for (Entry* entry = _columns[position].Begin, end = _columns[position].End; entry < end; entry++)
            {
                Row* row = rows + entry->Index;
                row->First[row->Count++] = position;
            }
        }
    }

    /// <returns>False if the search met a dependent column, which is then at <paramref name="bestPosition"/>.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool FindPivot(out int bestRow, out int bestPosition)
    {
        bestRow = -1;
        bestPosition = _columnLists.First(0);
        if (bestPosition >= 0)
            return false;
        long best = long.MaxValue;
        int searched = 0;
        for (int count = 1; count <= _rowsLeft; count++)
        {
            long fill = count - 1;
            for (int position = _columnLists.First(count); position >= 0; position = _columnLists.Next(position))
            {
                Column* column = _columns + position;
                if (!(column->Largest > column->Noise))
                {
                    bestPosition = position;
                    return false;
                }

                double least = _threshold * column->Largest;
                for (Entry* entry = column->Begin, end = column->End; entry < end; entry++)
                {
                    long cost = fill * (_rows[entry->Index].Active - 1);
                    if (cost < best && Math.Abs(entry->Value) >= least)
                        (best, bestRow, bestPosition) = (cost, entry->Index, position);
                }

                if (best <= fill * fill || ++searched >= LinesSearched)
                    return true;
            }

            for (int row = _rowLists.First(count); row >= 0; row = _rowLists.Next(row))
            {
                for (int* next = _rows[row].First, end = next + _rows[row].Count; next < end; next++)
                {
                    Column* column = _columns + *next;
                    long cost = fill * (column->Active - 1);
                    if (!column->IsOpen || cost >= best || !(column->Largest > column->Noise))
                        continue;
                    if (Math.Abs(column->Find(row)->Value) >= _threshold * column->Largest)
                        (best, bestRow, bestPosition) = (cost, row, *next);
                }

                if (best <= fill * count || (++searched >= LinesSearched && bestRow >= 0))
                    return true;
            }
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Pivot(int pivotRow, int pivotPosition)
    {
        Row* rows = _rows;
        Column* pivotColumn = _columns + pivotPosition;
        double pivot = pivotColumn->Finish(pivotRow);
        order.Add(pivotRow, pivotPosition, pivot);
        _rowLists.Remove(pivotRow);
        _rowsLeft--;
        _entriesLeft -= rows[pivotRow].Active;
        Work += (long)rows[pivotRow].Active * (pivotColumn->Active + 1);

        Entry* first = pivotColumn->Begin, end = pivotColumn->End;
        pivotColumn->IsOpen = false;
        for (int* next = rows[pivotRow].First, last = next + rows[pivotRow].Count; next < last; next++)
        {
            int position = *next;
            Column* column = _columns + position;
            if (!column->IsOpen)
                continue;
            Subtract(position, column->Finish(pivotRow) / pivot, first, end);
            _columnLists.Remove(position);
            _columnLists.Add(position, column->Active);
        }

        Discard(pivotPosition);
    }

    /// <summary>Takes a multiple of the pivot column from another. Entries that cancel stay, so that no row need be searched.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Subtract(int position, double multiple, Entry* first, Entry* end)
    {
        Row* rows = _rows;
        Column* column = _columns + position;
        if (Math.Abs(multiple) > Tiny.Limit)
        {
            if (column->Count + (end - first) > column->Room)
            {
                column->Room = (2 * column->Count) + (int)(end - first);
                Entry* moved = _entries.Take(column->Room);
                new Span<Entry>(column->First, column->Count).CopyTo(new Span<Entry>(moved, column->Count));
                column->First = moved;
            }

            // A row's place may be left over from another column: it counts only if the entry there is the row's.
            Entry* entries = column->First;
            int count = column->Count;
            for (int k = column->Done; k < count; k++)
                rows[entries[k].Index].Place = k;
            for (Entry* entry = first; entry < end; entry++)
            {
                int index = entry->Index;
                Row* row = rows + index;
                if (row->Place < count && entries[row->Place].Index == index)
                {
                    entries[row->Place].Value -= multiple * entry->Value;
                    continue;
                }

                entries[count].Index = index;
                entries[count++].Value = -multiple * entry->Value;
                if (row->Count == row->Room)
                    Move(row);
                row->First[row->Count++] = position;
                row->Active++;
            }

            _entriesLeft += count - column->Count;
            column->Count = count;
        }

        double largest = 0;
        for (Entry* entry = column->Begin, last = column->End; entry < last; entry++)
            largest = double.MaxNative(largest, Math.Abs(entry->Value));
        column->Largest = largest;
        if (largest > SafeGrowth / PivotOrder.SmallestPivot * column->Noise)
            _threshold = SafeThreshold;
    }

    /// <summary>Takes a column out of the active matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Discard(int position)
    {
        Column* column = _columns + position;
        column->IsOpen = false;
        _columnLists.Remove(position);
        _columnsLeft--;
        _entriesLeft -= column->Active;
        for (Entry* entry = column->Begin, end = column->End; entry < end; entry++)
        {
            _rowLists.Remove(entry->Index);
            _rowLists.Add(entry->Index, --_rows[entry->Index].Active);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(Row* row)
    {
        row->Room = (2 * row->Active) + SpareRoom;
        int* moved = _patterns.Take(row->Room);
        int count = 0;
        for (int k = 0; k < row->Count; k++)
        {
            moved[count] = row->First[k];
            count += _columns[row->First[k]].IsOpen ? 1 : 0;
        }

        row->First = moved;
        row->Count = count;
    }

    /// <summary>The entries in rows that have their pivot come first, and the active ones after them.</summary>
    private struct Column
    {
        public Entry* First;
        public int Done;
        public int Count;
        public int Room;
        public bool IsOpen;
        public double Largest;

        /// <summary>The size up to which what is left of the column may be rounding error.</summary>
        public double Noise;

        public readonly int Active => Count - Done;

        public readonly Entry* Begin => First + Done;

        public readonly Entry* End => First + Count;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly Entry* Find(int row)
        {
            Entry* entry = Begin;
            while (entry->Index != row)
                entry++;
            return entry;
        }

        /// <summary>Moves a row's entry out of the active part, and returns its value.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double Finish(int row)
        {
            Entry* entry = Find(row), front = First + Done++;
            double value = entry->Value;
            (entry->Index, entry->Value) = (front->Index, front->Value);
            (front->Index, front->Value) = (row, value);
            return value;
        }
    }

    /// <summary>The positions of a row's entries. Closed columns stay listed, as finding them in a long row would cost more.</summary>
    private struct Row
    {
        public int* First;
        public int Count;
        public int Room;
        public int Active;
        public int Place;
    }
}
