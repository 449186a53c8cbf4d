using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Helpers for arrays indexed by slot, a pivot's place in the order of elimination. Slots come in words of 64.</summary>
internal static unsafe class Slots
{
    /// <summary>Values up to this size count as zero. The matrix is scaled so that its entries are near one.</summary>
    public const double Tiny = 1e-14;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Words(int slots) => (slots + 63) >> 6;

    /// <summary>The slot's word in a summary with one bit a word. Words 64 apart share a bit, which only costs a look.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong WordBit(int slot) => 1UL << (slot >> 6);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(ulong* set, int slot) => set[slot >> 6] |= 1UL << slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Remove(ulong* set, int slot) => set[slot >> 6] &= ~(1UL << slot);

    /// <summary>All ones in the lanes that are tiny.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<double> IsTiny(Vector128<double> pair) => Vector128.LessThanOrEqual(Vector128.Abs(pair), Vector128.Create(Tiny));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> IsTiny(Vector256<double> four) => Vector256.LessThanOrEqual(Vector256.Abs(four), Vector256.Create(Tiny));

    /// <summary>One bit for each of a word's values that is not tiny. A NaN counts, so that it reaches the caller.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong NonZeros(double* word)
    {
        ulong zeros = 0;
        for (int i = 0; i < 64; i += 16)
            zeros |= (ZerosOfEight(word + i) | (ZerosOfEight(word + i + 8) << 8)) << i;
        return ~zeros;
    }

    /// <summary>One bit for each of a word's pairs whose first value is not tiny, or with <paramref name="either"/> its second.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong NonZeros(Vector128<double>* word, bool either)
    {
        ulong low = NonZeros((double*)word), high = NonZeros((double*)word + 64);
        int shift = either ? 1 : 0;
        return EvenBits(low | (low >> shift)) | (EvenBits(high | (high >> shift)) << 32);
    }

    /// <summary>Zeroes the words of a summary.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Clear<T>(T* values, ulong touched, int words)
        where T : unmanaged
    {
        for (int word = 0; word < words; word++)
        {
            if (((touched >> word) & 1) == 0)
                continue;
            for (byte* next = (byte*)(values + (word << 6)), end = next + (64 * sizeof(T)); next < end; next += 128)
                Unsafe.InitBlockUnaligned(next, 0, 128);
        }
    }

    /// <summary>A longer array that starts with the old one's items and goes on with zeros.</summary>
    public static T* Extend<T>(Arena memory, T* old, int count, int room)
        where T : unmanaged
    {
        T* longer = memory.Take<T>(room);
        new Span<T>(old, count).CopyTo(new Span<T>(longer, count));
        return longer;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong EvenBits(ulong bits)
    {
        bits &= 0x5555555555555555;
        bits = (bits | (bits >> 1)) & 0x3333333333333333;
        bits = (bits | (bits >> 2)) & 0x0F0F0F0F0F0F0F0F;
        bits = (bits | (bits >> 4)) & 0x00FF00FF00FF00FF;
        bits = (bits | (bits >> 8)) & 0x0000FFFF0000FFFF;
        return (uint)(bits | (bits >> 16));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong ZerosOfEight(double* values)
    {
        if (Vector512.IsHardwareAccelerated)
            return Vector512.LessThanOrEqual(Vector512.Abs(Vector512.Load(values)), Vector512.Create(Tiny)).ExtractMostSignificantBits();
        return ZerosOfFour(values) | (ZerosOfFour(values + 4) << 4);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint ZerosOfFour(double* values) =>
        Vector256.LessThanOrEqual(Vector256.Abs(Vector256.Load(values)), Vector256.Create(Tiny)).ExtractMostSignificantBits();
}
