using static System.FormattableString;

namespace Penstock.Lp.Branching;

/// <summary>
/// Shrinks the M of rows such as x ≤ M·z to what the other rows let x reach. HiGHS takes a z within its tolerance of zero for zero,
/// and where x / M is that small it discards whole solutions and proves wrong bounds. The whole solutions stay the same.
/// </summary>
internal static class BigCoefficients
{
    private const int Passes = 8;

    // A coefficient within this factor of what is needed does no harm, and is left as it is.
    private const double Harmless = 1024, HarmlessToSimplex = 1 << 16;

    // From this ratio of M to the rest of its row, a fraction within the solvers' tolerances is a real part of the rest.
    private const double Unsafe = 1e7;

    /// <summary>Tightens a stage once for all its solves, by what holds whatever becomes of the rows that vary.</summary>
    public static LinearProgram TightenFixed(LinearProgram program, HashSet<int> varyingRows)
    {
        double[] Blend(double[] kept, Func<int, double> other) =>
            [.. kept.Select((bound, i) => varyingRows.Contains(i) ? other(i) : bound)];
        LinearProgram open = program with
        {
            RowLower = Blend(program.RowLower, _ => double.NegativeInfinity),
            RowUpper = Blend(program.RowUpper, _ => double.PositiveInfinity),
        };
        LinearProgram tight = Tighten(open, program.IntegerColumns, HarmlessToSimplex);
        return tight with
        {
            RowLower = Blend(tight.RowLower, i => program.RowLower[i]),
            RowUpper = Blend(tight.RowUpper, i => program.RowUpper[i]),
        };
    }

    public static LinearProgram Tighten(LinearProgram program, int[] integers, double harmless = Harmless)
    {
        if (integers.Length == 0)
            return program;
        (double[] lower, double[] upper) = ImpliedBounds(program);
        (double[] entries, double[] rowLower, double[] rowUpper) = ([.. program.EntryValue], [.. program.RowLower], [.. program.RowUpper]);
        HashSet<int> switches = [.. integers.Where(j => program.ColumnLower[j] == 0)];
        for (int i = 0; i < program.RowCount; i++)
        {
            // Seen from its one finite side, the row is a sum that is at most a limit.
            bool isCapped = double.IsFinite(LpBound.Widen(rowUpper[i]));
            int at = LargestAmong(program, i, switches);
            if (isCapped == double.IsFinite(LpBound.Widen(rowLower[i])) || at < 0)
                continue;
            (double sign, double[] limits) = isCapped ? (1, rowUpper) : (-1.0, rowLower);
            double big = sign * entries[at], others = 0;
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
                others += e == at ? 0 : Most(sign * entries[e], lower[program.EntryColumn[e]], upper[program.EntryColumn[e]]);

            // The row binds at z = 0 if M is subtracted, and at z = 1 if it is added. The margins cover rounding in the bounds.
            double binding = (sign * limits[i]) - Math.Max(big, 0), needed = (2 * Math.Max(others - binding, 0)) + (1e-13 * Math.Abs(big));
            if (!(harmless * needed < Math.Abs(big)) || (big > 0 && program.ColumnUpper[program.EntryColumn[at]] != 1))
                continue;
            (entries[at], limits[i]) = (Math.CopySign(needed, entries[at]), sign * (binding + (big > 0 ? needed : 0)));
        }

        return program with { EntryValue = entries, RowLower = rowLower, RowUpper = rowUpper };
    }

    /// <summary>Refuses a solution that a row only allows because an M multiplies what is left of a fraction.</summary>
    public static void RequireWhole(NamedProgram named, double[] values)
    {
        LinearProgram program = named.Program;
        HashSet<int> integers = [.. named.IntegerColumns];
        for (int i = 0; i < program.RowCount && integers.Count > 0; i++)
        {
            double sum = 0, moved = 0, size = 0.1;
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
            {
                (int j, double entry) = (program.EntryColumn[e], program.EntryValue[e]);
                double whole = integers.Contains(j) ? Math.Round(values[j]) : values[j];
                (sum, moved) = (sum + (entry * whole), moved + (entry * (whole - values[j])));
                size += integers.Contains(j) ? 0 : Math.Abs(entry * whole);
            }

            if (Math.Min(Math.Abs(moved), Math.Max(sum - program.RowUpper[i], program.RowLower[i] - sum)) > 1e-4 * size)
            {
                int at = LargestAmong(program, i, integers);
                throw new SolverException(
                    Invariant($"Constraint '{named.RowName(i)}' multiplies '{named.ColumnName(program.EntryColumn[at])}' by ") +
                    Invariant($"{Math.Abs(program.EntryValue[at]):G6}, so a fraction that HiGHS takes for whole changes the answer. ") +
                    "Use the smallest coefficient that is true, bound the variables beside it, or use --method sddp.");
            }
        }
    }

    /// <summary>Names the first M of a tightened program that is too big for any solver's answer to be sure, or returns null.</summary>
    public static string? Warning(NamedProgram named, Scaling? scaling = null)
    {
        LinearProgram program = named.Program;
        HashSet<int> integers = [.. named.IntegerColumns];
        for (int i = 0; i < program.RowCount && integers.Count > 0; i++)
        {
            if (LargestAmong(program, i, integers) is not (>= 0 and int at))
                continue;
            scaling ??= new Scaling(program);
            double rest = 0;
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
            {
                int j = program.EntryColumn[e];
                rest = Math.Max(rest, e == at ? 0 : Math.Abs(program.EntryValue[e]) * (integers.Contains(j) ? 1 : scaling.Column[j]));
            }

            if (rest > 0 && Math.Abs(program.EntryValue[at]) > Unsafe * rest)
            {
                return $"Constraint '{named.RowName(i)}' multiplies '{named.ColumnName(program.EntryColumn[at])}' by far more than " +
                    "the quantities beside it, so rounding may make the bound, the decisions or the status wrong. " +
                    "Use the smallest coefficient that is true, or bound the variables beside it.";
            }
        }

        return null;
    }

    private static int LargestAmong(LinearProgram program, int row, HashSet<int> columns)
    {
        int at = -1;
        for (int e = program.RowStart[row]; e < program.RowStart[row + 1]; e++)
        {
            double largest = at < 0 ? 0 : Math.Abs(program.EntryValue[at]);
            if (Math.Abs(program.EntryValue[e]) > largest && columns.Contains(program.EntryColumn[e]))
                at = e;
        }

        return at;
    }

    private static double Most(double entry, double lower, double upper) => entry == 0 ? 0 : entry * (entry > 0 ? upper : lower);

    private static (double[] Lower, double[] Upper) ImpliedBounds(LinearProgram program)
    {
        double[] lower = Array.ConvertAll(program.ColumnLower, LpBound.Widen);
        double[] upper = Array.ConvertAll(program.ColumnUpper, LpBound.Widen);
        for (int step = 0; step < Passes * program.RowCount; step++)
        {
            // Forwards and backwards in turn, so that a bound travels along a chain of stages either way.
            (int pass, int place) = Math.DivRem(step, program.RowCount);
            int row = pass % 2 == 0 ? place : program.RowCount - 1 - place;
            Propagate(program, row, 1, LpBound.Widen(program.RowUpper[row]), lower, upper);
            Propagate(program, row, -1, -LpBound.Widen(program.RowLower[row]), lower, upper);
        }

        return (lower, upper);
    }

    // No term of sign·row ≤ limit can exceed what the least values of the others leave.
    private static void Propagate(LinearProgram program, int row, double sign, double limit, double[] lower, double[] upper)
    {
        (double room, double size, int open) = (limit, Math.Abs(limit), 0);
        for (int e = program.RowStart[row]; e < program.RowStart[row + 1]; e++)
        {
            double least = Least(e);
            (room, size, open) = double.IsFinite(least) ? (room - least, size + Math.Abs(least), open) : (room, size, open + 1);
        }

        for (int e = program.RowStart[row]; e < program.RowStart[row + 1] && open < 2 && double.IsFinite(room); e++)
        {
            (int j, double entry, double least) = (program.EntryColumn[e], sign * program.EntryValue[e], Least(e));
            if (entry == 0 || (open == 1 && double.IsFinite(least)))
                continue;
            double bound = (room + (open == 0 ? least : 0) + (1e-12 * size)) / entry;
            if (entry > 0)
                upper[j] = Math.Max(lower[j], Math.Min(upper[j], bound));
            else
                lower[j] = Math.Min(upper[j], Math.Max(lower[j], bound));
        }

        double Least(int e) => -Most(-sign * program.EntryValue[e], lower[program.EntryColumn[e]], upper[program.EntryColumn[e]]);
    }
}
