using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// Finds the pivots that need no arithmetic: columns, and then rows, with one entry left. Each line keeps the exclusive or of its
/// remaining entries' numbers, which is the number of the last one when the count falls to one.
/// </summary>
internal sealed unsafe class Singletons(Arena memory, int capacity, PivotOrder order)
{
    private readonly Tally* _tallies = memory.Take<Tally>(capacity);
    private readonly int* _lastOfRow = memory.Take<int>(capacity);
    private readonly int* _queue = memory.Take<int>(capacity + 1);
    private readonly Pool<Link> _pool = new(memory);
    private Link* _links;

    /// <summary>The positions that are still without a pivot.</summary>
    public int* Open { get; } = memory.Take<int>(capacity + 1);

    public int OpenCount { get; private set; }

    public void Pivot(BasisMatrix matrix)
    {
        _pool.Reset();
        _links = _pool.Take(matrix.Start[matrix.Size]);
        PivotOnUnitColumns(matrix);
        PivotOnColumns(matrix);
        DropPivoted();
        if (OpenCount == 0)
            return;
        PivotOnRows(matrix);
        DropPivoted();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PivotOnUnitColumns(BasisMatrix matrix)
    {
        int* start = matrix.Start, open = Open, slotOfRow = order.SlotOfRow;
        int count = 0;
        for (int position = 0, size = matrix.Size; position < size; position++)
        {
            int k = start[position];
            if (start[position + 1] == k + 1 && slotOfRow[matrix.Row[k]] < 0 && Math.Abs(matrix.Value[k]) > PivotOrder.SmallestPivot)
                order.Add(matrix.Row[k], position, matrix.Value[k]);
            else
                open[count++] = position;
        }

        OpenCount = count;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PivotOnColumns(BasisMatrix matrix)
    {
        int* start = matrix.Start, rows = matrix.Row, slotOfRow = order.SlotOfRow, lastOfRow = _lastOfRow, queue = _queue;
        Link* links = _links;
        Tally* tallies = _tallies;
        new Span<int>(lastOfRow, matrix.Size).Fill(-1);
        int queued = 0;
        for (int i = 0; i < OpenCount; i++)
        {
            int position = Open[i], count = 0, entries = 0;
            for (int k = start[position], end = start[position + 1]; k < end; k++)
            {
                int row = rows[k], free = slotOfRow[row] >> 31;
                count -= free;
                entries ^= k & free;
                links[k].Position = position;
                links[k].Previous = lastOfRow[row];
                lastOfRow[row] = k;
            }

            tallies[position].Count = count;
            tallies[position].Entries = entries;
            queue[queued] = position;
            queued += count == 1 ? 1 : 0;
        }

        for (int next = 0; next < queued; next++)
        {
            int position = queue[next], entry = tallies[position].Entries;
            if (tallies[position].Count != 1 || Math.Abs(matrix.Value[entry]) <= PivotOrder.SmallestPivot)
                continue;
            order.Add(rows[entry], position, matrix.Value[entry]);
            for (int k = lastOfRow[rows[entry]]; k >= 0; k = links[k].Previous)
            {
                int other = links[k].Position;
                queue[queued] = other;
                queued += tallies[other].Remove(k);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PivotOnRows(BasisMatrix matrix)
    {
        int* start = matrix.Start, rows = matrix.Row, slotOfRow = order.SlotOfRow, queue = _queue;
        Tally* tallies = _tallies;
        new Span<Tally>(tallies, matrix.Size).Clear();
        for (int i = 0; i < OpenCount; i++)
        {
            for (int k = start[Open[i]], end = start[Open[i] + 1]; k < end; k++)
            {
                Tally* tally = tallies + rows[k];
                tally->Count++;
                tally->Entries ^= k;
            }
        }

        int queued = 0;
        for (int row = 0, size = matrix.Size; row < size; row++)
        {
            queue[queued] = row;
            queued += tallies[row].Count == 1 ? 1 : 0;
        }

        for (int next = 0; next < queued; next++)
        {
            int row = queue[next], entry = tallies[row].Entries;
            if (slotOfRow[row] >= 0 || tallies[row].Count != 1 || Math.Abs(matrix.Value[entry]) <= PivotOrder.SmallestPivot)
                continue;
            int position = _links[entry].Position;
            order.Add(row, position, matrix.Value[entry]);
            for (int k = start[position], end = start[position + 1]; k < end; k++)
            {
                queue[queued] = rows[k];
                queued += tallies[rows[k]].Remove(k);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DropPivoted()
    {
        int* open = Open, slotOfPosition = order.SlotOfPosition;
        int count = 0;
        for (int i = 0, end = OpenCount; i < end; i++)
        {
            int position = open[count] = open[i];
            count -= slotOfPosition[position] >> 31;
        }

        OpenCount = count;
    }

    private struct Tally
    {
        public int Count;
        public int Entries;

        /// <returns>1 if the line has just become a singleton, else 0.</returns>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public int Remove(int entry)
        {
            Entries ^= entry;
            return --Count == 1 ? 1 : 0;
        }
    }

    /// <summary>Chains the entries of a row, which spares a transposed copy.</summary>
    private struct Link
    {
        public int Position;
        public int Previous;
    }
}
