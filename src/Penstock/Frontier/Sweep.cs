using Penstock.Lp;
using Penstock.Lp.Parametric;

namespace Penstock.Frontier;

/// <summary>An exact method's walk along the frontier, from weight one down or from weight zero up.</summary>
internal abstract class Sweep(WholeProblem problem, bool isRising) : IDisposable
{
    public Trail Trail { get; } = new(problem);

    /// <summary>The relative depth below which a corner cannot be told from noise.</summary>
    public abstract double Accuracy { get; }

    public abstract FrontierWork Work { get; }

    protected bool IsRising { get; } = isRising;

    protected double StartWeight => IsRising ? 0 : 1;

    /// <summary>Optimises the objective at this sweep's end of the frontier, and notes the solution.</summary>
    public abstract LpStatus Start();

    /// <summary>Notes every corner up to a weight. It returns false if the other objective is unbounded.</summary>
    public abstract bool Continue(double lastWeight);

    public virtual void Dispose()
    {
    }

    protected bool IsPast(double weight, double lastWeight) => IsRising ? weight > lastWeight : weight < lastWeight;
}

/// <summary>The parametric simplex on the whole program.</summary>
internal sealed class ParametricSweep(WholeProblem problem, bool isRising, CancellationToken stop) : Sweep(problem, isRising)
{
    private readonly ParametricSimplex _simplex = new(problem.Scaled, linked: 0, stop);

    public override double Accuracy => 1e-12;

    public override FrontierWork Work => new() { Pivots = _simplex.Pivots };

    public override LpStatus Start()
    {
        LpStatus status = _simplex.Solve(StartWeight);
        if (status == LpStatus.Optimal)
            Trail.Add(_simplex.Values);
        return status;
    }

    public override bool Continue(double lastWeight)
    {
        // A point is noted when it is left at another weight than it was reached at: the others lie inside an edge.
        for (double reachedAt = double.NaN; ;)
        {
            Step step = _simplex.Propose(IsRising);
            if (step == Step.Lost)
            {
                if (_simplex.Solve(_simplex.Weight) is not LpStatus.Optimal and var status)
                    return status == LpStatus.Unbounded ? false : throw ParametricSimplex.Stuck();
                reachedAt = double.NaN;
                continue;
            }

            bool isOver = step == Step.End || IsPast(_simplex.Weight, lastWeight);
            if (isOver || (step == Step.Move && _simplex.Weight != reachedAt))
            {
                Trail.Add(_simplex.Values);
                reachedAt = _simplex.Weight;
            }

            if (isOver || step == Step.Ray)
                return isOver;
            _simplex.Commit();
        }
    }
}
