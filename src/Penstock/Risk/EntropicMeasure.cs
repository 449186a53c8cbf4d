namespace Penstock.Risk;

/// <summary>The entropic measure. Its offset is minus the weights' relative entropy, over gamma.</summary>
internal sealed class EntropicMeasure(double gamma) : IRiskMeasure
{
    public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
    {
        // Costs are taken from the highest, so that nothing overflows.
        double top = double.NegativeInfinity, sum = 0, lack = 0, mean = 0;
        foreach (double cost in costs)
            top = Math.Max(top, cost);
        for (int k = 0; k < weights.Length; k++)
        {
            double power = gamma * (costs[k] - top), exp = Math.Exp(power);
            sum += weights[k] = probabilities[k] * exp;
            lack += probabilities[k] * (power > -1 ? Math.Tanh(power / 2) * (exp + 1) : exp - 1);
        }

        for (int k = 0; k < weights.Length; k++)
            mean += (weights[k] /= sum) * (costs[k] - top);

        // A small gamma would magnify the rounding of a sum next to one, so its distance from one is summed apart.
        return ((sum > 0.5 ? 2 * Math.Atanh(lack / (2 + lack)) : Math.Log(sum)) / gamma) - mean;
    }
}
