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

            // A normal quantile is infinite at either end.
            levels[place] = Math.Clamp((slice + random.NextDouble()) / count, 1e-16, 1 - 1e-16);
        }

        return levels;
    }

    /// <summary>Draws indices with the given probabilities, whose sum need only be positive.</summary>
    public static int[] Choose(ReadOnlySpan<double> probabilities, int count, RandomStream random)
    {
        List<int> possible = [];
        List<double> cumulative = [];
        double total = 0;
        for (int index = 0; index < probabilities.Length; index++)
        {
            if (probabilities[index] <= 0)
                continue;
            possible.Add(index);
            cumulative.Add(total += probabilities[index]);
        }

        return Array.ConvertAll(Levels(count, random), level =>
        {
            int found = cumulative.BinarySearch(level * total);
            return possible[Math.Min(found < 0 ? ~found : found, possible.Count - 1)];
        });
    }
}
