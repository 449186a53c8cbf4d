namespace Penstock.Numerics;

/// <summary>Arrays of indices, for set-up. LINQ over value types is compiled at run time, which takes longer than a small model.</summary>
internal static class Indices
{
    /// <summary>The numbers from zero up to, but without, <paramref name="count"/>.</summary>
    public static int[] Below(int count) => Where(count, _ => true);

    /// <summary>Those of them that pass a test.</summary>
    public static int[] Where(int count, Predicate<int> passes)
    {
        var indices = new List<int>();
        for (int index = 0; index < count; index++)
        {
            if (passes(index))
                indices.Add(index);
        }

        return indices.ToArray();
    }
}
