using Penstock.Cuts;
using Penstock.Execution;
using Penstock.Methods;
using Penstock.Options;
using Penstock.Stages;
using Penstock.Training;

namespace Penstock.Frontier;

/// <summary>
/// The cuts of all weights. A cost-to-go is convex in the state and concave in the weight, so mixing a cut from a lower weight with
/// one from a higher gives a valid cut for the weight between. Of the many pairs, those are taken that are highest at states that
/// the two policies visit. The result is an ordinary policy of the weighted model, which the one training loop improves.
/// </summary>
internal sealed class WeightedCuts(PolicyGraph model)
{
    private const int MostPairs = 256;
    private readonly SortedList<double, (Policy Policy, List<double[]>[] Visits)> _layers = [];

    /// <summary>Takes in a trained policy's cuts, and for each cost-to-go some of the states that the policy hands to it.</summary>
    public void Add(double weight, Policy policy, List<double[]>[] visits) => _layers[weight] = (policy, visits);

    public TrainingResult Train(double weight, TrainingOptions options, CancellationToken cancellation)
    {
        PolicyGraph weighted = model.Weighted(weight);
        bool isNeutral = RiskProfile.Of(weighted, options).IsNeutral;
        if (_layers.Count > 0 && options is { Resume: null, Method: not Method.Extensive } && isNeutral)
            options = options with { Resume = _layers.TryGetValue(weight, out var own) ? own.Policy : Blend(weighted, weight) };
        return Sddp.Train(weighted, options, progress: null, cancellation);
    }

    /// <summary>Cuts at the states that a policy visits, from the last stage back, and returns whether it gained a cut.</summary>
    public static bool Tighten(Policy policy, List<double[]>[] visits)
    {
        CompiledGraph graph = policy.Graph;
        using var engine = new Engine(graph, new() { Threads = 1 }, new Halt(null, CancellationToken.None));
        var backward = new BackwardPass(engine, new(engine), new(graph), new(graph, memory: null, applies: _ => false));
        foreach (CostToGo function in graph.Functions.OrderByDescending(function => function.Depth))
        {
            visits[function.Index].ForEach(state => backward.Add(function, state));
            backward.Flush();
        }

        return backward.Cuts.Added > 0;
    }

    private static IEnumerable<(int Low, int High)> Pairs(CutPool low, CutPool high, IEnumerable<double[]> states)
    {
        if ((long)low.Count * high.Count <= MostPairs)
            return Enumerable.Range(0, low.Count * high.Count).Select(pair => (pair / high.Count, pair % high.Count));
        return states.Select(state => (Highest(low, state), Highest(high, state))).Prepend((0, 0)).Distinct();

        static int Highest(CutPool pool, double[] state)
        {
            double height = double.NegativeInfinity;
            return Math.Max(0, pool.Highest(state, ref height));
        }
    }

    private static double[] Mix(double[] low, double[] high, double share) => [.. low.Zip(high, (a, b) => a + (share * (b - a)))];

    private static double[] Coefficients(CutPool pool, int cut) =>
        [pool.Intercept(cut), .. pool.CopySlopes(cut, new double[pool.Dimension])];

    // Every weighted model has the same graph, so its functions and their parts line up.
    private Policy Blend(PolicyGraph weighted, double weight)
    {
        Policy policy = Resumption.Begin(weighted, new()).Start;
        int above = _layers.Keys.Count(known => known < weight), below = above - 1;
        foreach (CostToGo function in policy.Graph.Functions)
        {
            CutSet CutsOf(int layer) => _layers.Values[layer].Policy.Graph.Functions[function.Index].Cuts;

            // Feasibility does not depend on the weight.
            IEnumerable<double[]> limits = new[] { below, above }.Where(layer => layer >= 0 && layer < _layers.Count)
                .Select(layer => CutsOf(layer).Feasibility)
                .SelectMany(pool => Enumerable.Range(0, pool.Count), Coefficients);
            foreach (double[] cut in limits.Distinct(SequenceComparer<double>.Instance))
                function.Cuts.Feasibility.Add(cut[0], cut.AsSpan(1));
            if (below < 0 || above == _layers.Count)
                continue;

            double share = (weight - _layers.Keys[below]) / (_layers.Keys[above] - _layers.Keys[below]);
            (List<double[]> lower, List<double[]> upper) =
                (_layers.Values[below].Visits[function.Index], _layers.Values[above].Visits[function.Index]);
            double[][] states = [.. lower, .. upper, .. lower.Zip(upper, (a, b) => Mix(a, b, share))];
            foreach ((int part, CutPool pool) in function.Cuts.Optimality.Index())
            {
                (CutPool low, CutPool high) = (CutsOf(below).Optimality[part], CutsOf(above).Optimality[part]);
                foreach (double[] cut in Pairs(low, high, states)
                    .Select(p => Mix(Coefficients(low, p.Low), Coefficients(high, p.High), share)))
                    pool.Add(cut[0], cut.AsSpan(1));
            }
        }

        return policy;
    }
}
