using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Stages;

/// <summary>Orders points so that each lies near the one before. Few pivots then separate one outcome's solve from the next.</summary>
internal static class OutcomeTour
{
    // The nearest-neighbour rule is quadratic, so larger sets are halved first.
    private const int LargestGroup = 512, LargestUntangled = 64;

    /// <summary>The order in which to visit <paramref name="count"/> points of <paramref name="width"/> coordinates each.</summary>
    public static int[] Through(double[] points, int count, int width)
    {
        int[] tour = Indices.Below(count);
        if (width > 0 && count > 2)
            Order(tour, points, width);
        if (width > 1 && count is > 3 and <= LargestUntangled)
            Untangle(tour, points, width);
        return tour;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Distance(double[] points, int width, int first, int second)
    {
        ReadOnlySpan<double> from = points.AsSpan(first * width, width), to = points.AsSpan(second * width, width);
        double distance = 0;
        for (int r = 0; r < from.Length; r++)
            distance += Math.Abs(to[r] - from[r]);
        return distance;
    }

    // Reverses stretches for as long as that shortens the closed tour (2-opt), so that a task may start anywhere and wrap round.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Untangle(int[] tour, double[] points, int width)
    {
        int count = tour.Length;
        var apart = new double[count * count];
        for (int a = 0; a < count; a++)
        {
            for (int b = 0; b < a; b++)
                apart[(a * count) + b] = apart[(b * count) + a] = Distance(points, width, a, b);
        }

        for (bool isShorter = true; isShorter;)
        {
            isShorter = false;
            for (int t = 1; t < count; t++)
            {
                for (int u = t + 1; u < count; u++)
                {
                    int before = tour[t - 1] * count, after = tour[u + 1 < count ? u + 1 : 0] * count;
                    if (!(apart[before + tour[u]] + apart[after + tour[t]] < 0.999 * (apart[before + tour[t]] + apart[after + tour[u]])))
                        continue;
                    Array.Reverse(tour, t, u - t + 1);
                    isShorter = true;
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Order(Span<int> tour, double[] points, int width)
    {
        int axis = WidestAxis(tour, points, width);
        var keys = new double[tour.Length];
        for (int t = 0; t < tour.Length; t++)
            keys[t] = points[(tour[t] * width) + axis];
        if (tour.Length > LargestGroup)
        {
            keys.AsSpan().Sort(tour);
            Order(tour[..(tour.Length / 2)], points, width);
            Order(tour[(tour.Length / 2)..], points, width);
            return;
        }

        int nearest = 0;
        for (int t = 1; t < keys.Length; t++)
            nearest = keys[t] < keys[nearest] ? t : nearest;
        for (int t = 0; t < tour.Length; t++)
        {
            (tour[t], tour[nearest]) = (tour[nearest], tour[t]);
            double least = double.PositiveInfinity;
            nearest = t + 1;
            for (int u = t + 1; u < tour.Length; u++)
            {
                double distance = Distance(points, width, tour[t], tour[u]);
                if (distance < least)
                    (least, nearest) = (distance, u);
            }
        }
    }

    private static int WidestAxis(ReadOnlySpan<int> tour, double[] points, int width)
    {
        (int axis, double widest) = (0, 0);
        for (int r = 0; r < width; r++)
        {
            double low = double.PositiveInfinity, high = double.NegativeInfinity;
            foreach (int point in tour)
                (low, high) = (Math.Min(low, points[(point * width) + r]), Math.Max(high, points[(point * width) + r]));
            if (high - low > widest)
                (axis, widest) = (r, high - low);
        }

        return axis;
    }
}
