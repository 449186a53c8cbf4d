using Penstock.Lp;
using Penstock.Lp.Highs;

namespace Penstock.Tests.Lp;

/// <summary>Holds a solver to the seam's contract. The judge is HiGHS from cold, in natural units, with every cut as a plain row.</summary>
internal static class SolverProperties
{
    private const double Tolerance = 1e-6;

    /// <summary>Runs a sequence of edits, restarts and solves for each seed, and returns the statuses that came up.</summary>
    public static HashSet<LpStatus> Check(Family family, IEnumerable<int> seeds, int size, params Func<LinearProgram, LpSolver>[] makers)
    {
        using var judge = new HighsInstance();
        judge.SetTolerance(1e-9);
        judge.Set("presolve", "off");
        var seen = new HashSet<LpStatus>();
        var faults = new List<string>();
        foreach (int seed in seeds)
        {
            var lp = new RandomProgram(family, seed, size);
            (LpSolver Solver, Basis Saved)[] runs = Array.ConvertAll(makers, make => (make(lp.Program), new Basis()));
            for (int step = 0, before = faults.Count; step < 12 && faults.Count == before; step++)
            {
                bool restarts = step == 0 || lp.Chance(0.25), saves = lp.Chance(0.4);
                Effort effort = lp.Chance(0.85) ? Effort.Warm : lp.Chance(0.5) ? Effort.Refactor : Effort.Cold;
                lp.Edit();
                double[][] probes = [lp.Shifts, lp.FeasibleShifts(), lp.Near(lp.Shifts, 0.01), lp.Near(lp.Shifts, 1)];
                (LpStatus Status, double Value)[] truths = Array.ConvertAll(probes, shifts => Judge(judge, lp.Flatten(shifts)));
                seen.Add(truths[0].Status);
                foreach ((int which, (LpSolver solver, Basis saved)) in runs.Index())
                {
                    if (restarts)
                        solver.Start(lp.Cuts, saved);
                    lp.Apply(solver);
                    if (Fault(lp, solver, solver.Solve(effort), probes, truths) is { } fault)
                        faults.Add($"seed {seed}, step {step}, solver {which}, {effort}: {fault}");
                    if (saves)
                        solver.Save(saved);
                }
            }

            Array.ForEach(runs, run => run.Solver.Dispose());
        }

        Assert.True(faults.Count == 0, $"{faults.Count} faults in {family}, size {size}:\n{string.Join('\n', faults.Take(12))}");
        return seen;
    }

    private static (LpStatus, double) Judge(HighsInstance highs, LinearProgram program)
    {
        foreach (bool primal in new[] { false, true })
        {
            highs.UsePrimalSimplex(primal);
            highs.Load(new ScaledProgram(program));
            switch (highs.Run())
            {
                case HighsStatus.Optimal:
                    return (LpStatus.Optimal, highs.Objective);
                case HighsStatus.Infeasible:
                    return (LpStatus.Infeasible, double.PositiveInfinity);
                case HighsStatus.Unbounded:
                    return (LpStatus.Unbounded, double.NegativeInfinity);
            }
        }

        return (LpStatus.Failed, double.NaN);
    }

    private static string Fault(
        RandomProgram lp, LpSolver solver, LpStatus status, double[][] probes, (LpStatus Status, double Value)[] truths)
    {
        // Where the judge itself gives up, the other checks still apply.
        if (status == LpStatus.Failed || (status != truths[0].Status && truths[0].Status != LpStatus.Failed))
            return $"{status}, not {truths[0]}";
        if (status == LpStatus.Unbounded)
            return null;
        double unit = status == LpStatus.Optimal ? lp.CostUnit : 1, objective = solver.Objective / unit;
        if (status == LpStatus.Optimal ? Math.Abs(objective - truths[0].Value) > Tolerance * (1 + Math.Abs(objective)) : !(objective > 0))
            return $"{status} at {objective}, not {truths[0].Value}";

        foreach ((double[] shifts, (_, double value)) in probes.Zip(truths).Skip(1))
        {
            double[] terms =
                [objective, .. shifts.Select((shift, i) => solver.ShiftSlopes[i] / unit * lp.RowUnit[i] * (shift - lp.Shifts[i]))];
            double ceiling = status == LpStatus.Optimal ? value : value < double.PositiveInfinity ? 0 : value;
            if (!double.IsFinite(terms.Sum()) || terms.Sum() > ceiling + (Tolerance * (1 + terms.Sum(Math.Abs))))
                return $"{status}, but the slopes predict {terms.Sum()} where the most is {ceiling}";
        }

        return status == LpStatus.Optimal ? PointFault(lp, solver, objective) : null;
    }

    private static string PointFault(RandomProgram lp, LpSolver solver, double objective)
    {
        LinearProgram flat = lp.Flatten(lp.Shifts);
        double[] values = new double[flat.ColumnCount], states = new double[flat.StateColumns.Length];
        solver.GetValues(values);
        double future = solver.GetStates(states) - flat.FutureColumns.Sum(j => values[j]);
        double[] point = [.. values.Zip(lp.ColumnUnit, (value, unit) => value / unit)];
        double slack = Tolerance * (1 + point.Max(Math.Abs));
        bool Within(double value, double lower, double upper) => value >= lower - slack && value <= upper + slack;
        if (!states.SequenceEqual(flat.StateColumns.Select(j => values[j])) || !Within(future / lp.CostUnit, 0, 0))
            return "the states differ from the values";
        for (int j = 0; j < point.Length; j++)
        {
            if (!Within(point[j], flat.ColumnLower[j], flat.ColumnUpper[j]))
                return $"column {j} is {point[j]}, outside [{flat.ColumnLower[j]}, {flat.ColumnUpper[j]}]";
        }

        for (int i = 0; i < flat.RowCount; i++)
        {
            if (RandomProgram.Activity(flat, i, point) is var activity && !Within(activity, flat.RowLower[i], flat.RowUpper[i]))
                return $"row {i} (of {lp.Shifts.Length} and the cuts) is {activity}, outside [{flat.RowLower[i]}, {flat.RowUpper[i]}]";
        }

        double cost = point.Zip(flat.Cost, (value, price) => value * price).Sum();
        return Within(cost, objective, objective) ? null : $"the values cost {cost}, not {objective}";
    }
}
