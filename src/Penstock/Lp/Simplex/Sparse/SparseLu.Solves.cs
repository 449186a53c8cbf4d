using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Penstock.Numerics;
using Pair = System.Runtime.Intrinsics.Vector128<double>;

namespace Penstock.Lp.Simplex;

// A pivot needs B⁻¹ times both the entering column and the leaving row of B⁻¹. So InverseRow leaves its result in the second lane
// of the work vector, the next Solve takes it along, and Update finds its products ready.
internal sealed unsafe partial class SparseLu
{
    /// <summary>What a non-zero of the result costs a solve that skips zeros, in entries that a streaming solve would pass.</summary>
    private const float VisitCost = 22;

    private readonly double* _products;

    // The work vectors of transposed and plain solves. They are all zero between calls, but for a waiting row.
    // While a solve skips zeros, the marks cover all slots that may be non-zero.
    private double* _values;
    private ulong* _marks;
    private Pair* _pairs;
    private ulong* _pairMarks;

    // The position that the eta and the products are for, or -1, and the length of its row while that waits for a solve.
    private int _rowPosition;
    private int _waitingCount;

    // Running means of how many non-zeros each kind of solve has produced.
    private float _singleFill;
    private float _pairFill;
    private float _rowFill;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Solve(IndexedVector rhs, double* result, bool entering)
    {
        SolvePairs(rhs, result, entering);
        Clear(rhs);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void SolveTransposed(double* costs, double* result)
    {
        double* values = _values, inversePivots = _order.InversePivot;
        int* slotOfPosition = _order.SlotOfPosition, slotOfRow = _order.SlotOfRow;
        int size = _size;
        for (int position = 0; position < size; position++)
            values[slotOfPosition[position]] = costs[position] * inversePivots[position];
        _upperColumns.StreamTransposed(values);
        _lowerRows.StreamDown(values);
        ClearPadding(result);
        for (int row = 0; row < size; row++)
            result[row] = Tiny.Drop(Vector128.CreateScalar(values[slotOfRow[row]])).ToScalar();
        Slots.Clear(values, _marks, Words);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void InverseRow(int position, IndexedVector row)
    {
        ForgetRow();
        Clear(row);
        FindEta(position);
        int words = Words;
        double* values = _values;
        double scale = _order.InversePivot[position];
        if (_rowFill * VisitCost > _lowerRows.Count + _size)
        {
            _lowerRows.StreamDown(values);
            for (int word = 0; word < words; word++)
                WriteRow(word, Tiny.NonZeros(values + (word << 6)) & _hasRow[word], scale, row);
            Slots.Clear(values, _marks, words);
        }
        else
        {
            _lowerRows.Visit<double, Triangle.Down>(values, _marks, words);
            MoveRow(scale, row);
        }

        _waitingCount = row.Count;
        _rowPosition = row.Count > 0 ? position : -1;
        Track(ref _rowFill, row.Count);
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
    private static void Track(ref float mean, int count) => mean += (count - mean) / 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ClearPadding(double* result)
    {
        // This zeroes the last whole vector, so it must come before the results.
        if (_size > 0)
            Unsafe.InitBlockUnaligned(result + Arena.Pad(_size) - 8, 0, 64);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ForgetRow()
    {
        if (_waitingCount != 0)
            Slots.Clear(_pairs, _pairMarks, Words);
        _waitingCount = 0;
        _rowPosition = -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolvePairs(IndexedVector rhs, double* result, bool entering)
    {
        // Without a waiting row the second lane is zero, and the first overwrites it.
        bool hasRow = _waitingCount != 0;
        double* second = hasRow ? _products : result;
        ref float fill = ref hasRow ? ref _pairFill : ref _singleFill;
        bool streams = float.MaxNative(fill, _waitingCount + rhs.Count) * VisitCost > Entries + _size + _size;
        int words = Words;
        _waitingCount = 0;

        Scatter(rhs);
        if (streams)
            _lowerColumns.StreamUp(_pairs);
        else
            _lowerColumns.Visit<Pair, Triangle.Up>(_pairs, _pairMarks, words);
        _lowerRows.SubtractProducts(_pairs, _pairMarks, _factored, _order.Count);
        if (entering)
            KeepSpike(streams);
        if (streams)
        {
            _upperColumns.StreamDown(_pairs);
            Track(ref fill, WriteAll(result, second));
            Slots.Clear(_pairs, _pairMarks, words);
        }
        else
        {
            _upperColumns.Visit<Pair, Triangle.Down>(_pairs, _pairMarks, words);
            Track(ref fill, MoveMarked(result, second));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Scatter(IndexedVector byRow)
    {
        double* from = byRow.Values;
        Pair* to = _pairs;
        ulong* marks = _pairMarks;
        int* slotOfRow = _order.SlotOfRow;
        for (int* next = byRow.Indices, end = next + byRow.Count; next < end; next++)
        {
            int row = *next, slot = slotOfRow[row];
            *(double*)(to + slot) = from[row];
            Slots.Add(marks, slot);
        }
    }

    /// <returns>The larger of the two results' numbers of non-zeros.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WriteAll(double* first, double* second)
    {
        Pair* pairs = _pairs;
        double* inversePivots = _order.InversePivot;
        int* slotOfPosition = _order.SlotOfPosition;
        Vector128<long> counts = Vector128.Create((long)_size);
        ClearPadding(first);
        ClearPadding(second);
        nint position = 0, size = _size;
        if (Avx2.IsSupported)
        {
            Vector256<long> tiny = Vector256<long>.Zero;
            for (; position + 4 <= size; position += 4)
            {
                int* slots = slotOfPosition + position;
                Vector256<double> even = Vector256.Create(pairs[(uint)slots[0]], pairs[(uint)slots[2]]);
                Vector256<double> odd = Vector256.Create(pairs[(uint)slots[1]], pairs[(uint)slots[3]]);
                Vector256<double> evenTiny = Tiny.Lanes(even), oddTiny = Tiny.Lanes(odd);
                Vector256<double> scale = Vector256.Load(inversePivots + position);
                tiny += evenTiny.AsInt64() + oddTiny.AsInt64();
                even = Vector256.AndNot(even, evenTiny);
                odd = Vector256.AndNot(odd, oddTiny);
                (Avx.UnpackHigh(even, odd) * scale).Store(second + position);
                (Avx.UnpackLow(even, odd) * scale).Store(first + position);
            }

            counts += tiny.GetLower() + tiny.GetUpper();
        }

        for (; position < size; position++)
        {
            Pair pair = pairs[(uint)slotOfPosition[position]], isTiny = Tiny.Lanes(pair);
            counts += isTiny.AsInt64();
            pair = Vector128.AndNot(pair, isTiny) * inversePivots[position];
            second[position] = pair[1];
            first[position] = pair[0];
        }

        return (int)Math.Max(counts[0], counts[1]);
    }

    /// <summary>Empties the marked pairs into the results, and returns their number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private int MoveMarked(double* first, double* second)
    {
        new Span<double>(first, Arena.Pad(_size)).Clear();
        if (second != first)
            new Span<double>(second, Arena.Pad(_size)).Clear();
        double* inversePivots = _order.InversePivot;
        int count = 0;
        for (int word = 0, words = Words; word < words; word++)
        {
            ulong marks = _pairMarks[word], found = marks & _hasPosition[word];
            if (marks == 0)
                continue;
            Pair* pairs = _pairs + (word << 6);
            int* positions = _order.Position + (word << 6);
            _pairMarks[word] = 0;
            count += BitOperations.PopCount(marks);
            for (marks ^= found; marks != 0; marks &= marks - 1)
                pairs[ulong.TrailingZeroCount(marks)] = Pair.Zero;
            for (; found != 0; found &= found - 1)
            {
                nuint bit = (nuint)ulong.TrailingZeroCount(found), position = (uint)positions[bit];
                Pair pair = Tiny.Drop(pairs[bit]) * inversePivots[position];
                pairs[bit] = Pair.Zero;
                second[position] = pair[1];
                first[position] = pair[0];
            }
        }

        return count;
    }

    /// <summary>Empties the marked values into the inverse row, and into the second lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void MoveRow(double scale, IndexedVector row)
    {
        for (int word = 0, words = Words; word < words; word++)
        {
            ulong marks = _marks[word];
            if (marks == 0)
                continue;
            _marks[word] = 0;
            double* values = _values + (word << 6);
            WriteRow(word, Tiny.NonZeros(values) & _hasRow[word], scale, row);
            for (int i = 0; i < 64; i += 16)
                Unsafe.InitBlockUnaligned(values + i, 0, 128);
        }
    }

    /// <summary>Adds some slots of a word to the inverse row, and to the second lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void WriteRow(int word, ulong found, double scale, IndexedVector row)
    {
        double* values = _values + (word << 6), waiting = (double*)(_pairs + (word << 6)) + 1, result = row.Values;
        int* next = row.Indices + row.Count, rows = _order.Row + (word << 6);
        row.Count += BitOperations.PopCount(found);
        _pairMarks[word] = found;
        for (; found != 0; found &= found - 1)
        {
            nint bit = (nint)ulong.TrailingZeroCount(found);
            waiting[2 * bit] = result[(uint)(*next++ = rows[bit])] = values[bit] * scale;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepSpike(bool isUnmarked)
    {
        Entry* next = _spike;
        Pair* pairs = _pairs;
        for (int word = 0, words = Words; word < words; word++)
        {
            if (!isUnmarked && _pairMarks[word] == 0)
                continue;
            for (ulong found = Tiny.NonZeroFirsts(pairs + (word << 6)) & _live[word]; found != 0; found &= found - 1, next++)
            {
                int slot = next->Index = (word << 6) + BitOperations.TrailingZeroCount(found);
                next->Value = *(double*)(pairs + slot);
            }
        }

        _spikeCount = (int)(next - _spike);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void FindEta(int position)
    {
        int slot = _order.SlotOfPosition[position];
        _values[slot] = 1;
        Slots.Add(_marks, slot);
        SolveUpperRows();
    }

    /// <summary>Multiplies the transposed work vector by U⁻¹, and lists the result as the eta.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void SolveUpperRows()
    {
        Entry* next = _eta;
        double* values = _values;
        int words = Words;
        _upperRows.Visit<double, Triangle.Up>(values, _marks, words);
        for (int word = 0; word < words; word++)
        {
            ulong live = _live[word];
            for (ulong found = _marks[word]; found != 0; found &= found - 1)
            {
                // What is tiny or has reached a retired slot is wiped, without a branch.
                int bit = BitOperations.TrailingZeroCount(found), slot = (word << 6) + bit;
                long isKept = (long)(live >> bit) & (Math.Abs(values[slot]) <= Tiny.Limit ? 0 : 1);
                next->Index = slot;
                next->Value = values[slot];
                ((long*)values)[slot] &= -isKept;
                next += isKept;
            }
        }

        _etaCount = (int)(next - _eta);
    }
}
