using System.Numerics;
using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

// Once the active matrix has filled in, vector arithmetic on all of it is cheaper than tracking its zeros.
internal sealed unsafe partial class Nucleus
{
    private readonly Pool<double> _dense = new(memory);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void EliminateDense(int size, int* positions, int count)
    {
        int height = _rowsLeft, width = 0, stride = Arena.Pad(height);
        int* rows = _patterns.Take(height + 1), columns = _patterns.Take(_columnsLeft);
        for (int row = 0, place = 0; row < size; row++)
        {
            rows[place] = row;
            _rows[row].Place = place;
            place -= order.SlotOfRow[row] >> 31;
        }

        _dense.Reset();
        double* block = _dense.Take(((long)_columnsLeft + 1) * stride), multipliers = block + ((long)_columnsLeft * stride);
        for (int i = 0; i < count; i++)
        {
            Column* column = _columns + positions[i];
            if (!column->IsOpen)
                continue;
            double* values = block + ((long)width * stride);
            new Span<double>(values, stride).Clear();
            for (Entry* entry = column->Begin, end = column->End; entry < end; entry++)
                values[_rows[entry->Index].Place] = entry->Value;
            columns[width++] = positions[i];
        }

        // Pivot rows are swapped to the bottom, so that the active rows always start on a whole vector.
        new Span<double>(multipliers, stride).Clear();
        for (int j = 0, active = height; j < width; j++)
        {
            double* values = block + ((long)j * stride);
            int best = PlaceOfLargest(values, active);
            double pivot = values[best];
            if (!(Math.Abs(pivot) > _columns[columns[j]].Noise))
                continue;
            Store(_columns + columns[j], values, rows, height);
            order.Add(rows[best], columns[j], pivot);
            active--;
            (rows[best], rows[active]) = (rows[active], rows[best]);
            values[best] = values[active];
            for (int i = 0; i < active; i++)
                multipliers[i] = values[i] / pivot;
            multipliers[active] = 0;
            for (int other = j + 1; other < width; other++)
            {
                values += stride;
                double multiple = values[best];
                values[best] = values[active];
                values[active] = multiple;
                if (Math.Abs(multiple) <= Tiny.Limit)
                    continue;
                for (int i = 0; i < active; i += Vector<double>.Count)
                    (Vector.Load(values + i) - (Vector.Load(multipliers + i) * multiple)).Store(values + i);
            }
        }

        Work += (long)width * height * (width + 16) / 32;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PlaceOfLargest(double* values, int count)
    {
        int best = 0;
        double largest = 0;
        for (int i = 0; i < count; i++)
        {
            if (Math.Abs(values[i]) > largest)
                (best, largest) = (i, Math.Abs(values[i]));
        }

        return best;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Store(Column* column, double* values, int* rows, int height)
    {
        int count = column->Done;
        if (count + height > column->Room)
        {
            Entry* moved = _entries.Take(count + height);
            new Span<Entry>(column->First, count).CopyTo(new Span<Entry>(moved, count));
            column->First = moved;
        }

        Entry* entries = column->First;
        for (int i = 0; i < height; i++)
        {
            entries[count].Index = rows[i];
            entries[count].Value = values[i];
            count += Math.Abs(values[i]) <= Tiny.Limit ? 0 : 1;
        }

        column->Count = count;
    }
}
