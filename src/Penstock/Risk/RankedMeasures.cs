namespace Penstock.Risk;

/// <summary>Outcomes from the costliest down.</summary>
internal sealed class Ranking(int count)
{
    private readonly double[] _keys = new double[count];
    private readonly int[] _order = new int[count];

    public ReadOnlySpan<int> Of(ReadOnlySpan<double> costs)
    {
        for (int k = 0; k < _order.Length; k++)
            (_keys[k], _order[k]) = (-costs[k], k);
        Array.Sort(_keys, _order);
        return _order;
    }
}

/// <summary>A measure whose weights each lie between two limits: what the lower ones leave goes to the costliest outcomes first.</summary>
internal abstract class RankedMeasure(int count) : IRiskMeasure
{
    private readonly Ranking _ranking = new(count);

    public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
    {
        double left = 0;
        for (int k = 0; k < weights.Length; k++)
            left += probabilities[k] - (weights[k] = Least(probabilities[k]));
        foreach (int k in _ranking.Of(costs))
        {
            double more = Math.Min(left, Most(probabilities[k]) - weights[k]);
            weights[k] += more;
            if ((left -= more) <= 0)
                break;
        }

        return 0;
    }

    protected abstract double Least(double probability);

    protected abstract double Most(double probability);
}

/// <summary>The mean mixed with the average value at risk.</summary>
internal sealed class TailMeasure(double lambda, double tail, int count) : RankedMeasure(count)
{
    protected override double Least(double probability) => (1 - lambda) * probability;

    protected override double Most(double probability) => Least(probability) + (lambda * probability / tail);
}

/// <summary>The worst mean when each probability may be off by the radius.</summary>
internal sealed class BoxMeasure(double radius, int count) : RankedMeasure(count)
{
    protected override double Least(double probability) => Math.Max(probability - radius, 0);

    protected override double Most(double probability) => probability + radius;
}
