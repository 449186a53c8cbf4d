namespace Penstock.Lp.Highs;

/// <summary>Finds a Farkas ray where HiGHS withholds one, as the duals of the program that minimises the rows' total violation.</summary>
internal static class ElasticProgram
{
    /// <summary>False if no optimum was found. The multipliers still need checking, as the program may be feasible.</summary>
    public static bool TryFindRay(ScaledProgram program, Span<double> ray, CancellationToken cancellation = default)
    {
        int n = program.ColumnCount, m = program.RowCount;
        List<int> start = [0], columns = [];
        List<double> entries = [];
        for (int i = 0; i < m; i++)
        {
            Range row = program.RowStart[i]..program.RowStart[i + 1];
            columns.AddRange([.. program.EntryColumn[row], n + i, n + m + i]);
            entries.AddRange([.. program.EntryValue[row], 1, -1]);
            start.Add(entries.Count);
        }

        var elastic = new LinearProgram
        {
            Cost = [.. new double[n], .. Enumerable.Repeat(1.0, 2 * m)],
            ColumnLower = [.. program.ColumnLower, .. new double[2 * m]],
            ColumnUpper = [.. program.ColumnUpper, .. Enumerable.Repeat(double.PositiveInfinity, 2 * m)],
            RowLower = [.. program.RowLower],
            RowUpper = [.. program.RowUpper],
            RowStart = [.. start],
            EntryColumn = [.. columns],
            EntryValue = [.. entries],
        };
        var loaded = new ScaledProgram(elastic);
        using var highs = new HighsInstance();
        highs.SetTolerance(Certificates.Tight);
        highs.Set("simplex_iteration_limit", program.IterationCap(50));
        highs.Load(loaded);
        if (highs.Run(cancellation) is not (HighsStatus.Optimal or HighsStatus.Unknown))
            return false;
        var duals = new double[loaded.RowCount];
        highs.GetSolution(new double[loaded.ColumnCount], duals);
        duals.AsSpan(0, m).CopyTo(ray);
        return true;
    }
}
