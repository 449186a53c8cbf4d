using static System.FormattableString;

namespace Penstock.Modeling;

/// <summary>Turns the builder's independent sources of randomness into a node's joint outcomes.</summary>
internal static class IndependentOutcomes
{
    private const int MaxOutcomes = 1_000_000, MaxValues = 100_000_000;

    public static OutcomeSet Collect(
        IEnumerable<IEnumerable<double>> outcomes, IEnumerable<double>? probabilities, int width, string place)
    {
        var values = new List<double>();
        int count = 0;
        foreach (IEnumerable<double> outcome in outcomes)
        {
            values.AddRange(outcome);
            if (values.Count - (count++ * width) is int given && given != width)
            {
                throw new ModelException(
                    Invariant($"{place}: outcome {count} has {given} values for {width} names. Give one value for each name."));
            }
        }

        double[] weights = [.. probabilities ?? Enumerable.Repeat(1.0 / count, count)];
        if (weights.Length != count)
        {
            throw new ModelException(
                Invariant($"{place} has {count} outcomes and {weights.Length} probabilities. Give one for each outcome."));
        }

        return new OutcomeSet(ModelValidator.CheckProbabilities(weights, place), [.. values], width);
    }

    public static void RequireRoom(double count, int width, string place, string remedy)
    {
        if (count > MaxOutcomes || count * width > MaxValues)
        {
            throw new ModelException(
                Invariant($"{place}: the random variables combine into {count:G7} outcomes of {width} values, past the limit of ") +
                Invariant($"{MaxOutcomes:N0} outcomes or {MaxValues:N0} values. {remedy}"));
        }
    }

    /// <summary>Every combination, the last source varying fastest.</summary>
    public static OutcomeSet Combine(List<OutcomeSet> sources, string place)
    {
        if (sources.Count < 2)
            return sources.Count == 0 ? OutcomeSet.Certain : sources[0];
        double count = sources.Aggregate(1.0, (product, source) => product * source.Count);
        int width = sources.Sum(source => source.Width);
        RequireRoom(count, width, place, "Pass a sample of joint outcomes to JointRandom.");
        var probabilities = new double[(int)count];
        var values = new double[probabilities.Length * width];
        for (int outcome = 0; outcome < probabilities.Length; outcome++)
        {
            probabilities[outcome] = 1;
            for (int i = sources.Count - 1, rest = outcome, end = (outcome + 1) * width; i >= 0; i--)
            {
                (rest, int pick) = Math.DivRem(rest, sources[i].Count);
                probabilities[outcome] *= sources[i].Probabilities[pick];
                end -= sources[i].Width;
                sources[i][pick].CopyTo(values.AsSpan(end));
            }
        }

        return new OutcomeSet(probabilities, values, width);
    }
}
