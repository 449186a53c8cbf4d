using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;

namespace Penstock.Lp.Simplex;

/// <summary>Tells the values that count as zero from the others, alike on every CPU. A NaN is not tiny, so it reaches the caller.</summary>
internal static unsafe class Tiny
{
    /// <summary>
    /// The largest tiny value, about 1.4e-14; the matrix is scaled so that its entries are near one. It is the last number
    /// below 2⁻⁴⁶, so that a value's upper 32 bits decide.
    /// </summary>
    public const double Limit = (1 - (1.0 / (1L << 53))) / (1L << 46);

    private const int UpperBitsOfLimit = ((1023 - 46) << 20) - 1;

    /// <summary>All ones in the lanes that are tiny.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<double> Lanes(Vector128<double> pair) =>
        Vector128.LessThanOrEqual(Vector128.Abs(pair), Vector128.Create(Limit));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector256<double> Lanes(Vector256<double> four) =>
        Vector256.LessThanOrEqual(Vector256.Abs(four), Vector256.Create(Limit));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector128<double> Drop(Vector128<double> pair) => Vector128.AndNot(pair, Lanes(pair));

    /// <summary>One bit for each of 64 values, set unless it is tiny.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong NonZeros(double* values)
    {
        if (Avx2.IsSupported)
        {
            var order = Vector128.Create((byte)0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15);
            return Bits(Flags(values), order) | (Bits(Flags(values + 32), order) << 32);
        }

        ulong zeros = 0;
        for (int i = 0; i < 64; i += 2)
            zeros |= (ulong)Lanes(Vector128.Load(values + i)).ExtractMostSignificantBits() << i;
        return ~zeros;
    }

    /// <summary>One bit for each of 64 pairs, set unless its first value is tiny.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong NonZeroFirsts(Vector128<double>* pairs)
    {
        double* values = (double*)pairs;
        if (Avx2.IsSupported)
        {
            var order = Vector128.Create((byte)0, 8, 1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15);
            return Bits(FlagsOfFirsts(values), order) | (Bits(FlagsOfFirsts(values + 64), order) << 32);
        }

        ulong zeros = 0;
        for (int i = 0; i < 64; i += 2)
            zeros |= (ulong)Lanes(Vector128.Create(values[2 * i], values[(2 * i) + 2])).ExtractMostSignificantBits() << i;
        return ~zeros;
    }

    /// <summary>A byte for each of 32 values, set unless it is tiny. Pairs of values go in turn to the lower and the upper half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<sbyte> Flags(double* values) => Avx2.PackSignedSaturate(
        Avx2.PackSignedSaturate(FlagsOfEight(values), FlagsOfEight(values + 8)),
        Avx2.PackSignedSaturate(FlagsOfEight(values + 16), FlagsOfEight(values + 24)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<sbyte> FlagsOfFirsts(double* values) =>
        Avx2.PackSignedSaturate(Flags(values).AsInt16() << 8, Flags(values + 32).AsInt16() << 8);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<int> FlagsOfEight(double* values)
    {
        Vector256<int> upper = Avx.Shuffle(Vector256.Load((float*)values), Vector256.Load((float*)values + 8), 0b11_01_11_01).AsInt32();
        return Vector256.GreaterThan(upper & Vector256.Create(int.MaxValue), Vector256.Create(UpperBitsOfLimit));
    }

    /// <summary>Undoes the way in which packing deals flags to the two halves, and takes their signs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Bits(Vector256<sbyte> flags, Vector128<byte> order) =>
        Avx2.Shuffle(Avx2.Permute4x64(flags.AsUInt64(), 0b11_01_10_00).AsByte(), Vector256.Create(order)).ExtractMostSignificantBits();
}
