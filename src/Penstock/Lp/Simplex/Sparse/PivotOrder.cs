using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>The pivots of a factorisation, slot by slot. Rows and positions without a pivot have slot -1.</summary>
internal sealed unsafe class PivotOrder(Arena memory, int capacity)
{
    /// <summary>A column with nothing larger left to pivot on is dependent.</summary>
    public const double SmallestPivot = 1e-11;

    public readonly int* SlotOfRow = memory.Take<int>(capacity);
    public readonly int* SlotOfPosition = memory.Take<int>(capacity);

    /// <summary>By position.</summary>
    public readonly double* InversePivot = memory.Take<double>(capacity);

    // By slot.
    public int* Row;
    public int* Position;
    public int Count;

    public void Extend(int room)
    {
        Row = Slots.Extend(memory, Row, Count, room);
        Position = Slots.Extend(memory, Position, Count, room);
    }

    public void Reset(int size)
    {
        new Span<int>(SlotOfRow, size).Fill(-1);
        new Span<int>(SlotOfPosition, size).Fill(-1);
        Count = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int row, int position, double pivot)
    {
        int slot = Count;
        Row[slot] = row;
        SlotOfRow[row] = slot;
        AddWithoutRow(position, pivot);
    }

    /// <summary>Adds the slot of an update, whose right-hand side comes from earlier slots alone.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddWithoutRow(int position, double pivot)
    {
        int slot = Count++;
        Position[slot] = position;
        SlotOfPosition[position] = slot;
        InversePivot[position] = 1 / pivot;
    }
}
