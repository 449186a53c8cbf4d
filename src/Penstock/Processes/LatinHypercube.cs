using Penstock.Numerics;

namespace Penstock.Processes;

/// <summary>Latin hypercube sampling: each random factor's draws cover its distribution evenly, in an order of their own.</summary>
internal static class LatinHypercube
{
    /// <summary>One level from each of <paramref name="count"/> equal slices of (0, 1), shuffled. Key the stream by factor.</summary>
    public static double[] Levels(int count, RandomStream random)
    {
        double[] levels = new double[count];
        for (int slice = 0; slice < count; slice++)
        {
            int place = random.Next(slice + 1);
            levels[slice] = levels[place];
            levels[place] = Law.Inside((slice + random.NextDouble()) / count);
        }

        return levels;
    }

    /// <summary>Draws indices with the given probabilities, whose sum need only be positive.</summary>
    public static int[] Choose(ReadOnlySpan<double> probabilities, int count, RandomStream random) =>
        Array.ConvertAll(Levels(count, random), new Categorical(probabilities).Pick);
}
