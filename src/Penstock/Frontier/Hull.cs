namespace Penstock.Frontier;

/// <summary>A point in objective space, with both objectives as costs.</summary>
internal record Corner(double First, double Second)
{
    public double At(double weight) => (weight * First) + ((1 - weight) * Second);

    /// <summary>The weight at which this point ties with one that lies further along the frontier, at a higher first cost.</summary>
    public double WeightTo(Corner next) => (Second - next.Second) / (Second - next.Second + (next.First - First));
}

/// <summary>Picks the non-dominated extreme points out of a set.</summary>
internal static class Hull
{
    /// <summary>
    /// The corners of the lower left convex hull, by increasing first cost. <paramref name="noise"/> is how far each objective may
    /// be off: a point that stands out from its neighbours by less is dropped.
    /// </summary>
    public static List<T> Of<T>(IEnumerable<T> points, Corner noise)
        where T : Corner
    {
        List<T> hull = [];
        foreach (T point in points.OrderBy(point => point.First).ThenBy(point => point.Second))
        {
            if (hull.Count > 0 && point.Second >= hull[^1].Second - noise.Second)
                continue;
            while (hull.Count > 1 && !IsBelow(hull[^1], hull[^2], point, noise))
                hull.RemoveAt(hull.Count - 1);
            if (hull.Count == 1 && point.First <= hull[0].First + noise.First)
                hull.Clear();
            hull.Add(point);
        }

        return hull;
    }

    /// <summary>Whether a point lies below the chord between two others by more than noise.</summary>
    public static bool IsBelow(Corner point, Corner left, Corner right, Corner noise)
    {
        double weight = left.WeightTo(right);
        return (weight * (left.First - point.First)) + ((1 - weight) * (left.Second - point.Second)) > noise.At(weight);
    }

    /// <summary>The weights for which a corner of a hull is the best.</summary>
    public static (double Low, double High) Weights(IReadOnlyList<Corner> hull, int index) =>
        (index + 1 < hull.Count ? hull[index].WeightTo(hull[index + 1]) : 0, index > 0 ? hull[index - 1].WeightTo(hull[index]) : 1);
}
