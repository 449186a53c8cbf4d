using Penstock.BendersSquared;
using Penstock.Bounds;
using Penstock.Execution;
using Penstock.Exploration;
using Penstock.Integers;
using Penstock.Lp;
using Penstock.Stages;
using Penstock.Stopping;
using Penstock.Training;

namespace Penstock.Methods;

/// <summary>
/// The one training loop. Each iteration finds trial states, by sampling paths or by sweeping a small tree, makes cuts at them
/// from the last stage back, and solves the first stage for the bound. Values here are in the engine's sense.
/// </summary>
internal sealed class Trainer : IDisposable
{
    private readonly Engine _engine;
    private readonly OpenStages _open;
    private readonly FutureBoundCheck _boundCheck;
    private readonly TrialDamping _damping;
    private readonly CutPruner _pruner;
    private readonly Passes _passes;
    private readonly IPathPlan _plan;
    private readonly BackwardPass _backward;
    private readonly Expander _root;
    private readonly Sweeps _sweeps;
    private readonly StoppingRules _rules;
    private readonly IntegerRules? _integers;
    private readonly Policy _start;
    private readonly RunSummary _summary;
    private readonly RunRecorder _recorder;
    private readonly Checkpoints _checkpoints;
    private CoarseShare _share;
    private double _bound, _innerBound, _pathCost = double.NaN;
    private bool _hasFloors, _isBoundCurrent;
    private int _iteration;

    public Trainer(PolicyGraph model, TrainingOptions options, Halt halt)
    {
        (_start, options) = Resumption.Begin(model, options);
        TrainingState state = _start.State;
        options = IntegerRules.Settle(Graph, options, state.IntegerCuts);
        (_bound, _innerBound, _hasFloors, _isBoundCurrent) = (state.Bound, state.InnerBound, state.HasFloors, state.IsBoundCurrent);
        _engine = new Engine(Graph, options, halt) { Solves = state.Solves, EarlierSolves = state.Solves };
        _open = new OpenStages(_engine);
        _boundCheck = new FutureBoundCheck(Graph);
        _damping = new TrialDamping(Graph, Defaults.Damping(options));
        _damping.Restore(state.Centres ?? []);
        _share = state.Share;
        _pruner = new CutPruner(Graph, options.BendersSquared?.PurgeAfter, CutPruner.Scope(Graph, options, state));
        _pruner.Restore(state.Witnesses);
        _backward = new BackwardPass(_engine, _open, _boundCheck, _pruner);
        _root = new Expander(_engine);
        var schedule = new SweepSchedule(Graph, pathsAreFixed: options.Paths is not null) { State = state.Sweeps };
        _rules = new StoppingRules(_engine, schedule, state);
        _integers = Graph.HasIntegers ? new IntegerRules(_engine, _rules) : null;
        _summary = new RunSummary(_engine, _rules);
        _recorder = new RunRecorder(_engine, _start.History);
        _sweeps = new Sweeps(_engine, schedule, _backward, _open, _rules, _recorder);
        _passes = new Passes(new ForwardPass(_engine, _open, _damping), _backward, _recorder);
        _passes.Forward.Sampler.Restore(state.PathSampling == options.PathSampling ? state.Scores : null);
        _plan = options.Method == Method.BendersSquared ? new GrowingHorizon(_engine, _rules, state.Horizon)
            : GuidedOptions.AreSet(options) ? new GuidedPlan(_engine, _rules, _open, _backward, state) : new SampledPaths(_engine);
        _checkpoints = new Checkpoints(options.Writes ? options.PolicyPath : null, options.CheckpointInterval);
        if (state.Region is { } region)
            _sweeps.Region?.Restore(region);
        if (state.Open is { } open)
            _open.Restore(open);
        if (CycleTrap.Warning(Graph) is { } trap)
            _summary.Warn(trap);
        if (Graph.Stages.Select(IntegerStages.Warning).FirstOrDefault(warning => warning is not null) is { } doubt)
            _summary.Warn(doubt);
        if (state.HasImportedCuts)
            _summary.Warn(TrainingState.ImportWarning);
    }

    public CompiledGraph Graph => _start.Graph;

    private Expansion Root => _root[0];

    private long TotalIterations => _start.State.Iteration + _iteration;

    public TrainingResult Run(IProgress<TrainingProgress>? progress)
    {
        TrainingMetrics.PublishIfHeard();
        try
        {
            return Train(progress);
        }
        catch (Exception error) when (error is not ModelException && _iteration > 0)
        {
            // Every cut that reached a pool is valid, unless the model or an option was found wrong.
            Checkpoint();
            throw;
        }
    }

    public void Dispose()
    {
        (_plan as IDisposable)?.Dispose();
        _integers?.Dispose();
        _engine.Dispose();
    }

    private TrainingResult Train(IProgress<TrainingProgress>? progress)
    {
        if (!_hasFloors && Graph.Model.HasSignals)
            new SaddleFloors(Graph).Derive();
        else if (!_hasFloors)
            new FutureFloors(_engine).Derive();
        _hasFloors |= !_engine.Halt.IsUrgent;
        _recorder.End(Phase.SetUp);
        Verdict? verdict = null;
        while (verdict is null)
        {
            if (!UpdateBound())
                return Finish(_rules.Halted());
            if (Disproof() is { } disproof)
            {
                _recorder.Report(_iteration, _backward.Cuts.Added);
                return _summary.Close(disproof, _iteration);
            }

            _recorder.End(Phase.Bound);
            if (_iteration > 0)
                Announce(progress);
            _summary.ReserveTime();
            _rules.Observe(_iteration, _bound);
            verdict = JudgeWithoutIterating() ?? _plan.Judge(_iteration, _bound, Root) ?? _rules.Check(_iteration, _bound, Root);
            verdict ??= _integers?.Judge(_iteration, _bound);
            _recorder.End(Phase.StoppingChecks);
            verdict ??= Iterate();
        }

        return Finish(verdict.Value);
    }

    private void Announce(IProgress<TrainingProgress>? progress)
    {
        TrainingProgress now = _summary.Progress(_iteration, _bound, _innerBound, _pathCost);
        _recorder.Note(TotalIterations, now, _backward.Cuts.Added);
        if (_checkpoints.IsDue(_recorder.Now))
            Checkpoint();
        progress?.Report(now);

        // What a callback did on one rank takes effect before the next iteration on all.
        _engine.Halt.Agree();
    }

    private TrainingState Capture() => _start.State with
    {
        Seed = _engine.Options.Seed,
        Paths = _engine.Options.Paths,
        RiskSampling = _engine.Options.RiskSampling,
        PathSampling = _engine.Options.PathSampling,
        Scores = _passes.Forward.Sampler.Scores,
        Rules = _rules.Capture(),
        Sampling = _engine.Options.Sampling,
        IntegerCuts = _integers is null ? default : _engine.Options.IntegerCuts,
        Iteration = TotalIterations,
        Solves = _engine.Solves,
        Bound = _bound,

        // A run that resumes has not vouched for this one's Lipschitz constant.
        InnerBound = _engine.Options.Lipschitz is null ? _innerBound : _start.State.InnerBound,
        HasFloors = _hasFloors,
        IsBoundCurrent = _isBoundCurrent,
        Sweeps = _sweeps.Schedule.State,
        Region = _sweeps.Region?.Capture(),
        Open = _open.Capture(),
        Share = _share,
        Centres = _damping.Capture(TotalIterations),
        Witnesses = _pruner.Capture(),
        Horizon = _plan.Capture(),
    };

    private void Checkpoint()
    {
        _start.History.Conclude(null);
        _start.History.Warnings = [.. _summary.Warnings];
        Save(Capture());
    }

    private Policy Save(TrainingState state)
    {
        _recorder.Report(_iteration, _backward.Cuts.Added);
        var policy = new Policy(Graph, state, _start.History);
        if (_engine.Options.PolicyPath is not null)
        {
            _checkpoints.Save(policy, () => _engine.Halt.Elapsed);
            _recorder.End(Phase.Checkpoints);
        }

        return policy;
    }

    private bool UpdateBound()
    {
        // A resumed run solves the first stage only to look at it: the run before has already taken in the answer.
        long solves = _engine.Solves;
        _root.Clear();
        _root.Add(Graph.Root, Graph.InitialState, keepDecisions: true);
        if (!_root.Solve(training: !_isBoundCurrent))
            return false;
        if (_isBoundCurrent)
        {
            _engine.Solves = solves;
            return true;
        }

        _open.Note(Root);
        if (Root.IsOptimal)
            _bound = Math.Max(_bound, Root.Worth());
        return _isBoundCurrent = true;
    }

    private TrainingResult? Disproof()
    {
        if (Root.FirstWith(LpStatus.Infeasible) is >= 0 and int outcome)
        {
            string why = new Diagnosis(Graph, _engine.Options.DiagnosticsFolder)
                .Infeasible(Root.IncidentAt(outcome), _backward.Cuts.LastInfeasible);
            return new TrainingResult(TrainingStatus.Infeasible, StopReason.Proof) { Diagnosis = why };
        }

        if (_open.Worst is not ({ } suspect, int misses) || misses < _open.NextProof)
            return null;
        if (misses >= OpenStages.Hopeless)
        {
            throw new SolverException(
                $"No cut bounds the stage at {new Diagnosis(Graph, null).Place(suspect)}, yet the model could not be proved unbounded. " +
                (Graph.IsRiskAverse ? "A stage needs an optimum even where the risk measure gives it no weight. Bound its variables."
                    : "Bound its states, or give a future bound (--future-bound)."));
        }

        _open.NextProof = OpenStages.Hopeless;
        return UnboundednessProof.Settle(_engine, suspect);
    }

    private Verdict? JudgeWithoutIterating()
    {
        if (Graph.Root.IsLast && Root.IsOptimal)
        {
            // A convex stage's decisions cost a little more than its bound.
            _innerBound = _bound + Enumerable.Range(0, Graph.Root.Outcomes.Length)
                .Where(k => Graph.Root.Outcomes[k].Branch.Station.Stage.Lifting is not null)
                .Select(k => Root.StageCost(k) - Root.Value(k)).Append(0).Max();
            return _rules.Relative(_bound, _innerBound) <= StoppingRules.ExactGap
                ? new(TrainingStatus.Optimal, StopReason.Proof)
                : new(TrainingStatus.Converged, StopReason.Stall);
        }

        // A stabilised policy repeats its best decision, whose cost no new cut changes.
        return _sweeps.Region is { Box: not null } region ? _rules.AfterSweep(_bound, region.BestCost, isFinal: false) : null;
    }

    private Verdict? Iterate()
    {
        (_pathCost, _isBoundCurrent) = (double.NaN, false);
        (bool isSwept, Verdict? verdict) = _sweeps.IsDue ? _sweeps.Run(_bound) : default;
        _innerBound = Math.Min(_innerBound, _sweeps.LeastCost);
        if (!isSwept)
        {
            // Imported cuts have no states to speak for them, and the cut that bounds an open stage may be the highest at none.
            if (_open.Worst.Incident is null && !_start.State.HasImportedCuts)
                _pruner.Prune(TotalIterations, Root);
            _passes.Reset(_share.Value);
            if (!_plan.Walk(TotalIterations, _passes))
                return _rules.Halted();
            (_pathCost, _innerBound) = (_passes.PathCost, Math.Min(_innerBound, _plan.InnerBound));
            _share = _share.Next(TotalIterations, _bound, _passes.Shortfall);
        }

        _iteration += verdict?.Reason is StopReason.TimeLimit or StopReason.Interrupt ? 0 : 1;
        return verdict;
    }

    private TrainingResult Finish(Verdict verdict)
    {
        // What follows only describes the policy, and a resumed run must not feel it.
        TrainingState state = Capture();
        if (_iteration > 0)
            _recorder.Note(TotalIterations, _summary.Progress(_iteration, _bound, _innerBound, _pathCost), _backward.Cuts.Added);
        if (verdict.Status == TrainingStatus.Limit && double.IsFinite(_bound) && _rules.IsClosed(_bound, _sweeps.ExactCost()))
            verdict = verdict with { Status = TrainingStatus.Optimal };
        _innerBound = Math.Min(_innerBound, _sweeps.LeastCost);
        if ((double.IsFinite(_innerBound) ? _plan.Caveat : _plan.Warning) is { } warning)
            _summary.Warn(warning);
        TrainingResult result = _summary.Describe(verdict, _iteration, _bound, _innerBound, _boundCheck.Warning(_root));
        result = _integers?.Conclude(result, _bound, _sweeps.FinalCost) ?? result;
        _recorder.End(Phase.FinalEstimate);
        _start.History.Conclude(result);
        (_start.History.Bound, _start.History.InnerBound) = (result.Bound, result.InnerBound);
        return result with
        {
            Policy = Save(state),
            IsPolicySaved = _engine.Options.PolicyPath is not null && _checkpoints.Failure is null,
            Warnings = _checkpoints.Failure is { } failure ? [.. result.Warnings, failure] : result.Warnings,
            Elapsed = _engine.Halt.Elapsed,
        };
    }
}
