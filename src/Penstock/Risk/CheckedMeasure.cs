using static System.FormattableString;

namespace Penstock.Risk;

/// <summary>A user's measure, whose answers are refused if they would make a wrong cut.</summary>
internal sealed class CheckedMeasure(string name, IRiskMeasure measure) : IRiskMeasure
{
    private const double Rounding = 1e-9;
    private double[]? _lastWeights;
    private double _lastOffset;

    public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
    {
        double offset = measure.Reweight(probabilities, costs, weights), sum = 0;
        if (!double.IsFinite(offset))
            throw Fault(Invariant($"the offset {offset}"), "Return a finite number, which is zero for a coherent measure.");
        foreach (ref double weight in weights)
        {
            if (!(weight >= -Rounding))
                throw Fault(Invariant($"the weight {weight}"), "Give every outcome a weight of zero or more.");
            sum += weight = Math.Max(weight, 0);
        }

        if (!(Math.Abs(sum - 1) <= Rounding))
            throw Fault(Invariant($"weights that sum to {sum}"), "Make them sum to one; the engine applies the discount.");

        // Every answer is a plane below the measure, so the one before may not pass this one here.
        double value = offset, earlier = _lastOffset, size = Math.Abs(offset) + Math.Abs(_lastOffset);
        for (int k = 0; k < weights.Length; k++)
        {
            value += (weights[k] /= sum) * costs[k];
            earlier += (_lastWeights?[k] ?? 0) * costs[k];
            size = Math.Max(size, Math.Abs(costs[k]));
        }

        if (_lastWeights is not null && earlier > value + (1e-6 * size))
        {
            throw Fault(
                Invariant($"the value {value:G10} to costs that its earlier weights value at {earlier:G10}"),
                "It is not convex, so its cuts would be wrong. Return the weights and offset that make the value highest.");
        }

        weights.CopyTo(_lastWeights ??= new double[weights.Length]);
        return _lastOffset = offset;
    }

    private ModelException Fault(string what, string remedy) => new($"the risk measure '{name}' gave {what}. {remedy}");
}
