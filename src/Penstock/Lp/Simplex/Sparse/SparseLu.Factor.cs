using System.Runtime.CompilerServices;

namespace Penstock.Lp.Simplex;

internal sealed unsafe partial class SparseLu
{
    public override int Factor(BasisMatrix matrix, int* replacement)
    {
        Reset(matrix.Size);
        _singletons.Pivot(matrix);
        int triangular = _order.Count;
        _nucleus.Eliminate(matrix, _singletons.Open, _singletons.OpenCount);
        int rank = _order.Count;
        Repair(replacement);
        Split(matrix, triangular, rank);
        _factorWork = _size + _factorEntries + _nucleus.Work;
        return _size - rank;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Reset(int size)
    {
        ForgetRow();
        _lowerColumns.Reset(_order.Count);
        _lowerRows.Reset(_order.Count);
        _upperColumns.Reset(_order.Count);
        _upperRows.Reset(_order.Count);
        _order.Reset(size);
        Reserve(size);
        for (int word = 0; word < Slots.Words(_room); word++)
        {
            int slots = size - (word << 6);
            _live[word] = _hasRow[word] = _hasPosition[word] = slots >= 64 ? ulong.MaxValue : (1UL << Math.Max(slots, 0)) - 1;
        }

        _size = _factored = size;
        _singleFill = _pairFill = _rowFill = size / 4f;
        _spikeCount = 0;
        _countedWork = 0;
        _wastedWork = 0;
        _isShaky = false;
    }

    /// <summary>Pairs the dependent columns with the rows that got no pivot, as their logicals.</summary>
    private void Repair(int* replacement)
    {
        new Span<int>(replacement, _size).Fill(-1);
        for (int position = 0, row = 0; _order.Count < _size; position++)
        {
            if (_order.SlotOfPosition[position] >= 0)
                continue;
            while (_order.SlotOfRow[row] >= 0)
                row++;
            replacement[position] = row;
            _order.Add(row, position, -1);
        }
    }

    /// <summary>Divides each eliminated column by its pivot. What lies above the pivot is U, and what lies below is L.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Split(BasisMatrix matrix, int triangular, int rank)
    {
        int* start = matrix.Start, rows = matrix.Row, slotOfRow = _order.SlotOfRow, positions = _order.Position;
        double* values = matrix.Value, inversePivots = _order.InversePivot;
        long room = start[_size] - start[0] + 1;
        for (int slot = triangular; slot < rank; slot++)
            room += _nucleus[positions[slot]].Length;

        Entry* upper = _upperColumns.Reserve(room), lower = _lowerColumns.Reserve(room);
        for (int slot = 0; slot < triangular; slot++)
        {
            double scale = inversePivots[positions[slot]];
            for (int k = start[positions[slot]], end = start[positions[slot] + 1]; k < end; k++)
                Place(slot, slotOfRow[rows[k]], values[k] * scale, ref upper, ref lower);
        }

        for (int slot = triangular; slot < rank; slot++)
        {
            double scale = inversePivots[positions[slot]];
            foreach (ref readonly Entry entry in _nucleus[positions[slot]])
            {
                if (!(Math.Abs(entry.Value) <= Tiny.Limit))
                    Place(slot, slotOfRow[entry.Index], entry.Value * scale, ref upper, ref lower);
            }
        }

        _upperColumns.Load(upper, _size, _upperRows);
        _lowerColumns.Load(lower, _size, _lowerRows);
        _factorEntries = _upperColumns.Count + _lowerRows.Count;
    }

    /// <summary>Writes to both sides and keeps at most one, since a branch here could not be predicted.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Place(int slot, int index, double value, ref Entry* upper, ref Entry* lower)
    {
        upper->Value = lower->Value = value;
        upper->Index = lower->Index = index;
        upper->Line = lower->Line = slot;
        upper += index < slot ? 1 : 0;
        lower += index > slot ? 1 : 0;
    }
}
