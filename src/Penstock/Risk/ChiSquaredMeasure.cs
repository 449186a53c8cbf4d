namespace Penstock.Risk;

/// <summary>
/// The worst mean over a Euclidean ball of probabilities. The weights step from the centre along the costs to the ball's edge.
/// One that turns negative is zero at the optimum too, so it is dropped and the step is taken again among the rest.
/// </summary>
internal sealed class ChiSquaredMeasure(double radius, int count) : IRiskMeasure
{
    private readonly int[] _free = new int[count];

    public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
    {
        double top = double.NegativeInfinity, dropped = 0, room = radius * radius;
        for (int k = 0; k < _free.Length; k++)
            (_free[k], top) = (k, Math.Max(top, costs[k]));
        for (Span<int> free = _free; ;)
        {
            double mean = 0, squares = 0, share = dropped / free.Length;
            foreach (int k in free)
                mean += (costs[k] - top) / free.Length;
            foreach (int k in free)
                squares += (costs[k] - top - mean) * (costs[k] - top - mean);
            double step = squares > 0 ? Math.Sqrt(Math.Max(room - (dropped * share), 0)) / Math.Sqrt(squares) : 0;
            int kept = 0;
            foreach (int k in free)
            {
                weights[k] = Math.Max(probabilities[k] + share + (step * (costs[k] - top - mean)), 0);
                if (weights[k] > 0)
                    free[kept++] = k;
                else
                    (dropped, room) = (dropped + probabilities[k], room - (probabilities[k] * probabilities[k]));
            }

            if (kept == free.Length)
                return 0;
            free = free[..kept];
        }
    }
}
