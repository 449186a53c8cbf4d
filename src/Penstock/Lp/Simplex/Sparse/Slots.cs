using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Helpers for arrays indexed by slot, a pivot's place in the order of elimination. Slots come in words of 64.</summary>
internal static unsafe class Slots
{
    /// <summary>
    /// Values up to this size count as zero; the matrix is scaled so that its entries are near one. It is the last number below 2⁻⁴⁶,
    /// about 1.4e-14, so that a value's upper 32 bits decide.
    /// </summary>
    public const double Tiny = (1 - (1.0 / (1L << 53))) / (1L << 46);

    private const int TinyUpperBits = ((1023 - 46) << 20) - 1;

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
        if (!Vector512.IsHardwareAccelerated && Avx2.IsSupported)
            return InOrder(Flags(word)) | (InOrder(Flags(word + 32)) << 32);
        ulong zeros = 0;
        for (int i = 0; i < 64; i += 16)
            zeros |= (ZerosOfEight(word + i) | (ZerosOfEight(word + i + 8) << 8)) << i;
        return ~zeros;
    }

    /// <summary>One bit for each of a word's pairs whose first value is not tiny, or with <paramref name="either"/> its second.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ulong NonZeros(Vector128<double>* word, bool either)
    {
        if (Avx2.IsSupported)
            return PairBits((double*)word, either) | (PairBits((double*)word + 64, either) << 32);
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

    /// <summary>A byte for each of 32 values, set unless it is tiny. Pairs of values go in turn to the lower and the upper half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<short> Flags(double* values)
    {
        Vector256<short> low = Avx2.PackSignedSaturate(OfEight(values), OfEight(values + 8));
        return Avx2.PackSignedSaturate(low, Avx2.PackSignedSaturate(OfEight(values + 16), OfEight(values + 24))).AsInt16();

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static Vector256<int> OfEight(double* values)
        {
            Vector256<int> upper = Avx.Shuffle(Vector256.Load((float*)values), Vector256.Load((float*)values + 8), 0b11_01_11_01).AsInt32();
            return Vector256.GreaterThan(upper & Vector256.Create(int.MaxValue), Vector256.Create(TinyUpperBits));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong InOrder(Vector256<short> flags)
    {
        var order = Vector128.Create((byte)0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
        return Avx2.Shuffle(Interleaved(flags.AsUInt64()), Vector256.Create(order)).ExtractMostSignificantBits();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong PairBits(double* values, bool either)
    {
        Vector256<short> lanes = Vector256.Create((short)(either ? -1 : 0xFF));
        Vector256<short> low = Vector256.Equals(Flags(values) & lanes, default), high = Vector256.Equals(Flags(values + 32) & lanes, default);
        var order = Vector128.Create((byte)0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
        return ~Avx2.Shuffle(Interleaved(Avx2.PackSignedSaturate(low, high).AsUInt64()), Vector256.Create(order)).ExtractMostSignificantBits();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<byte> Interleaved(Vector256<ulong> halves) => Avx2.Permute4x64(halves, 0b11_01_10_00).AsByte();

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
