using System.Globalization;
using Penstock.Modeling;

namespace Penstock.Tests.Training;

/// <summary>SDDP against the extensive form. The environment variable PENSTOCK_SEEDS chooses other seeds, as in 0..5000.</summary>
public sealed class SddpPropertyTests
{
    private const double Tolerance = 1e-6;

    [Theory]
    [InlineData(GraphFamily.Plain, 60)]
    [InlineData(GraphFamily.MissingRecourse, 60, TrainingStatus.Infeasible)]
    [InlineData(GraphFamily.FreeStates, 60)]
    [InlineData(GraphFamily.Loose, 60, TrainingStatus.Infeasible, TrainingStatus.Unbounded)]
    [InlineData(GraphFamily.BadlyScaled, 60)]
    [InlineData(GraphFamily.Lopsided, 80)]
    [InlineData(GraphFamily.WideTwoStage, 20)]
    [InlineData(GraphFamily.ManyOutcomes, 4)]
    public void Every_bound_and_status_agrees_with_the_extensive_form(GraphFamily family, int count, params TrainingStatus[] alsoSeen)
    {
        int[] range = Environment.GetEnvironmentVariable("PENSTOCK_SEEDS")?.Split("..")
            .Select(end => int.Parse(end, CultureInfo.InvariantCulture)).ToArray() ?? [0, count];
        HashSet<TrainingStatus> seen = [];
        List<string> faults = [];
        for (int seed = range[0]; seed < range[1]; seed++)
            faults.AddRange(Faults(family, seed, seen));
        Assert.True(faults.Count == 0, $"{faults.Count} faults in {family}:\n{string.Join('\n', faults.Take(20))}");
        Assert.Superset(alsoSeen.Append(TrainingStatus.Optimal).ToHashSet(), seen);
    }

    [Theory]
    [InlineData(1770)]
    [InlineData(2069)]
    public void Random_terms_that_cancel_in_awkward_units_leave_no_entry_to_mislead_the_scaling(int seed) =>
        Assert.Empty(Faults(GraphFamily.BadlyScaled, seed, []));

    internal static IEnumerable<string> Faults(GraphFamily family, int seed, HashSet<TrainingStatus> seen)
    {
        var graph = new RandomGraph(family, seed);
        TrainingResult truth = graph.Truth();
        seen.Add(truth.Status);
        TrainingOptions usual = new() { Threads = 1, Simulations = 0, Seed = seed };
        TrainingOptions varied = usual with
        {
            Method = seed % 5 == 0 ? Method.Auto : Method.Sddp,
            CoarseCuts = seed % 7 < 3 ? true : null,
            Lp = seed % 2 == 0 ? LpBackend.Managed : LpBackend.Highs,
            Cuts = (CutType)(seed % 3),
            Paths = (seed / 6 % 3) switch { 0 => 1, 1 => 4, _ => null },
        };
        TrainingOptions[] whole = graph.CostUnit == 1 ? [] : [usual with { Method = Method.Extensive, Lp = varied.Lp }];
        foreach (TrainingOptions options in (TrainingOptions[])[usual, varied, .. whole])
        {
            if (Fault(graph, truth, options) is { } fault)
                yield return $"seed {seed}, {options.Method}, {options.Lp}, {options.Cuts}, paths {options.Paths}: {fault}";
        }
    }

    private static string Fault(RandomGraph graph, TrainingResult truth, TrainingOptions options)
    {
        List<(double? Bound, double? Inner)> steps = [];
        TrainingResult result;
        try
        {
            result = Sddp.Train(graph.Model, options, new Watcher(now => steps.Add((now.Bound, now.InnerBound))));
        }
        catch (SolverException error)
        {
            return $"{truth.Status}, but: {error.Message}";
        }

        double scale = graph.Model.Sign / graph.CostUnit, last = double.NegativeInfinity;
        double optimum = Cost(graph, truth), room = Room(optimum);
        if (result.Bound is not null)
            steps.Add((result.Bound, result.InnerBound));
        foreach ((int step, (double? outer, double? inner)) in steps.Index())
        {
            double bound = scale * outer.Value;
            if (!(bound >= last && bound <= optimum + room) || scale * inner < optimum - room)
                return $"step {step + 1} has [{bound}, {scale * inner}] after {last}, and the optimum is {optimum}";
            last = bound;
        }

        if (result.Status != truth.Status)
        {
            return $"{result.Status} by {result.StoppedBy} after {result.Iterations} at [{last}, {scale * result.InnerBound}], " +
                $"not {truth.Status} at {optimum}";
        }

        return truth.Bound is null || (last >= optimum - room && scale * result.InnerBound <= optimum + room)
            ? CutFault(graph, result.Policy, new Random((int)options.Seed))
            : $"optimal at [{last}, {scale * result.InnerBound}], but the optimum is {optimum}";
    }

    // A wrong cut need not show in the bound, so the cuts after some node are judged at a state off the policy's paths too.
    private static string CutFault(RandomGraph graph, Policy policy, Random random)
    {
        int node = random.Next(graph.Model.Nodes.Length);
        if (policy?.Graph.StationOf[node].Future is null)
            return null;
        Subproblem problem = graph.Natural.Nodes[node].Subproblem;
        double[] state = Array.ConvertAll(problem.Outgoing, outgoing =>
            Math.Clamp((12 * random.NextDouble()) - 4, problem.Columns[outgoing.Column].Lower, problem.Columns[outgoing.Column].Upper));
        double value = graph.Model.Sign * policy.Value(node, [.. state.Zip(graph.StateUnits, (x, unit) => x * unit)]) / graph.CostUnit;
        double exact = Cost(graph, graph.TruthAfter(node, state));
        return value <= exact + Room(exact) ? null : $"the cuts after node {node} say {value} where the truth is {exact}";
    }

    // In the engine's sense. An infeasible model costs infinitely much.
    private static double Cost(RandomGraph graph, TrainingResult truth) =>
        graph.Model.Sign * truth.Bound ?? (truth.Status == TrainingStatus.Unbounded ? double.NegativeInfinity : double.PositiveInfinity);

    private static double Room(double cost) => double.IsFinite(cost) ? Tolerance * (1 + Math.Abs(cost)) : 0;
}
