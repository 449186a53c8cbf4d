using System.Numerics;
using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// The simplex's vector loops. Lengths are multiples of eight, so there are no tails, and lanes run across elements, so every
/// width gives the same bits.
/// </summary>
internal static unsafe class Kernels<T>
    where T : struct, ILanes<T>
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Clear(double* target, nint length)
    {
        for (nint i = 0; i < length; i += T.Count)
            default(T).Store(target + i);
    }

    /// <summary>target = factor × source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Scale(double* target, double factor, double* source, nint length)
    {
        T wide = T.All(factor);
        for (nint i = 0; i < length; i += T.Count)
            (wide * T.Load(source + i)).Store(target + i);
    }

    /// <summary>target += factor × source.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double* target, double factor, double* source, nint length)
    {
        T wide = T.All(factor);
        for (nint i = 0; i < length; i += T.Count)
            (T.Load(target + i) + (wide * T.Load(source + i))).Store(target + i);
    }

    /// <summary>target = Σ weights[k] × (line k of the matrix), over the listed k. Sums stay in registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Combine(double* target, nint length, double* matrix, nint stride, int* list, nint count, double* weights)
    {
        nint i = 0;
        for (; i + (4 * T.Count) <= length; i += 4 * T.Count)
        {
            T a = default, b = default, c = default, d = default;
            for (nint e = 0; e < count; e++)
            {
                nint k = list[e];
                T weight = T.All(weights[k]);
                double* line = matrix + (k * stride) + i;
                a += weight * T.Load(line);
                b += weight * T.Load(line + T.Count);
                c += weight * T.Load(line + (2 * T.Count));
                d += weight * T.Load(line + (3 * T.Count));
            }

            a.Store(target + i);
            b.Store(target + i + T.Count);
            c.Store(target + i + (2 * T.Count));
            d.Store(target + i + (3 * T.Count));
        }

        // What is left is one run of eight at 256 bits, which is two vectors, or up to three at 512.
        for (; i < length; i += 8)
        {
            T a = default, b = default;
            for (nint e = 0; e < count; e++)
            {
                nint k = list[e];
                T weight = T.All(weights[k]);
                a += weight * T.Load(matrix + (k * stride) + i);
                if (T.Count == 4)
                    b += weight * T.Load(matrix + (k * stride) + i + 4);
            }

            a.Store(target + i);
            if (T.Count == 4)
                b.Store(target + i + 4);
        }
    }

    /// <summary>
    /// Subtracts weights[k] × column from each listed line k, and combines the lines as they were into products, in one pass.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Eliminate(
        double* products, nint length, double* matrix, nint stride, int* list, nint count, double* weights, double* column)
    {
        for (nint i = 0; i < length; i += T.Count == 8 ? 8 : 2 * T.Count)
        {
            T a = default, b = default, first = T.Load(column + i), second = T.Count == 8 ? default : T.Load(column + i + T.Count);
            for (nint e = 0; e < count; e++)
            {
                nint k = list[e];
                T weight = T.All(weights[k]);
                double* line = matrix + (k * stride) + i;
                T old = T.Load(line);
                a += weight * old;
                (old - (weight * first)).Store(line);
                if (T.Count == 8)
                    continue;
                old = T.Load(line + T.Count);
                b += weight * old;
                (old - (weight * second)).Store(line + T.Count);
            }

            a.Store(products + i);
            if (T.Count != 8)
                b.Store(products + i + T.Count);
        }
    }

    /// <summary>The basic variable with the largest squared violation for its weight, or -1 if all lie within their bounds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int MostInfeasible(double* values, double* lower, double* upper, double* weights, double* excess, nint length)
    {
        int best = -1;
        double top = 0;
        for (nint first = 0; first < length; first += 64)
        {
            ulong outside = 0;
            for (nint i = first, end = Math.Min(length, first + 64); i < end; i += T.Count)
            {
                T value = T.Load(values + i), violation = T.Max(T.Load(lower + i) - value, value - T.Load(upper + i));
                violation.Store(excess + i);
                outside |= (ulong)T.Greater(violation, default) << (int)i;
            }

            for (; outside != 0; outside &= outside - 1)
            {
                nint i = first + BitOperations.TrailingZeroCount(outside);

                // A weight that went wrong must not hide a violation.
                double score = excess[i] * excess[i] / weights[i];
                score = score >= 0 ? score : 0;

                // Which candidate wins is unpredictable, so the choice is made with masks.
                best ^= (best ^ (int)i) & -(score >= top ? 1 : 0);
                top = double.MaxNative(top, score);
            }
        }

        return best;
    }

    /// <summary>
    /// Lists the variables whose price runs into a breakpoint as it moves along the pivot row, and writes how far each has to go.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Candidates(
        double* row, double* prices, double* down, double* up, double threshold, double* gaps, int* list, nint length)
    {
        int count = 0;
        T least = T.All(threshold), infinity = T.All(double.PositiveInfinity);
        for (nint first = 0; first < length; first += 64)
        {
            ulong found = 0;
            for (nint j = first, end = Math.Min(length, first + 64); j < end; j += T.Count)
            {
                T entry = T.Load(row + j), price = T.Load(prices + j);
                T gap = T.IfPositive(entry, T.Load(up + j) - price, price - T.Load(down + j));
                gap.Store(gaps + j);
                found |= (ulong)(T.Greater(T.Abs(entry), least) & T.Greater(infinity, gap)) << (int)j;
            }

            for (; found != 0; found &= found - 1)
                list[count++] = (int)first + BitOperations.TrailingZeroCount(found);
        }

        return count;
    }

    /// <summary>
    /// Turns the candidates' gaps into ratios and their entries into inverse sizes, writes the steps that tolerance allows, and returns
    /// the shortest. The count may be any: one vector past it is filled with candidates that are out of reach.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Aim(double* gaps, double* entries, double* reaches, nint count)
    {
        T least = T.All(double.PositiveInfinity), one = T.All(1);
        least.Store(gaps + count);
        one.Store(entries + count);
        for (nint c = 0; c < count; c += T.Count)
        {
            T inverse = one / T.Abs(T.Load(entries + c)), gap = T.Load(gaps + c);
            T reach = T.Max(gap + T.All(Tolerances.Dual), T.All(Tolerances.LeastGap)) * inverse;
            inverse.Store(entries + c);
            (gap * inverse).Store(gaps + c);
            reach.Store(reaches + c);
            least = T.Min(least, reach);
        }

        return least.Least();
    }

    /// <summary>The least of the steps that <see cref="Aim"/> wrote.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Least(double* reaches, nint count)
    {
        T least = T.All(double.PositiveInfinity);
        for (nint c = 0; c < count; c += T.Count)
            least = T.Min(least, T.Load(reaches + c));
        return least.Least();
    }

    /// <summary>One bit for each of up to 64 of the ratios that <see cref="Aim"/> wrote, if it is within a positive, finite reach.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong AtMost(double* ratios, double reach, nint count)
    {
        // Against the next double up, so that a NaN is never found.
        ulong found = 0;
        T above = T.All(BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(reach) + 1));
        for (nint c = 0; c < count; c += T.Count)
            found |= (ulong)T.Greater(above, T.Load(ratios + c)) << (int)c;
        return found;
    }

    /// <summary>
    /// Moves the basic values by a primal step, and updates their steepest-edge weights for the pivot (Forrest and Goldfarb).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Step(
        double* values, double* weights, double* column, double* products, double step, double pivot, double weight, nint length)
    {
        double inverse = 1 / pivot;
        T move = T.All(step), square = T.All(weight * inverse * inverse), cross = T.All(2 * inverse), floor = T.All(1e-6);
        for (nint i = 0; i < length; i += T.Count)
        {
            T entry = T.Load(column + i);
            (T.Load(values + i) - (move * entry)).Store(values + i);
            T.Max(T.Load(weights + i) + (entry * ((entry * square) - (cross * T.Load(products + i)))), floor).Store(weights + i);
        }
    }

    /// <summary>Whether every price lies between its slopes, to within a tolerance. NaN does not.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllBetween(double* prices, double* down, double* up, double tolerance, nint length)
    {
        uint inside = (1u << T.Count) - 1;
        T room = T.All(tolerance);
        for (nint j = 0; j < length; j += T.Count)
        {
            T price = T.Load(prices + j);
            inside &= T.Greater(room, price - T.Load(up + j)) & T.Greater(room, T.Load(down + j) - price);
        }

        return inside == (1u << T.Count) - 1;
    }

    /// <summary>Lists the places where a vector is not zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int NonZeros(double* values, int* list, nint length)
    {
        int count = 0;
        for (nint first = 0; first < length; first += 64)
        {
            ulong found = 0;
            for (nint i = first, end = Math.Min(length, first + 64); i < end; i += T.Count)
                found |= (ulong)T.Greater(T.Abs(T.Load(values + i)), default) << (int)i;
            for (; found != 0; found &= found - 1)
                list[count++] = (int)first + BitOperations.TrailingZeroCount(found);
        }

        return count;
    }
}
