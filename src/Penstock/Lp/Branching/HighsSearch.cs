using System.Diagnostics;
using Penstock.Cuts;
using Penstock.Lp.Highs;

namespace Penstock.Lp.Branching;

/// <summary>One branch and cut by HiGHS, on an instance of its own, so that no earlier solve can sway it.</summary>
internal sealed class HighsSearch(Scaling scaling, Interruption interruption)
{
    private const double RelativeGap = 1e-9;

    /// <summary>Minimises a program with all of its cuts. If interrupted, it goes on a little for a solution and a valid bound.</summary>
    /// <param name="program">The program, with its shifts applied. It must not be unbounded.</param>
    /// <param name="cuts">The cuts.</param>
    /// <param name="presolve">Whether to presolve.</param>
    /// <param name="values">Receives the best solution, to HiGHS's tolerances.</param>
    /// <param name="bound">Receives what no solution lies below: HiGHS's dual bound.</param>
    public LpStatus Solve(LinearProgram program, CutSet cuts, bool presolve, double[] values, out double bound)
    {
        // Rounding in far bounds can make HiGHS discard solutions, so it gets them only if they are needed.
        return FarBounds.Drop(program, program.IntegerColumns, scaling) is { } open
            && Search(open, cuts, presolve, values, out bound) == LpStatus.Optimal && FarBounds.Hold(program, open, values)
            ? LpStatus.Optimal : Search(program, cuts, presolve, values, out bound);
    }

    private LpStatus Search(LinearProgram program, CutSet cuts, bool presolve, Span<double> values, out double bound)
    {
        // Scaling would change what whole numbers are.
        double[] column = [.. scaling.Column];
        var integrality = new int[column.Length + 1];
        foreach (int j in program.IntegerColumns)
            (column[j], integrality[j]) = (1, 1);
        LinearProgram whole = BigCoefficients.Tighten(program, program.IntegerColumns).WithCutRows(cuts);
        double[] row = [.. scaling.Row, .. Enumerable.Range(program.RowCount, whole.RowCount - program.RowCount)
            .Select(i => CutFactor(whole, i, column))];
        var scaled = new ScaledProgram(whole, column, row, scaling.Objective);

        using var highs = new HighsInstance();
        highs.SetTolerance(Certificates.Tight);
        highs.Set("presolve", presolve ? "on" : "off");
        highs.Set("mip_feasibility_tolerance", 10 * Certificates.Tight);
        highs.Set("mip_rel_gap", RelativeGap);
        highs.Set("mip_abs_gap", Certificates.Tight);

        // On a stage, this heuristic takes longer than the whole search.
        highs.Set("mip_heuristic_run_feasibility_jump", false);
        highs.Load(scaled, 0, integrality);
        HighsStatus status = interruption.IsDue is { } isDue ? highs.Run(isDue) : highs.Run();
        bool isCutShort = status == HighsStatus.Interrupted;
        if (isCutShort && !highs.HasFeasibleSolution)
        {
            highs.Set("mip_max_improving_sols", 1);
            long began = Stopwatch.GetTimestamp();
            status = highs.Run(() => interruption.HasGivenUp || Stopwatch.GetElapsedTime(began) > interruption.Grace);
            if (status == HighsStatus.Interrupted && !highs.HasFeasibleSolution)
                interruption.HasGivenUp = true;
        }

        bound = highs.IntegerBound / scaling.Objective;
        if (status is HighsStatus.Infeasible or HighsStatus.InfeasibleOrUnbounded)
            return LpStatus.Infeasible;
        if (!(status == HighsStatus.Optimal || isCutShort) || !highs.HasFeasibleSolution)
            return LpStatus.Failed;
        if (isCutShort)
            interruption.HasStruck = true;
        var solution = new double[scaled.ColumnCount];
        highs.GetSolution(solution, new double[scaled.RowCount]);
        for (int j = 0; j < column.Length; j++)
            values[j] = solution[j] * column[j];
        return LpStatus.Optimal;
    }

    // A steep cut is scaled only halfway down, because its tolerance grows by the same factor. Its cost-to-go column comes last.
    private static double CutFactor(LinearProgram program, int row, double[] column)
    {
        double steepest = 0, unit = 1;
        for (int e = program.RowStart[row]; e < program.RowStart[row + 1]; e++)
        {
            int j = program.EntryColumn[e];
            steepest = Math.Max(steepest, Math.Abs(program.EntryValue[e] * column[j]));
            unit = program.FutureColumns is [int first, ..] && j >= first ? column[j] : unit;
        }

        return Scaling.PowerOfTwo(-0.5 * Math.Log2(unit * Math.Max(unit, steepest)));
    }
}
