using Penstock.Cuts;
using Penstock.Modeling;
using Penstock.Numerics;
using Penstock.Stages.Saddle;
using static System.FormattableString;

namespace Penstock.Stages;

/// <summary>
/// How an existing policy splits a cost-to-go: into how many parts, and in which order they share the outcomes, if it matters.
/// </summary>
internal sealed record Split(int Parts, (int Node, int Index)[]? Order = null);

/// <summary>
/// A policy graph ready to solve, with its cuts and bases. Whatever nodes have in common exists once: a cost-to-go for each set of
/// successors and risk measure, a stage for each subproblem, and a station for each pair of the two.
/// </summary>
internal sealed class CompiledGraph
{
    // A premium's cuts are dense over the outcomes, so a solver's memory grows with their square.
    private const int MostRankedParts = 1000;

    private readonly Dictionary<int[], int[]> _shared = new(SequenceComparer<int>.Instance);
    private readonly Dictionary<int[], (int Node, int Index)[]> _tours = new(SequenceComparer<int>.Instance);
    private readonly Dictionary<int[], (int Node, int Index)[]> _givenOrders = new(SequenceComparer<int>.Instance);
    private readonly List<CostToGo> _functions = [];
    private readonly List<Stage> _stages = [];
    private readonly List<Station> _stations = [];

    /// <summary>
    /// Compiles a graph. <paramref name="partsFor"/> says into how many columns a cost-to-go of so many outcomes is split, unless
    /// <paramref name="splitAfter"/> has an answer for the first node that it follows.
    /// </summary>
    public CompiledGraph(PolicyGraph model, StageSettings settings, Func<int, int> partsFor, Func<int, Split?>? splitAfter = null)
    {
        (Model, Settings) = (model, settings);
        Root = NewFunction(Normalize(model.Roots), parent: -1);
        CostToGo?[] futures = ShareFunctions(partsFor, splitAfter);
        StationOf = BuildStations(futures);
        SharedScales.Apply(this);
        HashSet<CostToGo?> selecting = [.. _stations.Where(station => station.Stage.UsesHighs).Select(station => station.Future)];
        var families = new Dictionary<int[], List<CostToGo>>(SequenceComparer<int>.Instance);
        foreach (CostToGo function in _functions)
        {
            function.Cuts = new CutSet(function.States.Length, function.Columns, selecting.Contains(function), function.HasPremium);
            Link(function);
            int[] children = Array.ConvertAll(function.Arcs, arc => arc.Node);
            if (function != Root && !families.TryAdd(children, [function]))
                families[children].Add(function);
        }

        foreach (CostToGo[] siblings in families.Values.Select(family => family.ToArray()))
            Array.ForEach(siblings, function => function.Siblings = siblings);
        Order = GraphOrder.Sort(_functions);
        InitialState = Array.ConvertAll(Root.States, state => model.Initial[state]);
        IsRiskAverse = _functions.Exists(function => function.Risk is not null);
        HasIntegers = _stages.Exists(stage => stage.IsInteger);
        MostStates = _functions.Max(function => function.States.Length);
        if (model.HasSignals)
            SaddleShape.Apply(this);
    }

    public PolicyGraph Model { get; }

    public StageSettings Settings { get; }

    /// <summary>The cost of the whole model, as a function of the initial state. It holds no cuts.</summary>
    public CostToGo Root { get; }

    /// <summary>The initial values of the root's states.</summary>
    public double[] InitialState { get; }

    /// <summary>Where each node is solved.</summary>
    public Station[] StationOf { get; }

    public IReadOnlyList<CostToGo> Functions => _functions;

    public IReadOnlyList<Stage> Stages => _stages;

    public IReadOnlyList<Station> Stations => _stations;

    public GraphOrder Order { get; }

    public int MostStates { get; }

    /// <summary>Whether a risk measure ranks some outcomes, so that no simulated mean estimates the objective.</summary>
    public bool IsRiskAverse { get; }

    public bool HasIntegers { get; }

    /// <summary>The states that are in binary expansion.</summary>
    public BinaryExpansion[] Expansions => field ??= [.. _stages.SelectMany(stage => stage.Source.Expansions).Distinct()];

    /// <summary>
    /// The best first decision that a stabilised run found, which the policy repeats from the initial state. The cuts alone
    /// may suggest another that looks as good and is not.
    /// </summary>
    public StateBox? FirstDecision { get; set; }

    private static Arc[] Normalize(Arc[] arcs) => arcs is [] or [{ Probability: > 0 }] ? arcs :
        [.. arcs.Where(arc => arc.Probability > 0)
            .GroupBy(arc => arc.Node, (node, same) => new Arc(node, same.Sum(arc => arc.Probability))).OrderBy(arc => arc.Node)];

    private int[] Share(int[] values) => _shared.TryAdd(values, values) ? values : _shared[values];

    private CostToGo NewFunction(Arc[] arcs, int parent)
    {
        var isRead = new bool[Model.States.Length];
        Subproblem[] children = Array.ConvertAll(arcs, arc => Model.Nodes[arc.Node].Subproblem);
        foreach (Subproblem child in children.Distinct<Subproblem>(ReferenceEqualityComparer.Instance))
            Array.ForEach(child.Incoming, state => isRead[state.State] = true);
        int[] states = Share(Indices.Where(isRead.Length, state => isRead[state]));

        // A terminal value is known in full, and no part of what the user's bound was meant for.
        double bound = arcs is [Arc only] && Model.Nodes[only.Node].Name == TerminalStage.Name
            ? double.NegativeInfinity
            : Settings.FutureBound;
        RiskMeasure measure = CountOutcomes(arcs) > 1 ? Settings.Risk.After(parent) : RiskMeasure.Expectation;
        _functions.Add(new CostToGo(_functions.Count, arcs, states) { Parent = parent, FutureBound = bound, Measure = measure });
        return _functions[^1];
    }

    private int CountOutcomes(Arc[] arcs)
    {
        int count = 0;
        foreach (Arc arc in arcs)
        {
            foreach (double probability in Model.Nodes[arc.Node].Outcomes.Probabilities)
                count += probability > 0 ? 1 : 0;
        }

        return count;
    }

    private CostToGo?[] ShareFunctions(Func<int, int> partsFor, Func<int, Split?>? splitAfter)
    {
        (int[] setOf, List<Arc[]> sets) = GraphShape.DistinctSuccessors(Model.Nodes);
        var distinct = new Dictionary<Arc[], Arc[]>(SequenceComparer<Arc>.Instance);
        Arc[][] bySet = [.. sets.Select(Normalize).Select(arcs => distinct.TryAdd(arcs, arcs) ? arcs : distinct[arcs])];
        var known = new Dictionary<(Arc[], RiskMeasure), CostToGo>();
        var futures = new CostToGo?[setOf.Length];
        for (int node = 0; node < setOf.Length; node++)
        {
            (Arc[] Arcs, RiskMeasure) key = (bySet[setOf[node]], Settings.Risk.After(node));
            if (key.Arcs.Length > 0 && !known.TryGetValue(key, out futures[node]))
                Divide(known[key] = futures[node] = NewFunction(key.Arcs, node), partsFor, splitAfter?.Invoke(node));
        }

        return futures;
    }

    private void Divide(CostToGo function, Func<int, int> partsFor, Split? split)
    {
        // A measure must see each outcome apart, so it has no use for groups of them.
        int outcomes = CountOutcomes(function.Arcs), parts = split?.Parts ?? partsFor(outcomes);
        function.Parts = function.Measure.IsNeutral || parts == outcomes ? parts : 1;
        if (function.HasPremium && parts > MostRankedParts)
        {
            throw new ModelException(
                Invariant($"Node '{Model.Nodes[function.Parent].Name}' is followed by {outcomes} outcomes, and multi-cuts under a risk ") +
                Invariant($"measure take at most {MostRankedParts}. Use single cuts (--cuts single)."));
        }

        if (Array.Exists(function.States, state => Model.IsSignal[state]))
            function.SetStates(Share(SaddleShape.Repeat(Model, function)));

        // Siblings share their solves, so they take the same order.
        int[] children = Array.ConvertAll(function.Arcs, arc => arc.Node);
        if (split?.Order is { } order && order.Order().SequenceEqual(Members(children)))
            _givenOrders[children] = order;
    }

    private Station[] BuildStations(CostToGo?[] futures)
    {
        var stationOf = new Station[futures.Length];
        Use[] uses = Array.ConvertAll(Indices.Below(futures.Length), node => new Use(node, Model.Nodes[node], futures[node]));
        bool isCurved = Array.Exists(Model.Nodes, node => !node.Subproblem.IsLinear());
        foreach (var users in uses.GroupBy<Use, Subproblem>(use => use.Node.Subproblem, ReferenceEqualityComparer.Instance))
        {
            IEnumerable<OutcomeSet> outcomes = users.Select(use => use.Node.Outcomes);
            TypicalValues typical = StageSignals.Extend(TypicalValues.Of(users.Key, outcomes), users.Key, Model.Initial, outcomes) with
            {
                Initial = Array.ConvertAll(users.Key.Incoming, state => Math.Abs(Model.Initial[state.State])),
                IsCurved = isCurved,
            };
            var stages = new Dictionary<StageKey, Stage>();
            StageSettings settings = TerminalStage.IsEnvelope(users.Key, Model.Sign) && users.All(use => use.Future is null)
                ? Settings with { Backend = LpBackend.Managed, WrapSolver = simplex => new EnvelopeSolver(simplex.Program) }
                : Settings;
            foreach (IGrouping<CostToGo?, Use> same in users.GroupBy(use => use.Future))
            {
                (int[] states, int parts) = (same.Key?.States ?? Share([]), same.Key?.Columns ?? 0);
                double bound = same.Key?.FutureBound ?? double.NegativeInfinity;
                bool hasPremium = same.Key?.HasPremium ?? false;

                // The ranges of a saddle function's slopes are bounds of the stage before it.
                if (users.Key.Signals is not null || !stages.TryGetValue(new(states, parts, bound, hasPremium), out Stage? stage))
                {
                    stage = new Stage(users.Key, states, parts, typical, settings with { FutureBound = bound }, hasPremium)
                    {
                        Index = _stages.Count,
                    };
                    _stages.Add(stages[new(states, parts, bound, hasPremium)] = stage);
                }

                _stations.Add(new Station(_stations.Count, stage, same.Key));
                foreach (Use use in same)
                    stationOf[use.Index] = _stations[^1];
                for (int k = 0; k < states.Length; k++)
                {
                    StateBox domain = same.Key!.Domain;
                    domain.Lower[k] = Math.Min(domain.Lower[k], stage.Program.ColumnLower[stage.Program.StateColumns[k]]);
                    domain.Upper[k] = Math.Max(domain.Upper[k], stage.Program.ColumnUpper[stage.Program.StateColumns[k]]);
                }
            }
        }

        return stationOf;
    }

    private void Link(CostToGo function)
    {
        List<Branch> branches = [];
        List<Outcome> outcomes = [];
        List<double> weights = [];
        var probability = function.Arcs.ToDictionary(arc => arc.Node, arc => arc.Probability);
        var maps = new Dictionary<Stage, int[]>();
        foreach ((int Node, int Index)[] tour in Runs(function))
        {
            Station station = StationOf[tour[0].Node];
            Stage stage = station.Stage;
            if (!maps.TryGetValue(stage, out int[]? map))
            {
                maps[stage] = map =
                    Share(Array.ConvertAll(stage.Source.Incoming, state => Array.BinarySearch(function.States, state.State)));
            }

            branches.Add(new Branch(station, map, outcomes.Count, tour.Length));
            foreach ((int node, int index) in tour)
            {
                outcomes.Add(new Outcome(branches[^1], node, index, Model.Nodes[node].Outcomes));
                weights.Add(probability[node] * Model.Nodes[node].Outcomes.Probabilities[index]);
            }
        }

        function.SetOutcomes([.. branches], [.. outcomes], [.. weights]);
        if (!function.Measure.IsNeutral)
            function.Risk = new(function, function == Root ? "At the root" : $"After node '{Model.Nodes[function.Parent].Name}'");
    }

    // The outcomes in the order in which they are solved, in runs that share a station.
    private List<(int Node, int Index)[]> Runs(CostToGo function)
    {
        if (function.Arcs is [Arc only] && _givenOrders.Count == 0)
            return [Tour([only.Node])];
        if (function == Root
            || !_givenOrders.TryGetValue(Array.ConvertAll(function.Arcs, arc => arc.Node), out (int Node, int Index)[]? order))
            return [.. function.Arcs.GroupBy(arc => StationOf[arc.Node], arc => arc.Node).Select(nodes => Tour([.. nodes]))];
        List<(int, int)[]> runs = [];
        for (int first = 0, end = 1; end <= order.Length; end++)
        {
            if (end == order.Length || StationOf[order[end].Node] != StationOf[order[first].Node])
                runs.Add(order[first..(first = end)]);
        }

        return runs;
    }

    private List<(int Node, int Index)> Members(int[] nodes)
    {
        List<(int, int)> members = [];
        foreach (int node in nodes)
        {
            double[] probabilities = Model.Nodes[node].Outcomes.Probabilities;
            for (int index = 0; index < probabilities.Length; index++)
            {
                if (probabilities[index] > 0)
                    members.Add((node, index));
            }
        }

        return members;
    }

    private (int Node, int Index)[] Tour(int[] nodes)
    {
        if (_tours.TryGetValue(nodes, out (int, int)[]? known))
            return known;
        List<(int Node, int Index)> members = Members(nodes);
        List<double> points = [];
        foreach ((int node, int index) in members)
            points.AddRange(Model.Nodes[node].Outcomes[index]);
        return _tours[nodes] =
            Array.ConvertAll(OutcomeTour.Through([.. points], members.Count, points.Count / members.Count), at => members[at]);
    }

    private sealed record Use(int Index, Node Node, CostToGo? Future);

    private sealed record StageKey(int[] States, int Parts, double Bound, bool HasPremium);
}
