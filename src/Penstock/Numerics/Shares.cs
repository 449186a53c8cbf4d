namespace Penstock.Numerics;

/// <summary>Choices among a few numbers, made with a uniform number from [0, 1).</summary>
internal static class Shares
{
    /// <summary>Picks an index in proportion to its share.</summary>
    public static int Draw(ReadOnlySpan<double> shares, double uniform)
    {
        double left = 0;
        foreach (double share in shares)
            left += share;
        left *= uniform;
        int last = 0;
        for (int k = 0; k < shares.Length && left >= 0; k++)
        {
            if (shares[k] > 0)
                (last, left) = (k, left - shares[k]);
        }

        return last;
    }

    /// <summary>The index of the largest. The number only breaks ties.</summary>
    public static int Largest(ReadOnlySpan<double> values, double uniform)
    {
        (double most, int ties) = (double.NegativeInfinity, 0);
        foreach (double value in values)
            (most, ties) = value > most ? (value, 1) : (most, ties + (value == most ? 1 : 0));
        int index = -1;
        for (int skip = (int)(uniform * ties); skip >= 0; skip -= values[index] == most ? 1 : 0)
            index++;
        return index;
    }
}
