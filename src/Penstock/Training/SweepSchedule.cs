using Penstock.Stages;

namespace Penstock.Training;

/// <summary>What a <see cref="SweepSchedule"/> remembers, in counts of solves.</summary>
internal readonly record struct SweepState(long LastEnd, long LastCost, long FailedAt, bool IsRequested);

/// <summary>Decides, from counts alone, which iterations sweep the whole tree in place of sampling paths.</summary>
internal sealed class SweepSchedule(CompiledGraph graph, bool pathsAreFixed)
{
    /// <summary>The most solves that one sweep may take.</summary>
    public const double Budget = 4e6;

    private readonly double _tree = graph.Order.TreeSolves[graph.Root.Index];
    private readonly double _path = graph.Order.PathSolves[graph.Root.Index];
    private long _lastEnd, _lastCost, _failedAt;
    private bool _isRequested;

    public SweepState State
    {
        get => new(_lastEnd, _lastCost, _failedAt, _isRequested);
        init => (_lastEnd, _lastCost, _failedAt, _isRequested) = value;
    }

    /// <summary>Whether the tree can be swept: it is small, or its paths were seen to merge.</summary>
    public bool IsFeasible => _failedAt == 0 && (_tree <= Budget || _lastCost > 0);

    /// <summary>The solves that a sweep is expected to take.</summary>
    public double Cost => _lastCost > 0 ? _lastCost : _tree;

    /// <summary>Sweeps take every iteration if they cost little more than a path, and else half of the work.</summary>
    public bool IsDue(long solves) => _isRequested || (IsFeasible && ((!pathsAreFixed && Cost <= 4 * _path) || solves - _lastEnd >= Cost));

    /// <summary>
    /// Asks for a sweep of a tree that may be too large, because only merging paths can tell. Returns whether one will be tried.
    /// </summary>
    public bool Request(long solves) => _isRequested = !graph.Order.IsCyclic && (IsFeasible || solves >= 4 * _failedAt);

    /// <summary>The solves that the next sweep may take. One that is only tried may not cost much more than the run so far.</summary>
    public double Allowance(long solves) =>
        _tree <= Budget ? double.PositiveInfinity : Math.Min(Budget, Math.Max(2 * _lastCost, Math.Max(solves, 256 * _path)));

    public void Note(bool succeeded, long cost, long solves) =>
        (_isRequested, _lastEnd, _lastCost, _failedAt) = (false, solves, succeeded ? cost : 0, succeeded ? 0 : solves);
}
