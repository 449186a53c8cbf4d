using Penstock.Bounds;
using Penstock.Lp;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>
/// The one training loop. Each iteration finds trial states, by sampling paths or by sweeping a small tree, makes cuts at them
/// from the last stage back, and solves the first stage for the bound. Values here are in the engine's sense.
/// </summary>
internal sealed class Trainer : IDisposable
{
    private readonly Engine _engine;
    private readonly OpenStages _open;
    private readonly FutureBoundCheck _boundCheck;
    private readonly ForwardPass _forward;
    private readonly BackwardPass _backward;
    private readonly Expander _root;
    private readonly TreeSweep _sweep;
    private readonly SweepSchedule _schedule;
    private readonly StoppingRules _rules;
    private readonly TrustRegion? _region;
    private double _bound = double.NegativeInfinity, _innerBound = double.PositiveInfinity, _pathCost = double.NaN;
    private int _iteration, _nextProof = OpenStages.Suspicious;

    public Trainer(PolicyGraph model, TrainingOptions options, Halt halt)
    {
        var settings = new StageSettings
        {
            Sign = model.Sign,
            Backend = options.Lp,
            FutureBound = model.Sign * options.FutureBound ?? double.NegativeInfinity,
            WrapSolver = options.WrapSolver,
        };
        Graph = new CompiledGraph(model, settings, Defaults.Parts(model, options));
        _engine = new Engine(Graph, options, halt);
        _open = new OpenStages(_engine);
        _boundCheck = new FutureBoundCheck(Graph);
        _forward = new ForwardPass(_engine, _open);
        _backward = new BackwardPass(_engine, _open, _boundCheck);
        _root = new Expander(_engine);
        _sweep = new TreeSweep(_engine, _backward);
        _schedule = new SweepSchedule(Graph, pathsAreFixed: options.Paths is not null);
        _rules = new StoppingRules(_engine, _schedule);
        _region = TrustRegion.For(Graph);
    }

    public CompiledGraph Graph { get; }

    private Expansion Root => _root[0];

    public TrainingResult Run(IProgress<TrainingProgress>? progress)
    {
        var summary = new RunSummary(_engine, _rules);
        _engine.Solves += new FutureFloors(Graph).Derive(() => _engine.Halt.IsUrgent);
        Verdict? verdict = null;
        while (verdict is null)
        {
            if (!UpdateBound())
                return Finish(summary, _rules.Halted());
            if (Disproof() is { } disproof)
                return summary.Close(disproof, _iteration);
            if (_iteration > 0)
                progress?.Report(summary.Progress(_iteration, _bound, _innerBound, _pathCost));
            summary.ReserveTime();
            verdict = JudgeWithoutIterating() ?? _rules.Check(_iteration, _bound, Root) ?? Iterate();
        }

        return Finish(summary, verdict.Value);
    }

    public void Dispose() => _engine.Dispose();

    private bool UpdateBound()
    {
        _root.Clear();
        _root.Add(Graph.Root, Graph.InitialState, keepDecisions: true);
        if (!_root.Solve(training: true))
            return false;
        _open.Note(Root);
        if (Root.IsOptimal)
            _bound = Math.Max(_bound, Root.Mean());
        return true;
    }

    private TrainingResult? Disproof()
    {
        if (Root.FirstWith(LpStatus.Infeasible) is >= 0 and int outcome)
        {
            string why = new Diagnosis(Graph, _engine.Options.DiagnosticsFolder).Infeasible(Root.IncidentAt(outcome), _backward.Cuts.LastInfeasible);
            return new TrainingResult(TrainingStatus.Infeasible, StopReason.Proof) { Diagnosis = why };
        }

        if (_open.Worst is not ({ } suspect, int misses) || misses < _nextProof)
            return null;
        if (misses >= OpenStages.Hopeless)
        {
            throw new SolverException(
                $"No cut bounds the stage at {new Diagnosis(Graph, null).Place(suspect)}, yet the model could not be proved unbounded. " +
                "Bound its states, or give a future bound (--future-bound).");
        }

        _nextProof = OpenStages.Hopeless;
        return UnboundednessProof.Settle(_engine, suspect);
    }

    private Verdict? JudgeWithoutIterating()
    {
        if (Graph.Root.IsLast && Root.IsOptimal)
        {
            _innerBound = _bound;
            return new(TrainingStatus.Optimal, StopReason.Proof);
        }

        // A stabilised policy repeats its best decision, whose cost no new cut changes.
        return _region?.Box is null ? null : _rules.AfterSweep(_bound, _region.BestCost, isFinal: false);
    }

    private Verdict? Iterate()
    {
        _pathCost = double.NaN;
        (bool isSwept, Verdict? verdict) = _open.Pending.Count == 0 && _schedule.IsDue(_engine.Solves) ? Sweep() : default;
        if (!isSwept)
        {
            if (!_forward.Run(_iteration, _engine.Options.Paths ?? Defaults.Paths(Graph)) || !_backward.Run(_forward))
                return _rules.Halted();
            _pathCost = _forward[0].Cost;
        }

        _iteration += verdict?.Reason is StopReason.TimeLimit or StopReason.Interrupt ? 0 : 1;
        return verdict;
    }

    private (bool IsSwept, Verdict? Verdict) Sweep()
    {
        long before = _engine.Solves;
        StateBox? box = _region?.Box;
        bool isComplete = _sweep.Evaluate(_schedule.Allowance(before), box, training: true);
        long cost = _engine.Solves - before;
        Verdict? verdict = null;
        if (isComplete)
        {
            _innerBound = Math.Min(_innerBound, _sweep.Cost);
            _region?.Update(_sweep.FirstState, _sweep.Cost, _sweep.Promised, _bound);
            Graph.FirstDecision = _region?.Box is null ? null : _region.Best;
            bool isFinal = !_backward.Cuts.HasPending && double.IsFinite(_sweep.Cost) && (box is null || _sweep.Promised <= _bound + (1e-11 * Math.Abs(_bound)));
            verdict = _rules.AfterSweep(_bound, _region?.BestCost ?? _sweep.Cost, isFinal);
        }

        // A policy that ends the run is kept exactly as it was evaluated.
        if (isComplete && verdict is null && !_sweep.Refine())
            verdict = _rules.Halted();
        _backward.Cuts.Discard();
        _schedule.Note(isComplete, cost, _engine.Solves);
        return (isComplete, verdict);
    }

    private TrainingResult Finish(RunSummary summary, Verdict verdict)
    {
        if (verdict.Status == TrainingStatus.Limit && double.IsFinite(_bound) && ExactCost() is var cost && _rules.IsClosed(_bound, cost))
            verdict = verdict with { Status = TrainingStatus.Optimal };
        return summary.Describe(verdict, _iteration, _bound, _innerBound, _boundCheck.Warning(_root));
    }

    private double ExactCost()
    {
        if (_region?.Box is not null)
            return _region.BestCost;
        if (!_schedule.IsFeasible || _schedule.Cost > Math.Max(_engine.Solves, 20_000) || !_sweep.Evaluate(2 * _schedule.Cost, null, training: false))
            return double.PositiveInfinity;
        _innerBound = Math.Min(_innerBound, _sweep.Cost);
        return _sweep.Cost;
    }
}
