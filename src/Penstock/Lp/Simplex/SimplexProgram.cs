using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>
/// A linear program as the simplex wants it: scaled, with singleton columns merged away, as Ax − logicals = −shifts. Columns
/// are ordered states, cost-to-go, others, and padded to whole vectors; logicals follow. Immutable, and shared by all threads.
/// </summary>
internal sealed class SimplexProgram
{
    public SimplexProgram(LinearProgram source, Scaling scaling)
    {
        Source = source;
        Scaling = scaling;
        int m = source.RowCount;
        var orders = new MeritOrder[m];
        for (int i = 0; i < m; i++)
        {
            (double lower, double upper) = Bounds(source.RowLower[i], source.RowUpper[i], scaling.Row[i]);
            orders[i] = new MeritOrder(i, lower, upper);
        }

        bool[] placed = MergeSingletons(orders);
        int[] linked = [.. source.StateColumns, .. source.FutureColumns];
        foreach (int j in linked)
            placed[j] = true;
        Original = [.. linked, .. Indices.Where(source.ColumnCount, j => !placed[j])];
        Width = Arena.Pad(Original.Length);
        Variable = new int[source.ColumnCount];
        Array.Fill(Variable, -1);
        for (int j = 0; j < Original.Length; j++)
            Variable[Original[j]] = j;
        int[] wide = WideColumns.Of(source, scaling);
        int Place(int at) => at < Variable.Length ? Variable[at] : Width + at - Variable.Length;
        int[] Placed(int[] all) => Array.FindAll(Array.ConvertAll(all, Place), j => j >= 0);
        Wide = Placed(wide);
        Carried = Placed(WideColumns.Carried(source, scaling, wide));
        Far = Placed(FarBounds.Of(source, scaling));

        RowStart = new int[m + 1];
        ColumnStart = new int[Width + 1];
        (RowIndex, RowValue, ColumnIndex, ColumnValue, VaryingEntries) = BuildMatrix();

        Pieces = new Piece[(Width * Piece.BoxLength) + orders.Sum(order => order.Length)];
        First = new int[Width + m];
        Last = new int[Width + m];
        WritePieces(orders);
        Steep = Indices.Where(Width + m, j => (j < source.StateColumns.Length || j >= linked.Length) && IsSteep(j));
    }

    public LinearProgram Source { get; }

    public Scaling Scaling { get; }

    /// <summary>The padded number of columns, which is also the index of the first logical.</summary>
    public int Width { get; }

    /// <summary>The source column of each column here.</summary>
    public int[] Original { get; }

    /// <summary>The column here of each source column, or -1 if it was merged.</summary>
    public int[] Variable { get; }

    /// <summary>The columns here that are <see cref="WideColumns"/>.</summary>
    public int[] Wide { get; }

    /// <summary>The variables here that are <see cref="WideColumns.Carried"/>.</summary>
    public int[] Carried { get; }

    /// <summary>The variables here that have <see cref="FarBounds"/>.</summary>
    public int[] Far { get; }

    /// <summary>The variables here, other than the cost-to-go, that have a slope beyond <see cref="Tolerances.Steep"/>.</summary>
    public int[] Steep { get; }

    public List<MergedColumn> Merged { get; } = [];

    public int[] RowStart { get; }

    public int[] RowIndex { get; }

    public double[] RowValue { get; }

    public int[] ColumnStart { get; }

    public int[] ColumnIndex { get; }

    public double[] ColumnValue { get; }

    /// <summary>Where each editable entry lies in the row-wise and the column-wise copy.</summary>
    public (int Row, int Column, int InRow, int InColumn)[] VaryingEntries { get; }

    public Piece[] Pieces { get; }

    /// <summary>Each variable's first and last entry in <see cref="Pieces"/>.</summary>
    public int[] First { get; }

    public int[] Last { get; }

    /// <summary>Whether some lower bound exceeds its upper one, so that no shift makes the program feasible.</summary>
    public bool HasCrossedBounds { get; private set; }

    private bool IsSteep(int j)
    {
        double most = 0;
        for (int at = First[j]; at < Last[j]; at++)
            most = Math.Max(most, Math.Abs(Pieces[at].Cost));
        return most > Tolerances.Steep;
    }

    private (double Lower, double Upper) Bounds(double lower, double upper, double factor)
    {
        (lower, upper) = (LpBound.Widen(lower) * factor, LpBound.Widen(upper) * factor);
        if (lower - upper > Tolerances.Primal || lower == double.PositiveInfinity || upper == double.NegativeInfinity)
        {
            HasCrossedBounds = true;
            return (0, 0);
        }

        return (Math.Min(lower, upper), upper);
    }

    private (double Lower, double Upper, double Cost) ColumnData(int j)
    {
        (double lower, double upper) = Bounds(Source.ColumnLower[j], Source.ColumnUpper[j], 1 / Scaling.Column[j]);
        return (lower, upper, Source.Cost[j] * Scaling.Column[j] * Scaling.Objective);
    }

    private double Entry(int row, int entry) => Source.EntryValue[entry] * Scaling.Row[row] * Scaling.Column[Source.EntryColumn[entry]];

    private bool[] MergeSingletons(MeritOrder[] orders)
    {
        var uses = new int[Source.ColumnCount];
        foreach (int j in Source.EntryColumn)
            uses[j]++;
        foreach (int j in (int[])[.. Source.StateColumns, .. Source.FutureColumns, .. Source.IntegerColumns, .. Source.VaryingCosts])
            uses[j] = 0;
        foreach (int e in Source.VaryingEntries)
            uses[Source.EntryColumn[e]] = 0;

        var merged = new bool[Source.ColumnCount];
        for (int i = 0; i < orders.Length; i++)
        {
            for (int e = Source.RowStart[i]; e < Source.RowStart[i + 1]; e++)
            {
                int j = Source.EntryColumn[e];
                if (uses[j] != 1 || Math.Abs(Entry(i, e)) < 1e-3)
                    continue;
                (double lower, double upper, double cost) = ColumnData(j);
                merged[j] = orders[i].TryAdd(j, Entry(i, e), lower, upper, cost, Scaling.Column[j]);
            }
        }

        return merged;
    }

    private (int[], double[], int[], double[], (int, int, int, int)[]) BuildMatrix()
    {
        foreach (int j in Source.EntryColumn)
        {
            if (Variable[j] >= 0)
                ColumnStart[Variable[j] + 1]++;
        }

        for (int j = 0; j < Width; j++)
            ColumnStart[j + 1] += ColumnStart[j];
        int count = ColumnStart[Width], at = 0;
        (int[] rowIndex, int[] columnIndex) = (new int[count], new int[count]);
        (double[] rowValue, double[] columnValue) = (new double[count], new double[count]);
        var places = new (int, int, int, int)[Source.VaryingEntries.Length > 0 ? Source.EntryColumn.Length : 0];
        int[] next = [.. ColumnStart];
        for (int i = 0; i < Source.RowCount; i++)
        {
            for (int e = Source.RowStart[i]; e < Source.RowStart[i + 1]; e++)
            {
                int j = Variable[Source.EntryColumn[e]];
                if (j < 0)
                    continue;
                if (places.Length > 0)
                    places[e] = (i, j, at, next[j]);
                (rowIndex[at], columnIndex[next[j]]) = (j, i);
                rowValue[at++] = columnValue[next[j]++] = Entry(i, e);
            }

            RowStart[i + 1] = at;
        }

        return (rowIndex, rowValue, columnIndex, columnValue, Array.ConvertAll(Source.VaryingEntries, e => places[e]));
    }

    private void WritePieces(MeritOrder[] orders)
    {
        int at = 0;
        for (int j = 0; j < Width; j++, at += Piece.BoxLength)
        {
            (double lower, double upper, double cost) = j < Original.Length ? ColumnData(Original[j]) : (0, 0, 0);
            (First[j], Last[j]) = (at, at + Piece.WriteBox(Pieces.AsSpan(at), lower, upper, cost) - 1);
        }

        for (int i = 0; i < orders.Length; i++)
        {
            First[Width + i] = at;
            at += orders[i].Write(Pieces.AsSpan(at), Merged);
            Last[Width + i] = at - 1;
        }
    }
}
