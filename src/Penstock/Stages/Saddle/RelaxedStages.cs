using Penstock.Cuts;
using Penstock.Lp;
using Penstock.Modeling;

namespace Penstock.Stages.Saddle;

/// <summary>Solves the stages after the first with their incoming states free within their bounds, and their signals given.</summary>
internal static class RelaxedStages
{
    /// <summary>A lower bound on the objective under an outcome and signals: minus infinity if there is none.</summary>
    public delegate double Least(ReadOnlySpan<double> outcome, ReadOnlySpan<double> signals);

    /// <summary>Measures each outcome of each node that follows another. Nodes that are alike are measured once.</summary>
    /// <param name="graph">The graph.</param>
    /// <param name="pricedOnly">Whether the objective is only its terms that hold a signal.</param>
    /// <param name="measure">Is given a node, the number of an outcome, and the node's relaxed stage.</param>
    public static T[][] Measure<T>(CompiledGraph graph, bool pricedOnly, Func<Node, int, Least, T> measure)
    {
        Node[] nodes = graph.Model.Nodes;
        var results = new T[nodes.Length][];
        var uses = graph.Functions.Where(function => function != graph.Root)
            .SelectMany(function => function.Branches, (function, branch) => (function, branch));
        foreach (var same in uses.GroupBy(use => (object)use.branch.Station.Stage.Source, ReferenceEqualityComparer.Instance))
        {
            Stage stage = same.First().branch.Station.Stage;
            Subproblem source = stage.Source, priced = source with
            {
                Terms = [.. source.Terms.Where(term => !pricedOnly || term.Row != Term.Objective), .. source.Signals?.Costs ?? []],
                Signals = null,
            };
            Subproblem relaxed =
                Relaxation.Of(priced, [.. same.Select(use => new Relaxation.Source(use.function.Domain, use.branch.Map)).Distinct()]);

            // The priced terms alone are solved at prices of one.
            double[] sizes = [.. stage.Typical.Random.Select((size, r) => pricedOnly && r >= source.RandomNames.Length ? 1 : size)];
            using var solver = new StageSolver(new Stage(relaxed, [], 0, new(sizes, []), graph.Settings with { WrapSolver = null }));
            solver.Start(new CutSet(0, 0), new Basis());
            var known = new Dictionary<OutcomeSet, T[]>(ReferenceEqualityComparer.Instance);
            foreach (int n in same.SelectMany(use => use.function.Arcs, (_, arc) => arc.Node))
            {
                Node node = nodes[n];
                if (ReferenceEquals(node.Subproblem, source) && !known.TryGetValue(node.Outcomes, out results[n]!))
                    known[node.Outcomes] = results[n] = [.. node.Outcomes.Probabilities.Select((_, k) => measure(node, k, Solve))];
            }

            // An outcome that no state can serve costs infinitely much, so any bound holds.
            double Solve(ReadOnlySpan<double> outcome, ReadOnlySpan<double> signals) => solver.Solve([.. outcome, .. signals]) switch
            {
                LpStatus.Optimal => solver.Objective - (1e-9 * Math.Abs(solver.Objective)),
                LpStatus.Infeasible => 0,
                _ => double.NegativeInfinity,
            };
        }

        return results;
    }
}
