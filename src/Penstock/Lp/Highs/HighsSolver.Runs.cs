namespace Penstock.Lp.Highs;

// The runs of HiGHS that make up a solve. A status is returned only once its certificate has been checked.
internal sealed partial class HighsSolver
{
    private const int Devex = 1, AnyEdgeWeights = -1, NoScaling = 0, Equilibration = 2;

    // Each round adds a cut that was not a row before, so the rounds end.
    private LpStatus RunOverPools(Effort effort)
    {
        for (bool isFirst = true; ; isFirst = false)
        {
            LpStatus status = effort == Effort.Cold && isFirst ? LpStatus.Failed : RunUntilSettled(effort);
            if (status == LpStatus.Failed && effort == Effort.Cold)
                status = RunCold();
            if (status is LpStatus.Failed or LpStatus.Infeasible || !AddViolatedCuts(alongRay: status == LpStatus.Unbounded))
                return status;
        }
    }

    // From a cold start a penalty enters the basis only if it is needed. If that gives no optimum, the one at hand stays.
    private void ShedUnearned()
    {
        (double objective, double excess) = (Objective, Excess);
        double[] values = [.. _values], slopes = [.. ShiftSlopes];
        if (RunOverPools(Effort.Cold) == LpStatus.Optimal)
            return;
        (Objective, Excess) = (objective, excess);
        values.CopyTo(_values, 0);
        slopes.CopyTo(ShiftSlopes, 0);
    }

    // No cut stops the ray. What remains is whether any point satisfies them all.
    private LpStatus UnboundedIfFeasible(Effort effort) =>
        WithoutCosts(() => RunOverPools(effort)) is var status and not LpStatus.Optimal ? status : LpStatus.Unbounded;

    private LpStatus WithoutCosts(Func<LpStatus> run)
    {
        double[] costs = [.. _scaled.Cost];
        Array.Clear(_scaled.Cost);
        _highs.SetCosts(0, _scaled.Cost);
        LpStatus status = run();
        costs.CopyTo(_scaled.Cost, 0);
        _highs.SetCosts(0, costs);
        return status;
    }

    private LpStatus RunCold()
    {
        LpStatus status = LpStatus.Failed;
        _highs.Set("simplex_scale_strategy", Equilibration);
        for (int attempt = 0; attempt < 2 && status == LpStatus.Failed; attempt++)
        {
            Load([]);
            _highs.Set("presolve", attempt == 0 ? "on" : "off");
            status = RunUntilSettled(Effort.Cold);
        }

        // HiGHS keeps its own scale factors after the option is turned off, and then gives wrong answers.
        _highs.Set("simplex_scale_strategy", NoScaling);
        Reload();
        return status;
    }

    // What cannot be settled at the tight tolerance, such as a state just past a feasibility cut, gets the loose one.
    private LpStatus RunUntilSettled(Effort effort)
    {
        LpStatus status = Run(effort, out bool isCapped);
        if (effort == Effort.Cold)
            _highs.Set("presolve", "off");
        if (isCapped || (status == LpStatus.Infeasible ? Objective > 2 * Certificates.Loose : status != LpStatus.Failed))
            return status;

        // HiGHS also gives up when its only pivot is one that it has barred, and a reload lifts the bar.
        if (status == LpStatus.Failed)
            Reload();
        _highs.SetTolerance(Certificates.Loose);
        status = Run(effort, out isCapped);
        if (status == LpStatus.Failed && !isCapped)
            status = RunInPhases(effort);
        _highs.SetTolerance(Certificates.Tight);
        return status;
    }

    // HiGHS's primal phase one and its own test of a ray both give up at times. This way round needs neither.
    private LpStatus RunInPhases(Effort effort)
    {
        Reload();
        LpStatus status = WithoutCosts(() => Run(effort, out _));
        if (status == LpStatus.Failed && ElasticProgram.TryFindRay(_scaled, _duals) && ReadRay(Certificates.Loose))
            return LpStatus.Infeasible;
        if (status != LpStatus.Optimal)
            return status;
        _highs.UsePrimalSimplex(true);
        status = Run(effort, out _);
        _highs.UsePrimalSimplex(false);
        return status;
    }

    private LpStatus Run(Effort effort, out bool isCapped)
    {
        // Exact edge weights pay on a long run, but cost a solve per row whenever a basis is set or rows are added.
        _highs.Set("simplex_dual_edge_weight_strategy", _hasBasis ? Devex : AnyEdgeWeights);
        _highs.Set("simplex_iteration_limit", _scaled.IterationCap(effort == Effort.Warm ? 20 : 50));
        HighsStatus claim = _highs.Run();
        Runs++;
        Pivots += _highs.SimplexIterations;
        _hasBasis = _highs.HasBasis;
        isCapped = claim == HighsStatus.IterationLimit;
        if (_duals.Length < _scaled.RowCount)
            _duals = new double[2 * _scaled.RowCount];

        bool isOpen = claim == HighsStatus.InfeasibleOrUnbounded;
        if (claim is HighsStatus.Optimal or HighsStatus.Unknown && ReadOptimum())
            return LpStatus.Optimal;
        if ((isOpen || claim == HighsStatus.Infeasible) && _highs.TryGetDualRay(_duals) && ReadRay(0))
            return LpStatus.Infeasible;
        bool isEndless = (isOpen || claim == HighsStatus.Unbounded) && _highs.TryGetPrimalRay(_values) && _checks.IsEndless(_values);
        return isEndless ? LpStatus.Unbounded : LpStatus.Failed;
    }

    private bool ReadOptimum()
    {
        _highs.GetSolution(_values, _duals);
        if (!_checks.IsOptimal(_values, _duals))
            return false;

        // A large penalty that is negative within the tolerance earns real money, which no decision does.
        double objective = 0, unearned = 0;
        for (int j = 0; j < _values.Length; j++)
        {
            (double cost, double value) = (_scaled.Cost[j], _values[j]);
            objective += cost * value;
            if (Math.Abs(cost) > Simplex.Tolerances.Steep && Array.IndexOf(Program.FutureColumns, j) < 0)
                unearned += Math.Max(0, cost * ((cost > 0 ? _scaled.ColumnLower[j] : _scaled.ColumnUpper[j]) - value));
        }

        Excess = unearned / _scaling.Objective;
        Publish(objective, 1 / _scaling.Objective);
        return true;
    }

    private bool ReadRay(double leastMargin)
    {
        Publish(_checks.Margin(_duals), 1);
        return Objective > leastMargin;
    }

    // A dual is the derivative by the row's bound, which a shift moves the other way.
    private void Publish(double objective, double unit)
    {
        Objective = objective * unit;
        for (int i = 0; i < ShiftSlopes.Length; i++)
            ShiftSlopes[i] = 0.0 - (_duals[i] * _scaling.Row[i] * unit);
    }
}
