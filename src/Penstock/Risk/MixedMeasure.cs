namespace Penstock.Risk;

/// <summary>A weighted sum of measures, their offsets included.</summary>
internal sealed class MixedMeasure((double Weight, IRiskMeasure Measure)[] members, int count) : IRiskMeasure
{
    private readonly double[] _own = new double[count];

    public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
    {
        double offset = 0;
        foreach ((double weight, IRiskMeasure measure) in members)
        {
            Array.Clear(_own);
            offset += weight * measure.Reweight(probabilities, costs, _own);
            for (int k = 0; k < weights.Length; k++)
                weights[k] += weight * _own[k];
        }

        return offset;
    }
}
