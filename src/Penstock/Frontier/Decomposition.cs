using Penstock.Lp;
using Penstock.Lp.Parametric;
using static System.FormattableString;

namespace Penstock.Frontier;

/// <summary>
/// A program cut into a master, which is its first stage, and the subproblems that the rest falls into once that is fixed. The
/// master's columns are those that subproblems read, then the two thetas, then its others.
/// </summary>
internal sealed class Decomposition
{
    // Cuts are dense in the linked columns.
    private const int MostLinked = 2000;

    // Smaller pieces are gathered, as a subproblem has a fixed cost in time and memory.
    private const int SmallestBlock = 24;

    private readonly TwoCostProgram _whole;
    private readonly int[] _local;

    public Decomposition(TwoCostProgram whole, (int Columns, int Rows) first)
    {
        (_whole, LinearProgram program) = (whole, whole.Program);
        _local = new int[program.ColumnCount];
        int[] linked = [.. program.EntryColumn.Skip(program.RowStart[first.Rows]).Where(j => j < first.Columns).Distinct().Order()];
        if (linked.Length > MostLinked)
        {
            throw new ModelException(
                Invariant($"Later stages read {linked.Length:N0} variables of the first, and decomposition allows {MostLinked:N0}. ") +
                "Use the parametric method.");
        }

        States = linked.Length;
        MasterColumns = [.. linked, -1, -1, .. Enumerable.Range(0, first.Columns).Except(linked)];
        Master = Slice(MasterColumns, [.. Enumerable.Range(0, first.Rows)], firstOwn: 0).Program;
        Blocks = [.. Split(first).Select(part => NewBlock([.. part.Columns], part.Rows, first.Columns))];

        // The thetas get a unit in which cuts have slopes of about one.
        double[] costs = [.. program.Cost.Skip(first.Columns).Concat(whole.SecondCost.Skip(first.Columns)).Where(cost => cost != 0)];
        ThetaUnit = costs.Length == 0 ? 1 : Scaling.PowerOfTwo(costs.Average(cost => Math.Log2(Math.Abs(cost))) + Math.Log2(Blocks.Length));
        Master.Program.Cost[States] = Master.SecondCost[States + 1] = ThetaUnit;
    }

    public TwoCostProgram Master { get; }

    /// <summary>The whole program's column for each of the master's; -1 for a theta.</summary>
    public int[] MasterColumns { get; }

    /// <summary>How many of the master's columns the subproblems read.</summary>
    public int States { get; }

    /// <summary>What one unit of a theta costs.</summary>
    public double ThetaUnit { get; }

    public Block[] Blocks { get; }

    public int ColumnCount => _local.Length;

    // The connected parts of the later stages, in order.
    private List<(List<int> Columns, List<int> Rows)> Split((int Columns, int Rows) first)
    {
        LinearProgram program = _whole.Program;
        int n = program.ColumnCount;
        int[] parent = [.. Enumerable.Range(0, n + program.RowCount)];
        for (int i = first.Rows; i < program.RowCount; i++)
        {
            foreach (int j in program.EntryColumn.AsSpan(program.RowStart[i]..program.RowStart[i + 1]))
            {
                if (j >= first.Columns)
                    parent[Root(j)] = Root(n + i);
            }
        }

        List<(List<int> Columns, List<int> Rows)> parts = [([], [])];
        IEnumerable<int> later = Enumerable.Range(first.Columns, parent.Length - first.Columns).Where(k => k < n || k >= n + first.Rows);
        foreach (IGrouping<int, int> members in later.GroupBy(Root))
        {
            if (parts[^1].Columns.Count + parts[^1].Rows.Count >= SmallestBlock)
                parts.Add(([], []));
            parts[^1].Columns.AddRange(members.Where(k => k < n));
            parts[^1].Rows.AddRange(members.Where(k => k >= n).Select(k => k - n));
        }

        return parts;

        int Root(int k)
        {
            for (; parent[k] != k; k = parent[k])
                parent[k] = parent[parent[k]];
            return k;
        }
    }

    // A row with one variable of the subproblem's own, such as output ≤ capacity, is only a bound on it.
    private Block NewBlock(int[] columns, List<int> rows, int firstOwn)
    {
        LinearProgram program = _whole.Program;
        ILookup<bool, int> byIsBound =
            rows.ToLookup(i => program.EntryColumn[program.RowStart[i]..program.RowStart[i + 1]].Count(j => j >= firstOwn) == 1);
        (TwoCostProgram all, (int, int, double)[] links) = Slice(columns, [.. byIsBound[false], .. byIsBound[true]], firstOwn);
        return new Block(all, byIsBound[false].Count(), columns, links);
    }

    private (TwoCostProgram Program, (int Row, int Column, double Value)[] Links) Slice(int[] columns, int[] rows, int firstOwn)
    {
        LinearProgram program = _whole.Program;
        foreach ((int index, int j) in columns.Index().Where(column => column.Item >= 0))
            _local[j] = index;
        List<(int Row, int Column, double Value)> own = [], links = [];
        var starts = new int[rows.Length + 1];
        for (int i = 0; i < rows.Length; starts[++i] = own.Count)
        {
            for (int e = program.RowStart[rows[i]]; e < program.RowStart[rows[i] + 1]; e++)
                (program.EntryColumn[e] >= firstOwn ? own : links).Add((i, _local[program.EntryColumn[e]], program.EntryValue[e]));
        }

        var slice = new LinearProgram
        {
            Cost = Pick(program.Cost, columns),
            ColumnLower = Pick(program.ColumnLower, columns, double.NegativeInfinity),
            ColumnUpper = Pick(program.ColumnUpper, columns, double.PositiveInfinity),
            RowLower = Pick(program.RowLower, rows),
            RowUpper = Pick(program.RowUpper, rows),
            RowStart = starts,
            EntryColumn = [.. own.Select(entry => entry.Column)],
            EntryValue = [.. own.Select(entry => entry.Value)],
        };
        return (new TwoCostProgram(slice, Pick(_whole.SecondCost, columns)), [.. links]);

        static double[] Pick(double[] values, int[] places, double absent = 0) => Array.ConvertAll(places, k => k < 0 ? absent : values[k]);
    }
}
