using System.Diagnostics;
using Penstock.Lp;
using Penstock.Lp.Branching;
using Penstock.Lp.Highs;
using Penstock.Numerics;

namespace Penstock.Extensive;

/// <summary>Solves a whole program by HiGHS, with other settings each time until an answer passes its check.</summary>
internal static class HighsRoute
{
    // Beyond this, rounding in the duals of the largest costs would exceed the tolerance many times over.
    private const double LargestCost = 1 << 30;
    private const double LargestQuantity = 1 << 6;

    // A penalty of this many times all other costs together deters as well as any larger one.
    private const double Deterrent = 1 << 10;

    private static readonly Attempt[] Attempts =
    [
        new(Presolve: true, Balance: true, Certificates.Tight),
        new(Presolve: false, Balance: true, Certificates.Tight),
        new(Presolve: false, Balance: true, Certificates.Loose),
        new(Presolve: false, Balance: true, Certificates.Loose, Primal: true),
        new(Presolve: true, Balance: false, Certificates.Loose),
        new(Presolve: false, Balance: false, Certificates.Loose),
    ];

    /// <param name="named">The program.</param>
    /// <param name="gap">The relative gap at which branching ends.</param>
    /// <param name="timeLeft">The time limit, for the phases of HiGHS that do not poll <paramref name="stop"/>.</param>
    /// <param name="stop">Interrupts the solve.</param>
    public static ProgramAnswer Solve(NamedProgram named, double gap, TimeSpan? timeLeft, CancellationToken stop)
    {
        long began = Stopwatch.GetTimestamp();
        LinearProgram program = BigCoefficients.Tighten(named.Program, named.IntegerColumns);
        bool branches = named.IntegerColumns.Length > 0;
        var balanced = new Scaling(program, isPatient: !branches);
        balanced.ShrinkUnfounded();
        (double[] Column, double[] Row) factors = branches ? ForBranching(balanced, named.IntegerColumns) : (balanced.Column, balanced.Row);
        int[] wide = WideColumns.Of(program, balanced);
        HighsStatus status = default;
        foreach (Attempt attempt in Attempts)
        {
            double[] column = attempt.Balance ? factors.Column : ScaledProgram.Ones(program.ColumnCount);
            double[] row = attempt.Balance ? factors.Row : ScaledProgram.Ones(program.RowCount);
            double objective = CostScale(program, column);
            var scaled = new ScaledProgram(program, column, row, objective);
            if (scaled.CrossedBounds() > 0)
                return new(TrainingStatus.Infeasible);

            using var highs = new HighsInstance();
            highs.SetTolerance(attempt.Tolerance);
            highs.Set("presolve", attempt.Presolve ? "on" : "off");
            highs.UsePrimalSimplex(attempt.Primal);
            highs.Set("mip_feasibility_tolerance", 10 * attempt.Tolerance);
            highs.Set("mip_rel_gap", gap);
            highs.Set("mip_abs_gap", Certificates.Tight);
            if (!branches)
                highs.Set("simplex_iteration_limit", scaled.IterationCap(100));
            if (timeLeft - Stopwatch.GetElapsedTime(began) is { } left)
                highs.Set("time_limit", Math.Max(left.TotalSeconds, 0));
            var integrality = new int[branches ? scaled.ColumnCount : 0];
            Array.ForEach(named.IntegerColumns, j => integrality[j] = 1);
            highs.Load(scaled, named.Constant * objective, integrality);

            status = highs.Run(stop);
            ProgramAnswer? answer = branches
                ? ReadInteger(highs, status, named, objective)
                : Read(highs, status, attempt, scaled, wide, stop);
            if (answer?.Values is { } values)
            {
                values = [.. column.Select((factor, j) => factor * values[j])];
                BigCoefficients.RequireWhole(named with { Program = program }, values);
                double value = named.Constant + values.Select((x, j) => x * program.Cost[j]).Sum();
                double? bound = !branches ? value : answer.Bound > value ? value : answer.Bound;
                return (branches ? null : WithMilderPenalties(named, column, values, timeLeft - Stopwatch.GetElapsedTime(began), stop))
                    ?? answer with { Bound = bound, Objective = value, Values = values };
            }

            // With integers there is no ray to check, and presolve can take an unbounded program for an infeasible one.
            if (branches && answer?.Status == TrainingStatus.Infeasible && HasCosts(program))
            {
                TrainingStatus feasibility = Solve(named.WithoutCosts(), gap, timeLeft - Stopwatch.GetElapsedTime(began), stop).Status;
                answer = feasibility == TrainingStatus.Optimal ? null : new(feasibility);
            }

            if (answer is not null)
                return answer;
        }

        throw new SolverException(
            $"HiGHS gave no answer for the extensive form that passed its checks (last status: {status}). " +
            "Choose units that bring the model's largest and smallest numbers closer together.");
    }

    // Huge penalties keep the other costs below the dual tolerance. Lowering those that a solution avoids relaxes the program, so an
    // optimum that still avoids them is the true one. Null if there is nothing to gain, or it does not.
    private static ProgramAnswer? WithMilderPenalties(
        NamedProgram named, double[] column, double[] values, TimeSpan? timeLeft, CancellationToken stop)
    {
        LinearProgram program = named.Program;
        double Rest(int j) => program.Cost[j] > 0 ? program.ColumnLower[j] : program.ColumnUpper[j];
        bool Rests(int j, double[] at) => Math.Sign(program.Cost[j]) * (at[j] - Rest(j)) <= 1e-14 * column[j];
        double most = Deterrent * values.Select((x, j) => Math.Abs(x * program.Cost[j])).Sum();
        int[] avoided = Indices.Where(values.Length, j => Math.Abs(program.Cost[j] * column[j]) > most && Rests(j, values));
        double[] costs = [.. program.Cost];
        Array.ForEach(avoided, j => costs[j] = Math.CopySign(most / column[j], costs[j]));
        LinearProgram milder = program with { Cost = costs };
        if (most == 0 || avoided.Length == 0 || CostScale(milder, column) < 16 * CostScale(program, column))
            return null;
        try
        {
            double constant = named.Constant + avoided.Sum(j => (program.Cost[j] - costs[j]) * Rest(j));
            ProgramAnswer answer = Solve(named with { Program = milder, Constant = constant }, 0, timeLeft, stop);
            return answer is { Status: TrainingStatus.Optimal, Values: { } found } && avoided.All(j => Rests(j, found)) ? answer : null;
        }
        catch (SolverException)
        {
            return null;
        }
    }

    // Scaling would change what whole numbers are, and hide from HiGHS that other columns are whole too. So only quantities that
    // are too large or too small for its absolute tolerances are brought within reach.
    private static (double[] Column, double[] Row) ForBranching(Scaling scaling, int[] integers)
    {
        int n = scaling.Column.Length;
        double[] column = [.. scaling.Column.Select((unit, j) => scaling.IsConfirmed(j) ? Excess(unit) : 1)];
        Array.ForEach(integers, j => column[j] = 1);
        return (column, [.. scaling.Row.Select((factor, i) => scaling.IsConfirmed(n + i) ? 1 / Excess(1 / factor) : 1)]);

        static double Excess(double unit) => unit / Math.Clamp(unit, 1 / LargestQuantity, LargestQuantity);
    }

    private static bool HasCosts(LinearProgram program) => Array.Exists(program.Cost, cost => cost != 0);

    // Probabilities make many costs tiny, and one below the dual tolerance is as good as zero: lift them as far as the large ones allow.
    private static double CostScale(LinearProgram program, double[] column)
    {
        double[] sizes = [.. program.Cost.Select((cost, j) => Math.Abs(cost * column[j])).Where(size => size > 0).Order()];
        return sizes.Length == 0 ? 1 : Scaling.PowerOfTwo(Math.Log2(Math.Min(1 / sizes[sizes.Length / 10], LargestCost / sizes[^1])));
    }

    private static ProgramAnswer? Read(
        HighsInstance highs, HighsStatus status, Attempt attempt, ScaledProgram scaled, int[] wide, CancellationToken stop)
    {
        var checks = new Certificates(scaled, wide);
        double[] values = new double[scaled.ColumnCount], duals = new double[scaled.RowCount];
        if (status is HighsStatus.TimeLimit or HighsStatus.Interrupted)
            return new(TrainingStatus.Interrupted);
        if (status is HighsStatus.Optimal or HighsStatus.Unknown)
        {
            highs.GetSolution(values, duals);
            if (checks.IsOptimal(values, duals))
                return new(TrainingStatus.Optimal, Values: values);
        }

        // Presolve leaves no rays, and a miss of less than the loose tolerance does not count.
        if (attempt.Presolve)
            return null;
        if (status == HighsStatus.Unbounded && highs.TryGetPrimalRay(values) && checks.IsEndless(values))
            return new(TrainingStatus.Unbounded);
        double needed = attempt.Tolerance == Certificates.Loose ? 0 : Certificates.Loose;
        bool isInfeasible = status == HighsStatus.Infeasible && highs.TryGetDualRay(duals) && checks.Margin(duals) > needed;
        if (!isInfeasible && status is HighsStatus.Infeasible or HighsStatus.Unknown or HighsStatus.Error)
            isInfeasible = ElasticProgram.TryFindRay(scaled, duals, stop) && checks.Margin(duals) > Certificates.Loose;
        return isInfeasible ? new(TrainingStatus.Infeasible) : null;
    }

    private static ProgramAnswer? ReadInteger(HighsInstance highs, HighsStatus status, NamedProgram named, double objective)
    {
        switch (status)
        {
            case HighsStatus.Optimal or HighsStatus.TimeLimit or HighsStatus.Interrupted:
                double[]? values = highs.HasFeasibleSolution ? new double[highs.ColumnCount] : null;
                if (values is not null)
                    highs.GetSolution(values, new double[highs.RowCount]);
                double? bound = double.IsFinite(highs.IntegerBound) ? highs.IntegerBound / objective : null;
                return status != HighsStatus.Optimal ? new(TrainingStatus.Interrupted, bound, Values: values)
                    : values is null ? null
                    : new(TrainingStatus.Optimal, bound, Values: values);

            // Without costs nothing is unbounded. With them, the caller goes on to settle feasibility.
            case HighsStatus.Infeasible:
            case HighsStatus.InfeasibleOrUnbounded when !HasCosts(named.Program):
                return new(TrainingStatus.Infeasible);
            case HighsStatus.Unbounded or HighsStatus.InfeasibleOrUnbounded:
                return new(TrainingStatus.Unbounded);
            default:
                return null;
        }
    }

    private readonly record struct Attempt(bool Presolve, bool Balance, double Tolerance, bool Primal = false);
}
