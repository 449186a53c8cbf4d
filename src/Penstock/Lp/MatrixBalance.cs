namespace Penstock.Lp;

/// <summary>Brings a matrix's entries near one, by geometric means of each row's and each column's extremes.</summary>
internal static class MatrixBalance
{
    private const int Passes = 6, PatientPasses = 96;

    // From a spread of this many powers of two among the entries, a few passes do not carry a unit along a chain of stages.
    private const int WideSpread = 24;

    // A term this many powers of two below its row's largest is a leak.
    private const int Leak = 16;

    /// <summary>Writes the base-2 logarithms of the factors of columns and rows.</summary>
    public static void Apply(LinearProgram program, double[] column, double[] row, bool isPatient)
    {
        double[] size = EntrySizes(program);
        var low = new double[column.Length];
        var high = new double[column.Length];
        for (int pass = isPatient && Spread(size) > WideSpread ? PatientPasses : Passes; pass > 0; pass--)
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

    private static double Spread(double[] size) =>
        Array.FindAll(size, double.IsFinite) is [_, ..] sizes ? sizes.Max() - sizes.Min() : 0;

    // An entry that can add next to nothing to its row, whatever the bounds allow, is a leak. Balancing it would pull the scales of
    // its columns far from their ranges, so it counts as being as large as the rest.
    private static double[] EntrySizes(LinearProgram program)
    {
        var size = Array.ConvertAll(program.EntryValue, value => Math.Log2(Math.Abs(value)));
        double Reach(int e) =>
            Math.Max(Math.Abs(program.ColumnLower[program.EntryColumn[e]]), Math.Abs(program.ColumnUpper[program.EntryColumn[e]]))
                is > 0 and <= Scaling.LargestTrueBound and var bound ? size[e] + Math.Log2(bound) : double.NegativeInfinity;
        for (int i = 0; i < program.RowCount; i++)
        {
            double most = double.NegativeInfinity;
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                most = Math.Max(most, Reach(e));
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                size[e] += most - Reach(e) is > Leak and < double.PositiveInfinity and var lack ? lack : 0;
        }

        return size;
    }

    // An entry that is only noise beside its neighbours must not drag them away from one.
    private static double Middle(double least, double most) => (Math.Max(least, most - 40) + most) / 2;
}
