using Penstock.Cuts;
using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Numerics;
using Penstock.Risk;
using Penstock.Stages.Saddle;

namespace Penstock.Stages;

/// <summary>A stage with one cost-to-go: where all nodes that share both are solved, from one running basis.</summary>
internal sealed class Station(int index, Stage stage, CostToGo? future)
{
    private static readonly CutSet NoCuts = new(0, 0);

    public int Index { get; } = index;

    public Stage Stage { get; } = stage;

    /// <summary>Null if nothing follows.</summary>
    public CostToGo? Future { get; } = future;

    public CutSet Cuts => Future?.Cuts ?? NoCuts;

    /// <summary>Where tasks start unless they know better. It is only written between passes.</summary>
    public Basis Basis { get; } = new();
}

/// <summary>
/// The outcomes of a cost-to-go that are solved at one station. <paramref name="Map"/> picks the incoming states out of its own.
/// </summary>
internal sealed record Branch(Station Station, int[] Map, int First, int Count)
{
    /// <summary>The outcomes' values, one run of <see cref="TableStride"/> for each random variable; null until tabulated.</summary>
    public double[]? Table { get; private set; }

    /// <summary>Leaves room to read a whole vector from any outcome on.</summary>
    public int TableStride => Count + 8;

    public void Tabulate(Outcome[] outcomes)
    {
        Table = new double[TableStride * Station.Stage.Source.RandomNames.Length];
        for (int k = 0; k < Count; k++)
        {
            ReadOnlySpan<double> values = outcomes[First + k].Values;
            for (int r = 0; r < values.Length; r++)
                Table[(r * TableStride) + k] = values[r];
        }
    }
}

/// <summary>One thing that can happen next: a node and one of its outcomes.</summary>
internal readonly record struct Outcome(Branch Branch, int Node, int Index, OutcomeSet Set)
{
    public ReadOnlySpan<double> Values => Set[Index];
}

/// <summary>
/// The cost of all that follows a node, under its risk measure and then discounted, as a function of the outgoing state. Nodes with the
/// same successors and measure share one, and the root has one too. Outcomes of probability zero are left out.
/// </summary>
internal sealed class CostToGo(int index, Arc[] arcs, int[] states)
{
    private double[] _cumulative = [];

    public int Index { get; } = index;

    /// <summary>The arcs of positive probability.</summary>
    public Arc[] Arcs { get; } = arcs;

    /// <summary>The graph's states that the successors read, in the order of the cuts' slopes.</summary>
    public int[] States { get; private set; } = states;

    /// <summary>A node that this follows, for messages; -1 at the root.</summary>
    public int Parent { get; init; } = -1;

    /// <summary>The user's lower bound on this function, in the engine's sense.</summary>
    public double FutureBound { get; init; } = double.NegativeInfinity;

    /// <summary>The box that the outgoing state lies in, whichever node hands it on.</summary>
    /// <remarks>In the place of a price or a prior, it holds the range of the function's slope.</remarks>
    public StateBox Domain { get; private set; } = Nowhere(states);

    /// <summary>Null unless some states are prices or priors.</summary>
    public SaddleShape? Saddle { get; set; }

    /// <summary>The number of cost-to-go columns. Each stands for a consecutive share of the outcomes.</summary>
    public int Parts { get; set; } = 1;

    /// <summary>The expectation if there is only one outcome, which leaves nothing to rank.</summary>
    public RiskMeasure Measure { get; init; } = RiskMeasure.Expectation;

    /// <summary>The measure at work on these outcomes; null for the expectation.</summary>
    public AppliedRisk? Risk { get; set; }

    /// <summary>Whether a measure ranks the parts, which are then one outcome each, and have a column for its premium after them.</summary>
    public bool HasPremium => Parts > 1 && !Measure.IsNeutral;

    public int Columns => HasPremium ? Parts + 1 : Parts;

    public CutSet Cuts { get; set; } = null!;

    public Branch[] Branches { get; private set; } = [];

    /// <summary>Branch by branch, each along a short tour, so that neighbours share most of a basis.</summary>
    public Outcome[] Outcomes { get; private set; } = [];

    /// <summary>Each outcome's probability times its arc's. They add up to <see cref="Mass"/>.</summary>
    public double[] Weights { get; private set; } = [];

    /// <summary>
    /// What each outcome counts for in its part. Under a premium all count alike, as a measure may give a rare one the whole weight.
    /// </summary>
    public double[] PartWeights { get; private set; } = [];

    /// <summary>The discount, or the chance of going on.</summary>
    public double Mass => _cumulative[^1];

    public bool IsDiscounted => Mass < 1 - ModelValidator.Rounding;

    /// <summary>Whether a path can come back here.</summary>
    public bool IsInCycle { get; set; }

    /// <summary>The longest way here from the root, in a graph without cycles.</summary>
    public int Depth { get; set; }

    /// <summary>The size of objective that the successors' tolerances are relative to.</summary>
    public double Unit { get; private set; }

    /// <summary>The functions over the very same outcomes, this one included: one set of solves gives a cut for each.</summary>
    public CostToGo[] Siblings { get; set; } = [];

    public bool IsLast => Array.TrueForAll(Branches, branch => branch.Station.Future is null);

    public void SetStates(int[] all) => (States, Domain) = (all, Nowhere(all));

    public void SetOutcomes(Branch[] branches, Outcome[] outcomes, double[] weights)
    {
        (Branches, Outcomes, Weights) = (branches, outcomes, weights);
        Unit = branches.Min(branch => 1 / branch.Station.Stage.Scaling.Objective);
        _cumulative = new double[weights.Length];
        double sum = 0;
        for (int k = 0; k < weights.Length; k++)
            _cumulative[k] = sum += weights[k];
        PartWeights = HasPremium ? Array.ConvertAll(weights, _ => sum / Parts) : weights;
    }

    public int FirstOfPart(int part) => (int)((long)part * Outcomes.Length / Parts);

    /// <summary>
    /// Whether a path may follow the measure's weights here. They may never choose the arc out of a cycle, so where no discount
    /// would end the path, every second step goes by the probabilities.
    /// </summary>
    public bool MayLean(ref RandomStream random) => !IsInCycle || Branches.Length == 1 || IsDiscounted || random.NextDouble() < 0.5;

    /// <summary>The outcomes as a risk measure sees them.</summary>
    public Prospect[] Prospects() => Array.ConvertAll(
        Outcomes, outcome => new Prospect(outcome.Node, outcome.Branch.Station.Stage.Source.RandomNames, outcome.Set, outcome.Index));

    /// <summary>
    /// Picks the next outcome from a uniform number, and scales the path's weight. A cycle is left at random, which gives -1;
    /// elsewhere a path always goes on and is discounted, so that it reaches every stage.
    /// </summary>
    public int Draw(double uniform, ReadOnlySpan<double> state, ref double weight)
    {
        if (IsInCycle && uniform >= Mass)
            return -1;
        if (!IsInCycle)
            (uniform, weight) = (uniform * Mass, weight * Mass);
        return Pick(uniform, state);
    }

    /// <summary>
    /// The outcome at a level from zero to <see cref="Mass"/>. A path that <paramref name="leans"/> follows the measure's recent weights
    /// instead of the probabilities. If the state has priors, they decide the probabilities.
    /// </summary>
    public int Pick(double level, ReadOnlySpan<double> state, bool leans = false)
    {
        if (Saddle?.Chances is not null)
            return Saddle.Draw(level, state);
        double[] cumulative = leans && Risk?.Leaning is { } leaning ? leaning : _cumulative;
        int low = 0;
        for (int high = _cumulative.Length - 1; low < high;)
        {
            int middle = (low + high) >>> 1;
            if (cumulative[middle] > level)
                high = middle;
            else
                low = middle + 1;
        }

        return low;
    }

    private static StateBox Nowhere(int[] states) =>
        new(Array.ConvertAll(states, _ => double.PositiveInfinity), Array.ConvertAll(states, _ => double.NegativeInfinity));
}
