using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Stages.Convex;

namespace Penstock.Stages;

/// <summary>
/// Scales a stage by the initial state where it has no right-hand side to go by. A portfolio or a regulator may hold no number but
/// bounds that stand for none, and tolerances of their size would hide the whole problem.
/// </summary>
internal static class InitialSizes
{
    // A size from here on may stand for no limit, and an initial value below the other for zero.
    private const double Huge = 1 << 16, Tiny = 1e-6;

    // How far off a scale may be. A square takes the error twice, and has no vertex at which its answer is exact.
    private const double LinearSlack = 1024, CurvedSlack = 16;
    private const int MostRounds = 4;

    /// <summary>Scales a program whose first columns and rows are those of <paramref name="source"/>.</summary>
    public static Scaling Scale(LinearProgram program, Subproblem source, TypicalValues typical)
    {
        var scaling = new Scaling(program);
        for (int round = 0; round < MostRounds && Hints(program, source, scaling, typical) is [_, ..] hints; round++)
        {
            program = program with { TypicalShift = [.. program.TypicalShift], TypicalNoise = [.. program.TypicalNoise] };
            foreach (Reading hint in hints)
                program.TypicalShift[hint.Row] = program.TypicalNoise[hint.Row] = hint.Entry * hint.Wanted;
            scaling = new Scaling(program);
        }

        // With nothing else to go by, a scale that is too small is the safe error.
        double reach = Curvature.Reach(program, source, scaling, typical);
        double[] before = [.. scaling.Column];
        for (int j = 0; !source.IsLinear() && j < source.Columns.Length; j++)
        {
            double wanted = Math.Max(Math.Min(before[j] / Huge, LinearSlack), reach * before[j]);
            if (scaling.RestsOnLimits(j) && before[j] >= Huge && scaling.Column[j] == before[j] && reach < 1 / CurvedSlack)
                scaling.Resize(j, Scaling.PowerOfTwo(Math.Log2(wanted)));
        }

        return scaling;
    }

    // The fullest states decide whether the scales are far off. Far emptier ones wait a round, to see if their rows have followed.
    private static List<Reading> Hints(LinearProgram program, Subproblem source, Scaling scaling, TypicalValues typical)
    {
        (int columns, double reach) = (program.ColumnCount, Curvature.Reach(program, source, scaling, typical));
        List<Reading> all = [];
        foreach (Term term in typical.Initial.Length > 0 ? source.Terms : [])
        {
            if (term.Kind == Operand.Incoming && term.Row != Term.Objective
                && Math.Abs(term.CoefficientAt(typical.Random)) is > 0 and var entry)
                all.Add(new Reading(term.Row, entry, typical.Initial[term.Index], 1 / (entry * scaling.Row[term.Row]), reach));
        }

        List<Reading> readings = all.FindAll(reading =>
            reading.Initial >= Tiny && (scaling.RestsOnLimits(columns + reading.Row) || !scaling.IsInformed(columns + reading.Row)));
        if (!typical.IsCurved)
            return [.. readings.Count > 0 ? Underflows(readings, scaling) : [], .. Overflows(all, program, scaling)];
        List<Reading> hints = [];
        foreach (IGrouping<bool, Reading> alike in readings.GroupBy(reading => reading.Size >= Huge))
        {
            double most = alike.Max(reading => reading.Share);
            if (most is < 1 / CurvedSlack or > CurvedSlack)
                hints.AddRange(alike.Where(reading => reading.Share > most / CurvedSlack).OrderBy(reading => reading.Share));
        }

        return hints;
    }

    // A state with a tiny coefficient looks all but empty in its row. So a block must have huge columns, and no state that fills it.
    private static IEnumerable<Reading> Underflows(IEnumerable<Reading> readings, Scaling scaling)
    {
        int columns = scaling.Column.Length;
        HashSet<int> huge = [.. Enumerable.Range(0, columns).Where(j => scaling.Column[j] >= Huge / CurvedSlack).Select(scaling.BlockOf)];
        return from reading in readings
               group reading by scaling.BlockOf(columns + reading.Row) into block
               let most = block.Max(reading => reading.Share)
               where huge.Contains(block.Key) && most < 1 / LinearSlack
               from reading in block
               where reading.Size >= Huge && reading.Share > most / CurvedSlack
               orderby reading.Share
               select reading;
    }

    // States that dwarf the scales of the balances that they enter. Cuts would have slopes below the dual tolerance there.
    private static IEnumerable<Reading> Overflows(List<Reading> readings, LinearProgram program, Scaling scaling) =>
        from reading in readings
        where reading.Initial > Scaling.Epsilon && program.TypicalNoise[reading.Row] <= Scaling.Epsilon
        where program.RowLower[reading.Row] == program.RowUpper[reading.Row]
        let size = reading.Entry * reading.Initial
        where size * scaling.Row[reading.Row] > (scaling.IsInformed(program.ColumnCount + reading.Row) ? Huge : LinearSlack)
        orderby size
        select reading with { Size = 0, Reach = 0 };

    /// <summary>A row that reads a state: the coefficient, the state's initial size, and the size that the row's scale implies.</summary>
    private sealed record Reading(int Row, double Entry, double Initial, double Size, double Reach)
    {
        // A state may start all but empty, so it overrules a moderate bound only so far.
        public double Wanted => Math.Max(Math.Max(Initial, Reach * Size), Size >= Huge ? 1 / LinearSlack : Math.Min(Size, 1));

        public double Share => Wanted / Size;
    }
}
