using System.Runtime.CompilerServices;

namespace Penstock.Stages;

/// <summary>Orders points so that each lies near the one before. Few pivots then separate one outcome's solve from the next.</summary>
internal static class OutcomeTour
{
    // The nearest-neighbour rule is quadratic, so larger sets are halved first.
    private const int LargestGroup = 512;

    /// <summary>The order in which to visit <paramref name="count"/> points of <paramref name="width"/> coordinates each.</summary>
    public static int[] Through(double[] points, int count, int width)
    {
        int[] tour = [.. Enumerable.Range(0, count)];
        if (width > 0 && count > 2)
            Order(tour, points, width);
        return tour;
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

        int nearest = Array.IndexOf(keys, keys.Min());
        for (int t = 0; t < tour.Length; t++)
        {
            (tour[t], tour[nearest]) = (tour[nearest], tour[t]);
            ReadOnlySpan<double> from = points.AsSpan(tour[t] * width, width);
            double least = double.PositiveInfinity;
            nearest = t + 1;
            for (int u = t + 1; u < tour.Length; u++)
            {
                ReadOnlySpan<double> to = points.AsSpan(tour[u] * width, width);
                double distance = 0;
                for (int r = 0; r < from.Length; r++)
                    distance += Math.Abs(to[r] - from[r]);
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
