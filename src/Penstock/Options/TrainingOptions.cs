using System.Diagnostics.CodeAnalysis;

namespace Penstock;

/// <summary>The algorithm that solves a model.</summary>
public enum Method
{
    /// <summary>Chosen from the model's shape.</summary>
    Auto = 0,

    /// <summary>Stochastic dual dynamic programming, with exact cuts at the states that the policy reaches.</summary>
    Sddp = 1,

    /// <summary>The whole scenario tree as one program. It gives the optimum and the first decisions, but no policy.</summary>
    Extensive = 2,

    /// <summary>
    /// B², for one node that repeats for ever: paths over a horizon that grows, with cuts that all stages share.
    /// See <see cref="TrainingOptions.BendersSquared"/>.
    /// </summary>
    BendersSquared = 3,

    /// <summary>
    /// Explorative dual dynamic programming: one path an iteration, to the states farthest from those that are saturated.
    /// See <see cref="TrainingOptions.SaturationRadius"/>.
    /// </summary>
    Eddp = 4,

    /// <summary>Worst-gap sampling: one path an iteration, to where an inner approximation lies highest above the cuts.</summary>
    WorstGap = 5,

    /// <summary>
    /// Dynamic stochastic approximation, for few stages: nested first-order steps on sampled outcomes. It gives approximate first
    /// decisions, but neither a bound nor a policy. See <see cref="TrainingOptions.Dsa"/>.
    /// </summary>
    Dsa = 6,
}

/// <summary>How a run proves a deterministic bound from the other side.</summary>
public enum Certificate
{
    /// <summary>Only by sweeping the whole tree, if it is small.</summary>
    None = 0,

    /// <summary>By an inner approximation of each cost-to-go, with points at states that the policy reaches.</summary>
    Inner = 1,

    /// <summary>By dual SDDP, run along with the primal.</summary>
    Dual = 2,
}

/// <summary>The solver of the stages' linear programs.</summary>
public enum LpBackend
{
    /// <summary>The managed simplex, with HiGHS for large stages and for recovery.</summary>
    Auto = 0,

    /// <summary>The managed simplex alone. HiGHS is never called, not even to recover.</summary>
    Managed = 1,

    /// <summary>HiGHS, with the managed simplex for recovery.</summary>
    Highs = 2,
}

/// <summary>How a node's outcomes are gathered into cuts.</summary>
public enum CutType
{
    /// <summary>Chosen from the model's shape.</summary>
    Auto = 0,

    /// <summary>One cut for all outcomes together.</summary>
    [SuppressMessage("Naming", "CA1720", Justification = "It is the method's name in the field, and the tool's word for it.")]
    Single = 1,

    /// <summary>One cut for each outcome.</summary>
    Multi = 2,
}

/// <summary>
/// How to train, and when to stop. Whichever rule fires first ends the run. Setting any rule but <see cref="TimeLimit"/> turns the
/// default rule off. Values are in the model's own sense and units.
/// </summary>
public sealed partial record TrainingOptions
{
    private readonly long? _seed;

    /// <summary>Stop after this many iterations of this run.</summary>
    public int? Iterations { get; init; }

    /// <summary>Stop by this time, whatever the other rules say.</summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>
    /// Stop when the relative gap is at most this: to the inner bound if there is one, else to the far end of an estimate's interval.
    /// </summary>
    public double? Gap { get; init; }

    /// <summary>Stop when the bound reaches this value.</summary>
    public double? TargetBound { get; init; }

    /// <summary>Forward paths in each iteration. By default two, rising to eight; more keep more cores busy.</summary>
    public int? Paths { get; init; }

    /// <summary>Threads to use; all cores by default. It changes the time, never the result.</summary>
    public int? Threads { get; init; }

    /// <summary>The seed of every random draw: 1 by default, or that of the policy to resume.</summary>
    public long Seed { get => _seed ?? 1; init => _seed = value; }

    /// <summary>Fresh paths for the final estimate; zero skips it. By default the engine picks the count.</summary>
    public int? Simulations { get; init; }

    /// <summary>The algorithm.</summary>
    public Method Method { get; init; }

    /// <summary>The settings of <see cref="Method.BendersSquared"/>. No other method accepts them.</summary>
    public BendersSquaredOptions? BendersSquared { get; init; }

    /// <summary>Also computes <see cref="TrainingResult.InnerBound"/>, on a tree of any size, under risk and on cycles.</summary>
    public Certificate Certify { get; init; }

    /// <summary>
    /// Your word that no cost-to-go changes by more than this for a unit of any one state. It extends an inner approximation beyond
    /// its points. Constants are derived where that is possible, and one that is too small gives a wrong inner bound.
    /// </summary>
    public double? Lipschitz { get; init; }

    /// <summary>
    /// How near a state must be to a saturated one for <see cref="Method.Eddp"/> to count it as such, relative to the states' ranges.
    /// By default it is 0.001, or shrinks until the rule that was set ends the run.
    /// </summary>
    public double? SaturationRadius { get; init; }

    /// <summary>The stage solver.</summary>
    public LpBackend Lp { get; init; }

    /// <summary>One cut for each node, or one for each outcome.</summary>
    public CutType Cuts { get; init; }

    /// <summary>
    /// How every node values what follows it; by default the expectation. Measures nest, so the bound is on the nested risk,
    /// which a simulated mean does not estimate.
    /// </summary>
    public RiskMeasure? Risk { get; init; }

    /// <summary>The measure over the first stage's outcomes; by default <see cref="Risk"/>.</summary>
    public RiskMeasure? RootRisk { get; init; }

    /// <summary>Measures that replace <see cref="Risk"/> after some nodes, by the node's name.</summary>
    public IReadOnlyDictionary<string, RiskMeasure>? NodeRisk { get; init; }

    /// <summary>
    /// The share of forward paths that are drawn by the risk measure's weights instead of the probabilities: from 0 to below 1,
    /// and a half by default.
    /// </summary>
    public double? RiskSampling { get; init; }

    /// <summary>
    /// Whether early cuts come from the means of clustered outcomes. They are valid, cheaper and a little lower, and give way to
    /// exact ones as the bound settles. By default <see cref="Method.Auto"/> uses them on stages with many outcomes.
    /// </summary>
    public bool? CoarseCuts { get; init; }

    /// <summary>Whether early trial states are pulled towards their running mean. By default <see cref="Method.Auto"/> does so.</summary>
    public bool? Damping { get; init; }

    /// <summary>
    /// Whether long runs drop the cuts that are highest at none of the trial states. By default they do, unless the tree is small.
    /// </summary>
    public bool? PruneCuts { get; init; }

    /// <summary>
    /// A bound on the cost-to-go after every node that has successors: a lower one when minimising. It is derived when absent.
    /// It does not apply where only a terminal value follows.
    /// </summary>
    public double? FutureBound { get; init; }

    /// <summary>
    /// A folder into which an infeasible or unsolvable stage is written as an MPS file, with its cuts. Null writes nothing.
    /// </summary>
    public string? DiagnosticsFolder { get; init; }

    /// <summary>
    /// Where the policy is saved: at checkpoints, on cancellation, on failure and at the end. The file is replaced whole or not at all.
    /// </summary>
    public string? PolicyPath { get; init; }

    /// <summary>
    /// The time between checkpoints. By default it is a minute, or longer if saving would take over a twentieth of the time.
    /// </summary>
    public TimeSpan? CheckpointInterval { get; init; }

    /// <summary>
    /// A policy to train on from, which is not changed. Its model may differ from this one in the initial state alone. The seed,
    /// paths, stage solver, cut type, risk measures and future bound are taken from it unless they are set.
    /// </summary>
    public Policy? Resume { get; init; }

    internal bool HasSeed => _seed is not null;

    /// <summary>How the tool sampled the model, which is saved with the policy.</summary>
    internal LoadOptions? Sampling { get; init; }

    /// <summary>Wraps each new stage solver, so that tests can inject failures.</summary>
    internal Func<Lp.LpSolver, Lp.LpSolver>? WrapSolver { get; init; }
}
