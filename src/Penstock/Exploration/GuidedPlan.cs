using Penstock.Bounds;
using Penstock.Stages;
using Penstock.Training;
using static System.FormattableString;

namespace Penstock.Exploration;

/// <summary>
/// The plan of every run that ends on a proof of its own. To certify, an iteration walks one guided path after SDDP's sampled ones.
/// Worst-gap sampling and EDDP walk theirs alone, and sample only to bound a stage that is unbounded for lack of cuts.
/// </summary>
internal sealed class GuidedPlan : IPathPlan, IDisposable
{
    private const double UsualRadius = 1e-3, FirstRadius = 0.05, LeastRadius = 1e-8, UsualGap = 0.01;
    private const int FewestForUsualGap = 200, Patience = 500;
    private readonly Engine _engine;
    private readonly StoppingRules _rules;
    private readonly OpenStages _open;
    private readonly SampledPaths _sampled;
    private readonly GuidedWalk _walk;
    private readonly InnerApproximation? _inner;
    private readonly GapGuide? _gaps;
    private EddpGuide? _eddp;
    private double _bound, _leastGap = double.PositiveInfinity;
    private int _lastGain;

    public GuidedPlan(Engine engine, StoppingRules rules, OpenStages open, BackwardPass backward)
    {
        (_engine, _rules, _open, _sampled, _walk) = (engine, rules, open, new(engine), new(engine, backward));
        TrainingOptions options = engine.Options;
        _inner = GuidedOptions.HasInnerBound(options) ? new InnerApproximation(engine) : null;
        DualPasses? dual = options.Certify == Certificate.Dual ? new(engine, _inner!) : null;
        if (options.Method == Method.Eddp)
            _eddp = new EddpGuide(engine.Graph, options.SaturationRadius ?? (rules.IsDefault ? UsualRadius : FirstRadius), _inner);
        else
            _gaps = new GapGuide(engine, _inner!, options.Method == Method.WorstGap, dual);
        rules.AwaitsProof = true;
    }

    public double InnerBound => _inner?.Bound ?? double.PositiveInfinity;

    public string? Warning => _inner is null || double.IsFinite(InnerBound) ? null
        : "The inner approximation has no bound yet: some outcome cannot reach the states that have one. Train for longer, give the " +
          "states bounds within which every stage is feasible, or state a Lipschitz constant of the cost-to-go (--lipschitz).";

    public bool Walk(long iteration, Passes passes)
    {
        bool samples = _engine.Options.Method is Method.Auto or Method.Sddp || _open.Pending.Count > 0;
        if (samples && !_sampled.Walk(iteration, passes))
            return false;
        _inner?.Aim(_bound);
        if (!(_gaps?.Lead(_walk, iteration, _bound) ?? _walk.Run(_eddp!)))
            return false;
        _inner?.Update();
        return true;
    }

    public Verdict? Judge(int iteration, double bound, Expansion root)
    {
        _bound = bound;
        RequireSoundClaims();
        if (double.IsFinite(InnerBound - bound) && JudgeGap(iteration) is { } verdict)
            return verdict;

        // A run that finds no inner bound must still end, by the usual rules.
        _rules.AwaitsProof = _eddp is not null || double.IsFinite(InnerBound) || iteration < Patience;
        if (_eddp is not { IsSaturated: true })
            return null;
        if (_rules.IsDefault || _engine.Options.SaturationRadius is not null || _eddp.Radius < LeastRadius)
            return new(TrainingStatus.Converged, StopReason.Saturated);
        _eddp = new EddpGuide(_engine.Graph, _eddp.Radius / 4, _inner);
        return null;
    }

    public void Dispose() => _inner?.Dispose();

    private Verdict? JudgeGap(int iteration)
    {
        double gap = _rules.Relative(_bound, InnerBound);
        if (gap < _leastGap * (1 - 1e-6))
            (_leastGap, _lastGain) = (gap, iteration);
        if (_eddp is not null)
            return _rules.AfterSweep(_bound, InnerBound, isFinal: false);
        bool isEnough = _rules.IsDefault && iteration >= FewestForUsualGap && gap <= UsualGap;
        return _rules.AfterSweep(_bound, InnerBound, isFinal: iteration >= Patience + (2 * _lastGain))
            ?? (isEnough ? new(TrainingStatus.Converged, StopReason.Gap) : null);
    }

    // The user's word is taken for a Lipschitz constant and a future bound, until the run shows that it cannot hold.
    private void RequireSoundClaims()
    {
        (CompiledGraph graph, TrainingOptions options) = (_engine.Graph, _engine.Options);
        if (options.Lipschitz is not null && graph.Functions.FirstOrDefault(function => function.Cuts.Feasibility.Count > 0) is { } limited)
        {
            throw new ModelException(
                $"Some states after node '{graph.Model.Nodes[limited.Parent].Name}' are infeasible, so the cost-to-go has no Lipschitz " +
                "constant. Leave the option out: the inner bound needs none.");
        }

        if (options is not { Lipschitz: null, FutureBound: null } && _bound - InnerBound > 1e-6 * (Math.Abs(_bound) + graph.Root.Unit))
        {
            string cause = options.FutureBound is null ? "the Lipschitz constant is too small"
                : options.Lipschitz is null ? "the future bound is too tight"
                : "the Lipschitz constant is too small or the future bound too tight";
            throw new ModelException(
                Invariant($"The bound {graph.Model.Sign * _bound} has passed the inner bound {graph.Model.Sign * InnerBound}, so ") +
                $"{cause}. Loosen it, or leave it out.");
        }
    }
}
