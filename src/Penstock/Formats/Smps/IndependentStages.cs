using Penstock.Modeling;
using Penstock.Processes;

namespace Penstock.Formats.Smps;

/// <summary>Turns INDEP and BLOCKS into one node a stage, whose support is the product of that stage's factors.</summary>
internal static class IndependentStages
{
    public static DraftGraph Build(Stochastics stoch, OutcomePlan plan)
    {
        stoch.CheckTotals(stoch.Factors.Where(f => f.Quantile is null)
            .Select(f => (f.Title, f.Line, f.Realizations.Sum(r => r.Probability))));
        List<Element>[] elements = stoch.AssignSlots();
        ILookup<int, Factor> factors = stoch.Factors.Where(f => f.Elements.Count > 0).ToLookup(f => f.Stage);
        var sizes = new (int Count, bool Sampled)[elements.Length];
        for (int stage = 0; stage < sizes.Length; stage++)
        {
            double support = factors[stage]
                .Aggregate(1.0, (size, f) => f.Quantile is null ? size * f.Realizations.Count : double.PositiveInfinity);
            sizes[stage] = plan.Draws(stoch.Staging.Periods[stage], support) is int draws ? (draws, true) : ((int)support, false);

            // Several factors may act on one element, and each costs time.
            plan.Reserve(sizes[stage].Count, factors[stage].Sum(f => f.Elements.Count));
        }

        var nodes = new DraftNode[sizes.Length];
        for (int stage = 0; stage < nodes.Length; stage++)
        {
            var table = new Table(sizes[stage].Count, elements[stage]);
            if (sizes[stage].Sampled)
                table.Sample(factors[stage], plan, stage);
            else
                table.List(factors[stage]);
            OutcomeSet outcomes = plan.Finish(table.Probabilities, table.Values, elements[stage]);
            Arc[] successors = stage + 1 < nodes.Length ? [new Arc(stage + 1, 1)] : [];
            nodes[stage] = new DraftNode(stoch.Staging.Periods[stage], stage, outcomes, successors);
        }

        return new DraftGraph([new Arc(0, 1)], nodes, elements);
    }

    /// <summary>A stage's outcomes. They start as the core's values, and the factors act on them in turn.</summary>
    private sealed class Table
    {
        private readonly int _width;
        private readonly double[] _listed;

        public Table(int count, List<Element> elements)
        {
            _width = elements.Count;
            _listed = new double[_width];
            Probabilities = new double[count];
            Values = new double[count * _width];
            for (int at = 0; at < Values.Length; at++)
                Values[at] = elements[at % _width].CoreValue;
        }

        public double[] Probabilities { get; }

        public double[] Values { get; }

        public void List(IEnumerable<Factor> factors)
        {
            Array.Fill(Probabilities, 1);
            int run = Probabilities.Length;
            foreach (Factor factor in factors)
            {
                double total = factor.Realizations.Sum(r => r.Probability);
                run /= factor.Realizations.Count;
                for (int outcome = 0; outcome < Probabilities.Length; outcome++)
                {
                    Realization realization = factor.Realizations[outcome / run % factor.Realizations.Count];
                    Probabilities[outcome] *= realization.Probability / total;
                    Apply(factor, realization, outcome);
                }
            }
        }

        public void Sample(IEnumerable<Factor> factors, OutcomePlan plan, int stage)
        {
            int count = Probabilities.Length;
            Array.Fill(Probabilities, 1.0 / count);
            foreach ((int number, Factor factor) in factors.Index())
            {
                if (factor.Quantile is { } quantile)
                {
                    foreach ((int outcome, double level) in LatinHypercube.Levels(count, plan.Stream(stage, number)).Index())
                    {
                        foreach (Element element in factor.Elements)
                            Apply(factor, element, quantile(level), outcome);
                    }

                    continue;
                }

                // The slices of a single value only cut the variance if its realisations are in order.
                Realization[] choices = [.. factor.Realizations.OrderBy(r => factor.Elements.Count == 1 ? r.Changes.Sum(c => c.Value) : 0)];
                int[] drawn = LatinHypercube.Choose([.. choices.Select(r => r.Probability)], count, plan.Stream(stage, number));
                for (int outcome = 0; outcome < count; outcome++)
                    Apply(factor, choices[drawn[outcome]], outcome);
            }
        }

        private void Apply(Factor factor, Realization realization, int outcome)
        {
            foreach (Element element in factor.Elements)
                _listed[element.Slot] = double.NaN;
            foreach (Change change in factor.Realizations[0].Changes)
                _listed[change.Element.Slot] = change.Value;
            foreach (Change change in realization.Changes)
                _listed[change.Element.Slot] = change.Value;
            foreach (Element element in factor.Elements)
            {
                if (!double.IsNaN(_listed[element.Slot]))
                    Apply(factor, element, _listed[element.Slot], outcome);
            }
        }

        private void Apply(Factor factor, Element element, double value, int outcome)
        {
            ref double current = ref Values[(outcome * _width) + element.Slot];
            current = Stochastics.Apply(factor.Modifier, current, value);
        }
    }
}
