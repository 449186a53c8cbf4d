using Penstock.Cuts;
using Penstock.Execution;
using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Stages;

namespace Penstock.Bounds;

/// <summary>
/// Derives a lower bound on each cost-to-go, from stages relaxed so that they may choose their incoming state, and adds it as a
/// flat first cut. The initial state plays no part. Where a relaxation is unbounded, the pool starts empty.
/// </summary>
internal sealed class FutureFloors(Engine engine)
{
    private readonly CompiledGraph _graph = engine.Graph;
    private readonly Dictionary<int, double[]> _cheapest = [];
    private readonly double[] _floor = new double[engine.Graph.Functions.Count];

    /// <summary>Adds the cuts, and counts the programs that were solved for them in the engine.</summary>
    public void Derive()
    {
        var uses = from function in _graph.Functions
                   where function != _graph.Root
                   from branch in function.Branches
                   group new { Function = function, Branch = branch } by branch.Station.Stage;
        foreach (var same in uses)
        {
            (List<int> nodes, HashSet<int> seen) = ([], []);
            foreach (var use in same)
            {
                foreach (Outcome outcome in use.Function.Outcomes.AsSpan(use.Branch.First, use.Branch.Count))
                {
                    if (seen.Add(outcome.Node))
                        nodes.Add(outcome.Node);
                }
            }

            Relaxation.Source[] sources = [.. same.Select(use => new Relaxation.Source(use.Function.Domain, use.Branch.Map)).Distinct()];
            FindCheapest(Relaxation.Of(same.Key.Source, sources), nodes.ToArray());
            engine.Halt.Agree();
        }

        foreach (CostToGo[] component in _graph.Order.Components.Where(component => component[0] != _graph.Root))
        {
            if (component[0].IsInCycle)
                BoundCycle(component);
            foreach (CostToGo function in component)
                AddFloors(function);
        }
    }

    private void FindCheapest(Subproblem relaxed, int[] nodes)
    {
        // Most costs cannot be negative, which the bounds alone show. That floor is good enough to spare the solves.
        // It leaves out the quadratic terms, which only add to it.
        Term[] costs = Array.FindAll(relaxed.Terms, term => term.Row == Term.Objective);
        StageSolver? solver = null;
        try
        {
            bool isFixed = !Array.Exists(costs, term => term.IsRandom);
            double fixedFloor = isFixed ? FloorByBounds(relaxed, costs, []) : double.NaN;
            foreach (int node in nodes)
            {
                OutcomeSet outcomes = _graph.Model.Nodes[node].Outcomes;
                double[] cheapest = _cheapest[node] = new double[outcomes.Count];
                for (int k = 0; k < outcomes.Count; k++)
                {
                    cheapest[k] = isFixed ? fixedFloor : FloorByBounds(relaxed, costs, outcomes[k]);
                    if (cheapest[k] >= 0 || outcomes.Probabilities[k] <= 0 || engine.Halt.IsUrgent)
                        continue;
                    solver ??= Start(relaxed, nodes);
                    LpStatus status = solver.Solve(outcomes[k]);

                    // An outcome that no state can serve costs infinitely much, so any floor holds.
                    if (status is LpStatus.Optimal or LpStatus.Infeasible)
                        cheapest[k] = status == LpStatus.Optimal ? solver.Objective - (1e-9 * Math.Abs(solver.Objective)) : 0;
                }
            }

            if (solver is not null)
                engine.Count(solver.Counts);
        }
        finally
        {
            solver?.Dispose();
        }
    }

    private StageSolver Start(Subproblem relaxed, int[] nodes)
    {
        var typical = TypicalValues.Of(relaxed, nodes.Select(node => _graph.Model.Nodes[node].Outcomes));
        var solver = new StageSolver(new Stage(relaxed, [], 0, typical, _graph.Settings));
        solver.Start(new CutSet(0, 0), new Basis());
        return solver;
    }

    private double FloorByBounds(Subproblem problem, Term[] costs, ReadOnlySpan<double> outcome)
    {
        double floor = 0;
        foreach (Term term in costs)
        {
            double cost = _graph.Model.Sign * term.CoefficientAt(outcome);
            double at = term.Kind == Operand.One || cost == 0 ? 1 : cost > 0 ? problem.Columns[term.Index].Lower
                : problem.Columns[term.Index].Upper;
            floor += Math.Abs(at) < LinearProgram.Infinite ? cost * at : double.NegativeInfinity;
        }

        return floor;
    }

    // A plane below a risk measure is as good for a floor as the measure, and linear like the expectation.
    private static (double[] Weights, double Offset) Plane(CostToGo function) => function.Risk?.Support ?? (function.Weights, 0);

    private double FloorOf(CostToGo function) =>
        Plane(function).Offset + FloorOf(function, Plane(function).Weights, 0, function.Outcomes.Length);

    private double FloorOf(CostToGo function, double[] weights, int first, int end)
    {
        double floor = 0;
        for (int k = first; k < end; k++)
        {
            Outcome outcome = function.Outcomes[k];
            floor += weights[k] == 0 ? 0 : weights[k] * (_cheapest[outcome.Node][outcome.Index] +
                (outcome.Branch.Station.Future is { } next ? _floor[next.Index] : 0));
        }

        return floor;
    }

    private void AddFloors(CostToGo function)
    {
        var flat = new double[function.States.Length];
        for (int part = 0; part < function.Parts; part++)
        {
            double floor = function.Parts == 1 ? FloorOf(function)
                : FloorOf(function, function.PartWeights, function.FirstOfPart(part), function.FirstOfPart(part + 1));
            if (double.IsFinite(floor))
                function.Cuts[part].Add(floor, flat);
        }

        if (function is { Cuts.Premium: { } premium, Risk: { } risk })
        {
            var slopes = new double[function.Parts];
            risk.GetPremiumSlopes(risk.Support.Weights, slopes);
            premium.Add(risk.Support.Offset, slopes);
        }

        TerminalStage.HandOver(function, _graph.Model.Sign);
        _floor[function.Index] = Math.Max(FloorOf(function), function.FutureBound);
    }

    // Value iteration gives the worth of the first laps and the share of the cycle that is left after them. The lowest true
    // floor m then satisfies m ≥ laps + left·m somewhere, which bounds it, and with it all the others.
    private void BoundCycle(CostToGo[] cycle)
    {
        var left = new double[_floor.Length];
        Array.ForEach(cycle, function => left[function.Index] = 1);
        for (int lap = 0; lap < 100_000 && cycle.Max(function => left[function.Index]) > 0.01; lap++)
        {
            foreach (CostToGo function in cycle)
            {
                _floor[function.Index] = FloorOf(function);
                left[function.Index] = function.Branches.Sum(branch =>
                    branch.Station.Future is { } next
                        ? left[next.Index] * Plane(function).Weights.Skip(branch.First).Take(branch.Count).Sum()
                        : 0);
            }
        }

        double lowest = cycle.Min(
            function => left[function.Index] < 1 ? _floor[function.Index] / (1 - left[function.Index]) : double.NegativeInfinity);
        foreach (CostToGo function in cycle)
        {
            double floor = double.IsFinite(lowest) ? _floor[function.Index] + (left[function.Index] * lowest) : double.NegativeInfinity;
            _floor[function.Index] = Math.Max(floor, function.FutureBound);
        }

        if (!double.IsFinite(_floor[cycle[0].Index]) && cycle[0].Depth > 0 && !engine.Halt.IsUrgent && !AffineFloors.TryAdd(engine, cycle))
        {
            throw new ModelException(
                $"No bound can be derived on the cost-to-go after node '{_graph.Model.Nodes[cycle[0].Parent].Name}', which lies on " +
                "a cycle: a stage's objective has no bound over all the states it may be handed, and these may grow faster than " +
                "they are discounted. " +
                "Bound the states, or give a future bound (--future-bound).");
        }
    }
}
