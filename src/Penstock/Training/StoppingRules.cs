using Penstock.Bounds;
using Penstock.Risk;

namespace Penstock.Training;

/// <summary>Why a run ends, and what that establishes.</summary>
internal readonly record struct Verdict(TrainingStatus Status, StopReason Reason);

/// <summary>
/// The limits, the gap rule and the default rule. A stalled bound alone stops nothing, and nor does a wide interval: the gap is
/// always measured to an exact cost, or to the far end of an estimate from fresh paths. Under a risk measure there is no such
/// estimate, and <see cref="ResidualRule"/> stands in for it.
/// </summary>
internal sealed class StoppingRules(Engine engine, SweepSchedule sweeps)
{
    /// <summary>The default rule's gaps: to an exact cost, and to an estimate.</summary>
    public const double ExactGap = 1e-7, SampledGap = 0.005;

    /// <summary>A run that stalls at a wider gap has not converged.</summary>
    public const double WidestStall = 0.05;

    // Ten million solves of a small stage take some twenty seconds.
    private const double LongRun = 1e7;
    private const int FirstCheck = 32, MostIterations = 10_000;
    private readonly GapSampler _sampler = new(engine);
    private readonly ResidualRule _residuals = new(engine);
    private readonly TrainingOptions _options = engine.Options;
    private readonly List<(int Iteration, double Bound)> _checks = [];
    private int _nextCheck = FirstCheck;

    /// <summary>The last estimate that a check made, and the iteration whose policy it is of.</summary>
    public (Estimate? Value, int Iteration) Estimate { get; set; }

    /// <summary>Whether the plan ends the run by a proof of its own, which neither a sweep nor an estimate is to forestall.</summary>
    public bool AwaitsProof { get; set; }

    public bool IsDefault => _options is { Iterations: null, Gap: null, TargetBound: null };

    private bool WatchesGap => _options.Method != Method.BendersSquared && (IsDefault || _options.Gap is not null);

    /// <summary>The gap relative to the bound, or to a size just above the solvers' tolerances if the bound is next to zero.</summary>
    public double Relative(double bound, double upper) => Math.Max(upper - bound, 0) / Size(bound);

    /// <summary>Whether a policy of this exact cost is proved optimal, to the gap that was asked for.</summary>
    public bool IsClosed(double bound, double cost) => Relative(bound, cost) <= (_options.Gap ?? ExactGap);

    /// <summary>Judges a policy's exact cost. <paramref name="isFinal"/> says that no cut can be improved any more.</summary>
    public Verdict? AfterSweep(double bound, double cost, bool isFinal) =>
        !WatchesGap ? null
        : IsClosed(bound, cost) || (isFinal && Relative(bound, cost) <= ExactGap) ? new(TrainingStatus.Optimal, StopReason.Gap)
        : isFinal ? new(TrainingStatus.Converged, StopReason.Stalled) : null;

    public Verdict Halted() =>
        engine.Halt.IsCancelled ? new(TrainingStatus.Interrupted, StopReason.Interrupt) : new(TrainingStatus.Limit, StopReason.TimeLimit);

    /// <summary>Judges the run between iterations. <paramref name="root"/> is the root's current expansion.</summary>
    public Verdict? Check(int iteration, double bound, Expansion root)
    {
        if (bound >= engine.Graph.Model.Sign * _options.TargetBound)
            return new(TrainingStatus.Limit, StopReason.TargetBound);
        if (iteration >= (_options.Iterations ?? (IsDefault ? MostIterations : int.MaxValue)))
            return new(TrainingStatus.Limit, StopReason.Iterations);
        if (WatchesGap && !AwaitsProof && iteration >= _nextCheck && root.IsOptimal && !engine.Halt.IsDue
            && CheckGap(iteration, bound, root) is { } verdict)
            return verdict;
        return engine.Halt.IsDue ? Halted() : null;
    }

    private double Size(double bound) => Math.Max(Math.Abs(bound), 0.01 * engine.Graph.Root.Unit);

    private Verdict? CheckGap(int iteration, double bound, Expansion root)
    {
        // A check costs as much as one iteration for each of its paths, so checks grow rarer.
        _nextCheck = Math.Max(iteration + 64, iteration + (iteration / 5));
        double path = _sampler.PathSolves, target = _options.Gap ?? SampledGap;
        if (sweeps.IsFeasible && (sweeps.Cost <= 1000 * path || target < SampledGap))
            return null;

        // Rare paths matter more to a small gap, and cheap paths may as well be many.
        double paths = Math.Clamp(Math.Max(Math.Max(iteration / 8, 5e4 / path), 1 / Math.Sqrt(target)), 64, 4096);
        if (engine.Graph.IsRiskAverse)
            return CheckResiduals(iteration, bound, root, (int)paths, target);
        var excess = default(RunningMean);
        double offset = root.Mean(), gap;
        bool isStalled = IsDefault && IsStalled(iteration, bound);
        do
        {
            if (!_sampler.Sample(iteration, root, ref excess))
                return null;
            gap = Relative(bound, offset + excess.Mean + excess.HalfWidth);
        }
        while (excess.Count < paths && (isStalled || Relative(bound, offset + excess.Mean) <= target));

        Estimate = (excess.ToEstimate(engine.Graph.Model.Sign, offset), iteration);
        if (gap <= Math.Max(target, 1e-3) && sweeps.Request(engine.Solves))
        {
            // A proof is better than an estimate. If the tree is too large after all, the next check decides.
            _nextCheck = iteration + 1;
            return null;
        }

        return excess.Count < paths ? null
            : gap <= target ? new(TrainingStatus.Converged, StopReason.Gap)
            : isStalled ? Stalled(gap) : null;
    }

    private Verdict? CheckResiduals(int iteration, double bound, Expansion root, int paths, double target)
    {
        // Residuals only say what the gap is to first order, so the bound must also have stood still for half of the run.
        bool isStalled = IsStalled(iteration, bound) && IsDefault;
        double size = Size(bound), limit = isStalled ? WidestStall : target;
        (int earlier, double then) = _checks.FindLast(check => 2 * check.Iteration <= iteration);
        if (!isStalled && (earlier == 0 || Relative(then, bound) > Math.Max(target, SampledGap)))
            return null;
        double residual = _residuals.Measure(iteration, root, paths / 2, limit * size) / size;
        if (residual <= Math.Max(target, 1e-3) && sweeps.Request(engine.Solves))
        {
            _nextCheck = iteration + 1;
            return null;
        }

        return isStalled ? Stalled(residual) : residual <= limit ? new(TrainingStatus.Converged, StopReason.Stalled) : null;
    }

    private static Verdict Stalled(double gap) =>
        new(gap <= WidestStall ? TrainingStatus.Converged : TrainingStatus.Limit, StopReason.Stalled);

    // The longer a run is, the more that doubling it must gain to be worth the wait. A solve's cost grows a little faster than its rows.
    private bool IsStalled(int iteration, double bound)
    {
        _checks.Add((iteration, bound));
        (int earlier, double then) = _checks.FindLast(check => 2 * check.Iteration <= iteration);
        double rows = engine.Graph.Stages.Max(stage => stage.Program.RowCount);
        double work = engine.SolvesOfRun * Math.Max(1, rows / 10 * Math.Sqrt(Math.Sqrt(rows / 10))) / LongRun;
        return earlier > 0 && work >= 1 && Relative(then, bound) <= work * SampledGap;
    }
}
