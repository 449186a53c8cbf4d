using System.Runtime.InteropServices;

namespace Penstock.Lp.Highs;

/// <summary>
/// A program exactly as HiGHS holds it: scaled, shifted, and with cuts as rows. Answers are checked against this copy.
/// After the source's columns and rows come a fixed column and a free row that holds it, because HiGHS treats an empty matrix
/// as a special case that yields no rays.
/// </summary>
internal sealed class ScaledProgram
{
    /// <summary>HiGHS drops entries up to this size.</summary>
    public const double SmallestEntry = 1e-12;

    private readonly List<double> _rowLower, _rowUpper, _entryValue;
    private readonly List<int> _rowStart, _entryColumn;

    /// <summary>Takes a program as it is.</summary>
    public ScaledProgram(LinearProgram source)
        : this(source, Ones(source.ColumnCount), Ones(source.RowCount), 1)
    {
    }

    /// <summary>Scales a program by factors that mean what those of <see cref="Scaling"/> do.</summary>
    public ScaledProgram(LinearProgram source, double[] column, double[] row, double objective)
    {
        int n = source.ColumnCount;
        (Cost, ColumnLower, ColumnUpper) = (new double[n + 1], new double[n + 1], new double[n + 1]);
        for (int j = 0; j < n; j++)
        {
            Cost[j] = Number(source.Cost[j] * column[j] * objective);
            (ColumnLower[j], ColumnUpper[j]) = Uncross(Bound(source.ColumnLower[j]) / column[j], Bound(source.ColumnUpper[j]) / column[j]);
        }

        (_rowLower, _rowUpper, _rowStart) = (new(row.Length + 1), new(row.Length + 1), new(row.Length + 2) { 0 });
        (_entryColumn, _entryValue) = (new(source.EntryValue.Length + 1), new(source.EntryValue.Length + 1));
        for (int i = 0; i < source.RowCount; i++)
        {
            for (int e = source.RowStart[i]; e < source.RowStart[i + 1]; e++)
                AddEntry(source.EntryColumn[e], source.EntryValue[e] * row[i] * column[source.EntryColumn[e]]);
            EndRow(Bound(source.RowLower[i]) * row[i], Bound(source.RowUpper[i]) * row[i]);
        }

        AddEntry(n, 1);
        EndRow(double.NegativeInfinity, double.PositiveInfinity);
        FirstCutRow = RowCount;
    }

    public double[] Cost { get; }

    public double[] ColumnLower { get; }

    public double[] ColumnUpper { get; }

    public Span<double> RowLower => CollectionsMarshal.AsSpan(_rowLower);

    public Span<double> RowUpper => CollectionsMarshal.AsSpan(_rowUpper);

    public ReadOnlySpan<int> RowStart => CollectionsMarshal.AsSpan(_rowStart);

    public ReadOnlySpan<int> EntryColumn => CollectionsMarshal.AsSpan(_entryColumn);

    /// <summary>The source's entries keep their places, zeros included.</summary>
    public Span<double> EntryValue => CollectionsMarshal.AsSpan(_entryValue);

    public int ColumnCount => Cost.Length;

    public int RowCount => _rowLower.Count;

    public int FirstCutRow { get; }

    /// <summary>Factors that scale nothing.</summary>
    public static double[] Ones(int count) => [.. Enumerable.Repeat(1.0, count)];

    /// <summary>A bound in the user's units, made infinite if it stands for none.</summary>
    public static double Bound(double value) => double.IsNaN(value) ? Number(value) : LpBound.Widen(value);

    /// <summary>Joins scaled bounds that cross by no more than the loose tolerance.</summary>
    public static (double Lower, double Upper) Uncross(double lower, double upper) =>
        (lower - upper <= Certificates.Loose ? Math.Min(lower, upper) : lower, upper);

    /// <summary>Passes a finite number. HiGHS would take a NaN without complaint.</summary>
    public static double Number(double value) => double.IsFinite(value)
        ? value
        : throw new SolverException("A linear program holds a number that is not finite. Look for numbers of extreme size in the model.");

    /// <summary>The most by which a lower bound exceeds its upper one, or zero. HiGHS gives no ray for that.</summary>
    public double CrossedBounds() => Math.Max(Crossing(ColumnLower, ColumnUpper), Crossing(RowLower, RowUpper));

    /// <summary>A limit on simplex iterations that grows with the program.</summary>
    public int IterationCap(int perVariable) => (int)Math.Min(int.MaxValue, (long)perVariable * (ColumnCount + RowCount + 100));

    /// <summary>Adds an entry to the row that the next <see cref="EndRow"/> completes.</summary>
    public void AddEntry(int column, double value)
    {
        _entryColumn.Add(column);
        _entryValue.Add(Number(value));
    }

    public void EndRow(double lower, double upper)
    {
        (lower, upper) = Uncross(lower, upper);
        _rowLower.Add(lower);
        _rowUpper.Add(upper);
        _rowStart.Add(_entryValue.Count);
    }

    public void RemoveCuts()
    {
        CollectionsMarshal.SetCount(_entryColumn, _rowStart[FirstCutRow]);
        CollectionsMarshal.SetCount(_entryValue, _rowStart[FirstCutRow]);
        CollectionsMarshal.SetCount(_rowLower, FirstCutRow);
        CollectionsMarshal.SetCount(_rowUpper, FirstCutRow);
        CollectionsMarshal.SetCount(_rowStart, FirstCutRow + 1);
    }

    private static double Crossing(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        double most = 0;
        for (int at = 0; at < lower.Length; at++)
        {
            if (lower[at] == double.PositiveInfinity || upper[at] == double.NegativeInfinity)
                return 1;
            most = Math.Max(most, lower[at] - upper[at]);
        }

        return most;
    }
}
