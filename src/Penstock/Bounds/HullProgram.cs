using Penstock.Lp;
using Penstock.Lp.Highs;
using Penstock.Lp.Simplex;
using Penstock.Stages;

namespace Penstock.Bounds;

/// <summary>
/// A stage whose cost-to-go is a mixture of points. After the stage's rows come one for each state, which equates it to the mixture,
/// and one that makes the shares sum to one. After its columns come the slots that points are loaded into. Immutable.
/// </summary>
internal sealed class HullProgram
{
    // Shares are solved for in small units, because a share that is off by the tolerance multiplies a whole value.
    private const double ShareUnit = 1.0 / 64;
    private readonly LinearProgram _program;
    private readonly Scaling _scaling;
    private readonly Lazy<SimplexProgram> _simplex;

    private HullProgram(LinearProgram source, int ownRows, double[] columnScale, double[] rowScale, double objective, double? lipschitz)
    {
        Source = source;
        Slots = (3 * source.StateColumns.Length) + 4;
        _program = Extend(ownRows, lipschitz);

        // The stage keeps the scales that the whole graph agreed on.
        _scaling = new Scaling(_program);
        columnScale.CopyTo(_scaling.Column, 0);
        rowScale.CopyTo(_scaling.Row, 0);
        Array.Fill(_scaling.Column, ShareUnit, source.ColumnCount, Slots);
        _scaling.Row[^1] = 1 / ShareUnit;
        for (int k = 0; k < source.StateColumns.Length; k++)
        {
            _scaling.Row[source.RowCount + k] = 1 / columnScale[source.StateColumns[k]];
            if (lipschitz is not null)
                Array.Fill(_scaling.Column, columnScale[source.StateColumns[k]], source.ColumnCount + Slots + (2 * k), 2);
        }

        _scaling.CentreCosts(new CostSizes(-Math.Log2(objective), -Math.Log2(objective)));
        _simplex = new(() => new SimplexProgram(_program, _scaling));
    }

    public LinearProgram Source { get; }

    public int Slots { get; }

    public static HullProgram Of(Stage stage, double? lipschitz) =>
        new(stage.Program, stage.Source.Rows.Length, stage.Scaling.Column, stage.Scaling.Row, stage.Scaling.Objective, lipschitz);

    /// <summary>The mixture alone, over the states that a stage hands on.</summary>
    public static HullProgram After(Stage stage, double? lipschitz)
    {
        int[] states = stage.Program.StateColumns;
        var zeros = new double[states.Length];
        var empty = new LinearProgram
        {
            Cost = zeros,
            ColumnLower = zeros,
            ColumnUpper = zeros,
            RowLower = [],
            RowUpper = [],
            RowStart = [0],
            EntryColumn = [],
            EntryValue = [],
            StateColumns = [.. Enumerable.Range(0, states.Length)],
        };
        return new(empty, 0, Array.ConvertAll(states, j => stage.Scaling.Column[j]), [], stage.Scaling.Objective, lipschitz);
    }

    public LpSolver CreateSolver(bool highs) => highs ? new HighsSolver(_program, _scaling) : DualSimplex.Create(_simplex.Value);

    private LinearProgram Extend(int ownRows, double? lipschitz)
    {
        int n = Source.ColumnCount, states = Source.StateColumns.Length, strays = lipschitz is null ? 0 : 2 * states;
        double[] cost = [.. Source.Cost, .. new double[Slots], .. Enumerable.Repeat(lipschitz ?? 0, strays)];
        double[] lower = [.. Source.ColumnLower, .. new double[Slots + strays]];

        // No share reaches two. The bound lets a new column be made dual feasible by a flip.
        double[] upper = [.. Source.ColumnUpper, .. Enumerable.Repeat(2.0, Slots), .. Enumerable.Repeat(double.PositiveInfinity, strays)];
        double[] rowLower = [.. Source.RowLower, .. new double[states], 1], rowUpper = [.. Source.RowUpper, .. new double[states], 1];

        // The columns of the cuts have no part here, and nor has the row that holds a future bound.
        foreach (int j in Source.FutureColumns)
            cost[j] = lower[j] = upper[j] = 0;
        Array.Fill(rowLower, 0, ownRows, Source.RowCount - ownRows);

        List<int> start = [.. Source.RowStart], columns = [.. Source.EntryColumn], varying = [.. Source.VaryingEntries];
        List<double> values = [.. Source.EntryValue];
        for (int k = 0; k <= states; k++)
        {
            if (k < states)
                Add(Source.StateColumns[k], -1);
            for (int slot = 0; slot < Slots; slot++)
            {
                varying.Add(columns.Count);
                Add(n + slot, 1);
            }

            if (k < states && strays > 0)
            {
                Add(n + Slots + (2 * k), 1);
                Add(n + Slots + (2 * k) + 1, -1);
            }

            start.Add(columns.Count);
        }

        return new LinearProgram
        {
            Cost = cost,
            ColumnLower = lower,
            ColumnUpper = upper,
            RowLower = rowLower,
            RowUpper = rowUpper,
            RowStart = [.. start],
            EntryColumn = [.. columns],
            EntryValue = [.. values],
            StateColumns = Source.StateColumns,
            VaryingCosts = [.. Source.VaryingCosts, .. Enumerable.Range(n, Slots)],
            VaryingEntries = [.. varying],
        };

        void Add(int column, double value)
        {
            columns.Add(column);
            values.Add(value);
        }
    }
}
