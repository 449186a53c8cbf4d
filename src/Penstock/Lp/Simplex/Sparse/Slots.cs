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

    /// <summary>One bit for each of a word's values that is not tiny. A NaN counts, so that it reaches the caller.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong NonZeros(double* word)
    {
        ulong zeros = 0;
        for (int i = 0; i < 64; i += 16)
            zeros |= (ZerosOfEight(word + i) | (ZerosOfEight(word + i + 8) << 8)) << i;
        return ~zeros;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void ClearWord(double* word)
    {
        Unsafe.InitBlockUnaligned(word, 0, 128);
        Unsafe.InitBlockUnaligned(word + 16, 0, 128);
        Unsafe.InitBlockUnaligned(word + 32, 0, 128);
        Unsafe.InitBlockUnaligned(word + 48, 0, 128);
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
