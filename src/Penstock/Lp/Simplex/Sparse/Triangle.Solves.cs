using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Pair = System.Runtime.Intrinsics.Vector128<double>;

namespace Penstock.Lp.Simplex;

// Solves in place, on doubles or on pairs of them, which carry two right-hand sides for the price of one.
//
// Lines are short, so skipping the zeros costs a mispredicted branch for each line that is not skipped. Unless the result is very
// sparse, it is faster to stream through all the entries in one loop.
internal sealed unsafe partial class Triangle
{
    /// <summary>How many entries the solves have visited since <see cref="Reset"/>.</summary>
    public long Work { get; private set; }

    /// <summary>Streams through lines that reach only later slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void StreamUp(Pair* values)
    {
        Entry* entry = _entries, end = entry + Count;
        for (Entry* last = end - 3; entry < last; entry += 4)
        {
            Apply(values, entry);
            Apply(values, entry + 1);
            Apply(values, entry + 2);
            Apply(values, entry + 3);
        }

        for (; entry < end; entry++)
            Apply(values, entry);
        Work += Count;
    }

    /// <summary>Streams through lines that reach only earlier slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void StreamDown<T>(T* values)
        where T : unmanaged
    {
        Entry* first = _entries, entry = first + Count;
        for (Entry* last = first + 3; entry > last; entry -= 4)
        {
            Apply(values, entry - 1);
            Apply(values, entry - 2);
            Apply(values, entry - 3);
            Apply(values, entry - 4);
        }

        for (; entry > first; entry--)
            Apply(values, entry - 1);
        Work += Count;
    }

    /// <summary>Solves with the transpose of what <see cref="StreamDown"/> solves with.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void StreamTransposed(double* values)
    {
        for (Entry* entry = _entries, end = entry + Count; entry < end; entry++)
            values[(uint)entry->Line] -= values[(uint)entry->Index] * entry->Value;
        Work += Count;
    }

    /// <summary>Solves with the transpose of a range of lines that reach only earlier slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void SubtractProducts(Pair* values, ulong* marks, int from, int to)
    {
        long work = 0;
        for (int slot = from; slot < to; slot++)
        {
            int count = _lines[slot].Count;
            Entry* entry = _entries + _lines[slot].Start;
            Pair even = values[slot], odd = Pair.Zero;
            for (Entry* end = entry + (count & ~1); entry < end; entry += 2)
            {
                even -= values[(uint)entry[0].Index] * entry[0].Value;
                odd -= values[(uint)entry[1].Index] * entry[1].Value;
            }

            if ((count & 1) != 0)
                even -= values[(uint)entry->Index] * entry->Value;
            Pair sum = even + odd, isTiny = Tiny.Lanes(sum);
            values[slot] = Vector128.AndNot(sum, isTiny);
            marks[slot >> 6] |= (isTiny.ExtractMostSignificantBits() != 3 ? 1UL : 0UL) << slot;
            work += count;
        }

        Work += work;
    }

    /// <summary>
    /// Visits only the lines whose value is non-zero, and marks the slots that they reach. Slots are in the order of elimination,
    /// so the marks also say which line is next, and no graph needs to be searched.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public void Visit<T, TWay>(T* values, ulong* marks, int words)
        where T : unmanaged
        where TWay : struct
    {
        bool isUp = typeof(TWay) == typeof(Up);
        for (nint word = isUp ? 0 : words - 1; (nuint)word < (uint)words; word += isUp ? 1 : -1)
        {
            for (ulong left = _used[word], pending; (pending = marks[word] & left) != 0;)
            {
                int bit = isUp ? BitOperations.TrailingZeroCount(pending) : BitOperations.LeadingZeroCount(pending) ^ 63;
                left ^= 1UL << bit;
                nint slot = (word << 6) + (nint)(uint)bit;
                T value = values[slot];
                if (IsTiny(value))
                    continue;
                Entry* entry = _entries + _lines[slot].Start, end = entry + _lines[slot].Count;
                Work += _lines[slot].Count;
                do
                {
                    nuint index = (uint)entry->Index;
                    marks[index >> 6] |= 1UL << (int)index;
                    Subtract(values + index, value, entry->Value);
                }
                while (++entry < end);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Apply<T>(T* values, Entry* entry)
        where T : unmanaged
    {
        // Counting in doubles lets the address fit one instruction, for pairs too.
        nuint width = (nuint)(sizeof(T) / sizeof(double)), to = (uint)entry->Index * width, from = (uint)entry->Line * width;
        double* cells = (double*)values;
        if (typeof(T) == typeof(Pair))
            *(Pair*)(cells + to) = *(Pair*)(cells + to) - (*(Pair*)(cells + from) * entry->Value);
        else
            cells[to] = cells[to] - (cells[from] * entry->Value);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Subtract<T>(T* target, T multiple, double value)
        where T : unmanaged
    {
        if (typeof(T) == typeof(Pair))
            *(Pair*)target -= Unsafe.BitCast<T, Pair>(multiple) * value;
        else
            *(double*)target -= Unsafe.BitCast<T, double>(multiple) * value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsTiny<T>(T value)
        where T : unmanaged =>
        typeof(T) == typeof(Pair) ? Tiny.Lanes(Unsafe.BitCast<T, Pair>(value)).ExtractMostSignificantBits() == 3
        : Math.Abs(Unsafe.BitCast<T, double>(value)) <= Tiny.Limit;

    /// <summary>Marks a visit of lines that reach only later slots.</summary>
    public struct Up;

    /// <summary>Marks a visit of lines that reach only earlier slots.</summary>
    public struct Down;
}
