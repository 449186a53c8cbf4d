namespace Penstock.Lp;

/// <summary>
/// Powers of two that bring a program's entries, values and costs near one, so that tolerances mean the same in any units.
/// Being powers of two, they change no digit on the way in or out.
/// </summary>
internal sealed class Scaling
{
    private const int Passes = 6;

    public Scaling(LinearProgram program)
    {
        // Everything is worked out in base-2 logarithms and rounded once.
        var column = new double[program.ColumnCount];
        var row = new double[program.RowCount];
        BalanceEntries(program, column, row);
        CentreValues(program, column, row);
        Column = Array.ConvertAll(column, PowerOfTwo);
        Row = Array.ConvertAll(row, PowerOfTwo);
        (Objective, double future) = CentreCosts(program, Column);
        foreach (int j in program.FutureColumns)
            Column[j] = future;
    }

    /// <summary>A column's value in the user's units is its scaled value times this.</summary>
    public double[] Column { get; }

    /// <summary>A scaled row is the user's row times this.</summary>
    public double[] Row { get; }

    /// <summary>The scaled objective is the user's times this.</summary>
    public double Objective { get; }

    /// <summary>The power of two nearest to 2 to the given power.</summary>
    public static double PowerOfTwo(double exponent) => Math.ScaleB(1, (int)Math.Round(Math.Clamp(exponent, -200, 200)));

    private static void BalanceEntries(LinearProgram program, double[] column, double[] row)
    {
        var size = Array.ConvertAll(program.EntryValue, value => Math.Log2(Math.Abs(value)));
        var low = new double[column.Length];
        var high = new double[column.Length];
        for (int pass = 0; pass < Passes; pass++)
        {
            Array.Fill(low, double.PositiveInfinity);
            Array.Fill(high, double.NegativeInfinity);
            for (int i = 0; i < row.Length; i++)
            {
                double least = double.PositiveInfinity, most = double.NegativeInfinity;
                for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                {
                    if (program.EntryValue[e] == 0)
                        continue;
                    least = Math.Min(least, size[e] + column[program.EntryColumn[e]]);
                    most = Math.Max(most, size[e] + column[program.EntryColumn[e]]);
                }

                row[i] = least <= most ? -Middle(least, most) : 0;
                for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                {
                    int j = program.EntryColumn[e];
                    if (program.EntryValue[e] != 0)
                        (low[j], high[j]) = (Math.Min(low[j], size[e] + row[i]), Math.Max(high[j], size[e] + row[i]));
                }
            }

            for (int j = 0; j < column.Length; j++)
                column[j] = low[j] <= high[j] ? -Middle(low[j], high[j]) : 0;
        }
    }

    // An entry that is only noise beside its neighbours must not drag them away from one.
    private static double Middle(double least, double most) => (Math.Max(least, most - 40) + most) / 2;

    // Balancing leaves one factor free in each connected block of the matrix; the block's bounds and shifts settle it.
    private static void CentreValues(LinearProgram program, double[] column, double[] row)
    {
        int n = column.Length;
        int[] block = Blocks(program);
        var sizes = new List<double>?[block.Length];
        var all = new List<double>();
        void Note(int at, double value, double exponent)
        {
            if (value == 0 || !double.IsFinite(value))
                return;
            (sizes[block[at]] ??= []).Add(Math.Log2(Math.Abs(value)) + exponent);
            all.Add(sizes[block[at]]![^1]);
        }

        for (int j = 0; j < n; j++)
        {
            if (program.FutureColumns.Contains(j))
                continue;
            Note(j, program.ColumnLower[j], -column[j]);
            Note(j, program.ColumnUpper[j], -column[j]);
        }

        for (int i = 0; i < row.Length; i++)
        {
            Note(n + i, program.RowLower[i], row[i]);
            Note(n + i, program.RowUpper[i] == program.RowLower[i] ? 0 : program.RowUpper[i], row[i]);
            Note(n + i, program.TypicalShift.Length > 0 ? program.TypicalShift[i] : 0, row[i]);
        }

        // A low quantile, because huge bounds often only stand in for none, and a scale that is too small is the safe error.
        double overall = Math.Min(Quantile(all, 0.25), 10);
        double[] centre = Array.ConvertAll(sizes, list => list is null ? overall : Math.Min(Quantile(list, 0.25), list[0] + 10));
        for (int j = 0; j < n; j++)
            column[j] += centre[block[j]];
        for (int i = 0; i < row.Length; i++)
            row[i] -= centre[block[n + i]];
    }

    // Labels columns, then rows, by the connected block that they lie in.
    private static int[] Blocks(LinearProgram program)
    {
        int n = program.ColumnCount;
        int[] parent = [.. Enumerable.Range(0, n + program.RowCount)];
        int Find(int at)
        {
            while (parent[at] != at)
                at = parent[at] = parent[parent[at]];
            return at;
        }

        for (int i = 0; i < program.RowCount; i++)
        {
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                parent[Find(program.EntryColumn[e])] = Find(n + i);
        }

        for (int at = 0; at < parent.Length; at++)
            parent[at] = Find(at);
        return parent;
    }

    // The dual tolerance must resolve the small costs, while the slopes of cuts can be as steep as the large ones.
    private static (double Objective, double Future) CentreCosts(LinearProgram program, double[] column)
    {
        var sizes = new List<double>();
        for (int j = 0; j < column.Length; j++)
        {
            if (program.Cost[j] != 0 && !program.FutureColumns.Contains(j))
                sizes.Add(Math.Log2(Math.Abs(program.Cost[j] * column[j])));
        }

        double small = Quantile(sizes, 0.25), large = Quantile(sizes, 1);
        small = Math.Max(small, large - 50);
        return (PowerOfTwo(-small), PowerOfTwo((small + large) / 2));
    }

    // Sorts the list as it goes.
    private static double Quantile(List<double> values, double fraction)
    {
        values.Sort();
        return values.Count == 0 ? 0 : values[(int)(fraction * (values.Count - 1))];
    }
}
