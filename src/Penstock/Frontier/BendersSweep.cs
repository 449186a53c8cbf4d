using Penstock.Lp;
using Penstock.Lp.Parametric;
using Penstock.Lp.Simplex;

namespace Penstock.Frontier;

/// <summary>
/// What both decomposition methods share: a master, its subproblems, and Benders decomposition for one weight. A ray of the master
/// is put to the subproblems like a point, so neither the thetas nor the states need bounds.
/// </summary>
internal abstract class BendersSweep(WholeProblem problem, Decomposition parts, bool isRising, int threads, CancellationToken stop)
    : Sweep(problem, isRising)
{
    private const int MostFeasibilityCuts = 4;
    private readonly Recourse _recourse = new(parts, threads, stop);
    private readonly double[] _solution = new double[parts.ColumnCount];
    private long _rejections;

    /// <summary>What the subproblems made of a candidate.</summary>
    protected enum Finding
    {
        Confirmed,
        CutOff,
        Unbounded,
    }

    public Master Master { get; } = new(parts, stop);

    public override double Accuracy => 1e-10;

    public override FrontierWork Work => new()
    {
        Pivots = Master.Pivots + _recourse.Pivots,
        LpSolves = _recourse.Solves,
        FeasibilityCuts = Master.FeasibilityCuts,
        OptimalityCuts = Master.OptimalityCuts,
    };

    /// <summary>Unbounded here only means that the model is so if it is feasible.</summary>
    public override LpStatus Start() => Optimize(StartWeight, exploresAll: false);

    public override void Dispose()
    {
        _recourse.Dispose();
        base.Dispose();
    }

    /// <summary>Adds cuts until the master's optimum at a weight is confirmed, for that weight or for all, and notes it.</summary>
    protected LpStatus Optimize(double weight, bool exploresAll)
    {
        while (Master.Solve(weight))
        {
            Finding finding = Explore(exploresAll ? null : weight);
            if (finding != Finding.CutOff)
                return finding == Finding.Confirmed ? LpStatus.Optimal : LpStatus.Unbounded;
        }

        return Trail.Solutions.Count == 0 ? LpStatus.Infeasible : throw ParametricSimplex.Stuck();
    }

    /// <summary>Puts the master's candidate to the subproblems, for one weight or for all. It is cut off, or else noted.</summary>
    protected Finding Explore(double? weight)
    {
        // A candidate that misses feasibility by less than the master can see gets the benefit of the doubt.
        for (double concession = 10 * Tolerances.Primal; concession < 1e-5; concession *= 20)
        {
            LpStatus status = _recourse.Explore(Master.Candidate, Master.IsRay, weight, concession);
            if (status == LpStatus.Unbounded)
                return Finding.Unbounded;
            if (status == LpStatus.Infeasible ? OfferFeasibilityCuts() : OfferOptimalityCuts(weight))
                return ++_rejections < 100_000 + (1000L * parts.States) ? Finding.CutOff : throw ParametricSimplex.Stuck();
            if (status == LpStatus.Optimal)
                return Master.IsRay ? Finding.Unbounded : Confirm();
        }

        throw ParametricSimplex.Stuck();
    }

    private bool OfferFeasibilityCuts() => _recourse.FeasibilityCuts()
        .OrderByDescending(cut => cut.Violation(Master.Candidate, Master.IsRay, out _)).Take(MostFeasibilityCuts)
        .Aggregate(false, (isCutOff, cut) => Master.Offer(cut) || isCutOff);

    // Of an exploration's weighted cuts, the master needs the deepest. Its neighbours often save the next exploration.
    private bool OfferOptimalityCuts(double? weight)
    {
        if (weight is double only)
            return Master.Offer(_recourse.OptimalityCut(only));
        int deepest = _recourse.DeepestKnot(Master.Thetas.First, Master.Thetas.Second);
        bool isCutOff = Master.Offer(_recourse.OptimalityCut(_recourse.KnotWeight(deepest)));
        for (int knot = deepest - 1; isCutOff && knot <= deepest + 1; knot += 2)
        {
            if (knot >= 0 && knot < _recourse.Knots)
                Master.Offer(_recourse.OptimalityCut(_recourse.KnotWeight(knot)));
        }

        return isCutOff;
    }

    // An extreme point of the whole frontier is a corner of the subproblems' own, so the nearest corner completes the solution.
    private Finding Confirm()
    {
        for (int j = 0; j < parts.MasterColumns.Length; j++)
        {
            if (parts.MasterColumns[j] >= 0)
                _solution[parts.MasterColumns[j]] = Master.Candidate[j];
        }

        _recourse.CopySolution(Master.Thetas.First, Master.Thetas.Second, _solution);
        Trail.Add(_solution);
        Master.Tidy();
        _rejections = 0;
        return Finding.Confirmed;
    }
}

/// <summary>
/// The bi-objective Benders simplex algorithm: Algorithm 1 of Raith, Lusby and Sohrabi Yousefkhan, "Benders decomposition for
/// bi-objective linear programs". From the last confirmed point, the master pivots to a neighbour, which the subproblems explore.
/// </summary>
internal sealed class Bbsa(WholeProblem problem, Decomposition parts, bool isRising, int threads, CancellationToken stop)
    : BendersSweep(problem, parts, isRising, threads, stop)
{
    public override bool Continue(double lastWeight)
    {
        // The start knows one theta only. Exploring it gives the other, and the first pivots then reach an efficient point.
        for (bool isSound = false; ;)
        {
            if (!isSound && Optimize(Master.Weight, exploresAll: true) == LpStatus.Unbounded)
                return false;
            Step step = Master.Propose(IsRising);
            if (step == Step.End || IsPast(Master.Weight, lastWeight))
                return true;
            Finding? finding = step == Step.Lost ? null : Explore(null);
            if (finding == Finding.Unbounded)
                return false;
            isSound = finding == Finding.CutOff || (finding == Finding.Confirmed && Master.Accept());
        }
    }
}

/// <summary>
/// The dichotomic search of Aneja and Nair over Benders decomposition: the weight at which two known points tie either finds a
/// point between them or proves their edge. The master keeps both thetas, so every cut serves every later weight.
/// </summary>
internal sealed class DichotomicBenders(WholeProblem problem, Decomposition parts, bool isRising, int threads, CancellationToken stop)
    : BendersSweep(problem, parts, isRising, threads, stop)
{
    public override bool Continue(double lastWeight)
    {
        Corner reached = Trail.Solutions[^1];
        if (Optimize(lastWeight, exploresAll: false) == LpStatus.Unbounded)
            return false;
        for (var ahead = new Stack<Corner>([Trail.Solutions[^1]]); ahead.TryPeek(out Corner? next);)
        {
            (Corner left, Corner right) = IsRising ? (next, reached) : (reached, next);
            Corner noise = Trail.Noise(Accuracy);
            if (right.First - left.First > noise.First && left.Second - right.Second > noise.Second)
            {
                if (Optimize(left.WeightTo(right), exploresAll: false) == LpStatus.Unbounded)
                    return false;
                if (Hull.IsBelow(Trail.Solutions[^1], left, right, noise))
                {
                    ahead.Push(Trail.Solutions[^1]);
                    continue;
                }

                Trail.Solutions.RemoveAt(Trail.Solutions.Count - 1);
            }

            reached = ahead.Pop();
        }

        return true;
    }
}
