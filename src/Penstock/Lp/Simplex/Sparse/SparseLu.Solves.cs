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
    private const float VisitCost = 15;

    private readonly double* _products;

    // The work vectors of transposed and plain solves. They are all zero between calls, but for a waiting row.
    private double* _values;
    private Pair* _pairs;

    // The position that the eta and the products are for, or -1, and the summary of its row while that waits for a solve.
    private int _rowPosition;
    private int _waitingCount;
    private ulong _waitingWords;

    // Running means of how many non-zeros each kind of solve has produced.
    private float _singleFill;
    private float _pairFill;
    private float _rowFill;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Solve(IndexedVector rhs, double* result, bool entering)
    {
        Solve(Scatter(rhs), rhs.Count, result, entering);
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
            result[row] = WithoutTiny(Vector128.CreateScalar(values[slotOfRow[row]])).ToScalar();
        Slots.Clear(values, ulong.MaxValue, Words);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void InverseRow(int position, IndexedVector row)
    {
        ForgetRow();
        Clear(row);
        int words = Words;
        double* values = _values;
        ulong touched = FindEta(position);
        if (_rowFill * VisitCost > _lowerRows.Count)
        {
            _lowerRows.StreamDown(values);
            touched = ulong.MaxValue;
        }
        else
        {
            touched = _lowerRows.Visit<double, Triangle.Down>(values, touched, words);
        }

        double scale = _order.InversePivot[position];
        for (int word = 0; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            ulong found = Slots.NonZeros(values + (word << 6)) & _hasRow[word];
            if (found != 0)
                WriteRow(word, found, scale, row);
        }

        Slots.Clear(values, touched, words);
        _waitingCount = row.Count;
        _rowPosition = position;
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
    private static Pair WithoutTiny(Pair pair) => Vector128.AndNot(pair, Slots.IsTiny(pair));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Track(ref float mean, int count) => mean += (count - mean) / 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ClearPadding(double* result)
    {
        // Before the results are written, so that a whole vector may be.
        if (_size > 0)
            Unsafe.InitBlockUnaligned(result + Arena.Pad(_size) - 8, 0, 64);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ForgetRow()
    {
        if (_waitingWords != 0)
            Slots.Clear(_pairs, _waitingWords, Words);
        _waitingWords = 0;
        _rowPosition = -1;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong Scatter(IndexedVector byRow)
    {
        double* from = byRow.Values;
        Pair* to = _pairs;
        int* slotOfRow = _order.SlotOfRow;
        ulong touched = 0;
        for (int* next = byRow.Indices, end = next + byRow.Count; next < end; next++)
        {
            int row = *next, slot = slotOfRow[row];
            *(double*)(to + slot) = from[row];
            touched |= Slots.WordBit(slot);
        }

        return touched;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Solve(ulong touched, int count, double* result, bool entering)
    {
        // Without a waiting row the second lane is zero, and the first overwrites it.
        bool hasRow = _waitingWords != 0;
        double* second = hasRow ? _products : result;
        ref float fill = ref hasRow ? ref _pairFill : ref _singleFill;
        bool streams = float.MaxNative(fill, hasRow ? _waitingCount : count) * VisitCost > Entries + _size;
        int words = Words;
        touched = streams ? ulong.MaxValue : touched | _waitingWords;
        _waitingWords = 0;

        if (streams)
            _lowerColumns.StreamUp(_pairs);
        else
            touched = _lowerColumns.Visit<Pair, Triangle.Up>(_pairs, touched, words);
        _lowerRows.SubtractProducts(_pairs, _factored, _order.Count);
        for (int word = _factored >> 6; word < words; word++)
            touched |= 1UL << word;
        if (entering)
            KeepSpike(touched);
        if (streams)
            _upperColumns.StreamDown(_pairs);
        else
            touched = _upperColumns.Visit<Pair, Triangle.Down>(_pairs, touched, words);

        Track(ref fill, streams ? WriteAll(result, second) : WriteNonZeros(touched, result, second));
        Slots.Clear(_pairs, touched, words);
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
                Vector256<double> evenTiny = Slots.IsTiny(even), oddTiny = Slots.IsTiny(odd);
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
            Pair pair = pairs[(uint)slotOfPosition[position]], isTiny = Slots.IsTiny(pair);
            counts += isTiny.AsInt64();
            pair = Vector128.AndNot(pair, isTiny) * inversePivots[position];
            second[position] = pair[1];
            first[position] = pair[0];
        }

        return (int)Math.Max(counts[0], counts[1]);
    }

    /// <returns>At how many positions either result is non-zero.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int WriteNonZeros(ulong touched, double* first, double* second)
    {
        new Span<double>(first, Arena.Pad(_size)).Clear();
        if (second != first)
            new Span<double>(second, Arena.Pad(_size)).Clear();
        Pair* pairs = _pairs;
        double* inversePivots = _order.InversePivot;
        int* positions = _order.Position;
        int count = 0;
        for (int word = 0, words = Words; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            for (ulong found = Slots.NonZeros(pairs + (word << 6), either: true) & _hasPosition[word]; found != 0; found &= found - 1)
            {
                nint slot = (word << 6) + (nint)ulong.TrailingZeroCount(found), position = positions[slot];
                Pair pair = WithoutTiny(pairs[slot]) * inversePivots[position];
                second[position] = pair[1];
                first[position] = pair[0];
                count++;
            }
        }

        return count;
    }

    /// <summary>Adds some slots of a word to the inverse row, and to the second lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void WriteRow(int word, ulong found, double scale, IndexedVector row)
    {
        double* values = _values + (word << 6), waiting = (double*)(_pairs + (word << 6)) + 1, result = row.Values;
        int* next = row.Indices + row.Count, rows = _order.Row + (word << 6);
        row.Count += BitOperations.PopCount(found);
        _waitingWords |= 1UL << word;
        for (; found != 0; found &= found - 1)
        {
            nint bit = (nint)ulong.TrailingZeroCount(found);
            waiting[2 * bit] = result[(uint)(*next++ = rows[bit])] = values[bit] * scale;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepSpike(ulong touched)
    {
        Entry* next = _spike;
        Pair* pairs = _pairs;
        for (int word = 0, words = Words; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            for (ulong found = Slots.NonZeros(pairs + (word << 6), either: false) & _live[word]; found != 0; found &= found - 1, next++)
            {
                int slot = next->Index = (word << 6) + BitOperations.TrailingZeroCount(found);
                next->Value = *(double*)(pairs + slot);
            }
        }

        _spikeCount = (int)(next - _spike);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ulong FindEta(int position)
    {
        int slot = _order.SlotOfPosition[position];
        _values[slot] = 1;
        return SolveUpperRows(Slots.WordBit(slot));
    }

    /// <summary>Multiplies the transposed work vector by U⁻¹, and lists the result as the eta.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ulong SolveUpperRows(ulong touched)
    {
        Entry* next = _eta;
        double* values = _values;
        int words = Words;
        touched = _upperRows.Visit<double, Triangle.Up>(values, touched, words);
        for (int word = 0; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            ulong live = _live[word];
            for (ulong found = Slots.NonZeros(values + (word << 6)); found != 0; found &= found - 1)
            {
                // What reached a retired slot is wiped, without a branch.
                int bit = BitOperations.TrailingZeroCount(found), slot = (word << 6) + bit;
                long isLive = (long)(live >> bit) & 1;
                next->Index = slot;
                next->Value = values[slot];
                ((long*)values)[slot] &= -isLive;
                next += isLive;
            }
        }

        _etaCount = (int)(next - _eta);
        return touched;
    }
}
