using Penstock.Numerics;

namespace Penstock.Lp;

/// <summary>
/// Powers of two that bring a program's entries, values and costs near one, so that tolerances mean the same in any units.
/// Being powers of two, they change no digit on the way in or out.
/// </summary>
internal sealed partial class Scaling
{
    /// <summary>Only a larger bound is taken to stand for none. The matrix alone cannot tell it from a tiny coefficient.</summary>
    public const double LargestTrueBound = 1 << 16;

    // A size this many powers of two above what other data show is taken to stand for no limit, or for a penalty.
    private const int Excess = 10;

    private readonly LinearProgram _program;
    private readonly int[] _block;
    private readonly Evidence[] _evidence;
    private readonly bool[] _hasOnlyEpsilons, _isConfirmed;

    /// <summary><paramref name="isPatient"/> is for programs of many stages, whose balance takes longer to settle.</summary>
    public Scaling(LinearProgram program, bool isPatient = false)
    {
        // Everything is worked out in base-2 logarithms and rounded once.
        (_program, _block) = (program, Blocks(program));
        (_evidence, _hasOnlyEpsilons, _isConfirmed) = (new Evidence[_block.Length], new bool[_block.Length], new bool[_block.Length]);
        var column = new double[program.ColumnCount];
        var row = new double[program.RowCount];
        MatrixBalance.Apply(program, column, row, isPatient);
        CentreValues(column, row);
        Column = Array.ConvertAll(column, PowerOfTwo);
        Row = Array.ConvertAll(row, PowerOfTwo);
        CentreCosts(null);
    }

    /// <summary>What a connected block of the matrix got its scale from.</summary>
    private enum Evidence : byte
    {
        None,

        /// <summary>Bounds of columns or of incoming states, which may be far from any value that occurs.</summary>
        Limits,

        /// <summary>The sizes that its states have in other programs.</summary>
        OtherPrograms,

        RightHandSides,
    }

    /// <summary>A column's value in the user's units is its scaled value times this.</summary>
    public double[] Column { get; }

    /// <summary>A scaled row is the user's row times this.</summary>
    public double[] Row { get; }

    /// <summary>The scaled objective is the user's times this.</summary>
    public double Objective { get; private set; }

    /// <summary>The sizes of the program's own small and large costs on scaled columns; null if it has no costs.</summary>
    public CostSizes? Costs { get; private set; }

    /// <summary>The power of two nearest to 2 to the given power.</summary>
    public static double PowerOfTwo(double exponent) => Math.ScaleB(1, (int)Math.Round(Math.Clamp(exponent, -200, 200)));

    /// <summary>Sorts the list as it goes.</summary>
    public static double Quantile(List<double> values, double fraction)
    {
        values.Sort();
        return values.Count == 0 ? 0 : values[(int)(fraction * (values.Count - 1))];
    }

    /// <summary>A label that the columns and rows of one connected block share. Rows are counted after the columns.</summary>
    public int BlockOf(int columnOrRow) => _block[columnOrRow];

    /// <summary>Whether a column's scale rests on any number of the program. Rows are counted after the columns.</summary>
    public bool IsInformed(int columnOrRow) => _evidence[_block[columnOrRow]] != Evidence.None;

    /// <summary>Whether a column's scale rests on bounds alone, which may be far from any value that occurs.</summary>
    public bool RestsOnLimits(int column) => _evidence[_block[column]] == Evidence.Limits;

    /// <summary>Whether a column's scale rests on right-hand sides that may stand for "above zero", with no larger demand.</summary>
    public bool RestsOnEpsilons(int column) => _hasOnlyEpsilons[_block[column]];

    /// <summary>Whether a row of the block demands a quantity near its scale, so that the scale cannot be far too large.</summary>
    public bool IsConfirmed(int columnOrRow) => _isConfirmed[_block[columnOrRow]];

    /// <summary>Gives a column a scale, a power of two, and moves the rest of its block along.</summary>
    public void Resize(int column, double scale)
    {
        (int block, double factor) = (_block[column], scale / Column[column]);
        for (int j = 0; j < Column.Length; j++)
            Column[j] *= _block[j] == block ? factor : 1;
        for (int i = 0; i < Row.Length; i++)
            Row[i] /= _block[Column.Length + i] == block ? factor : 1;
    }

    /// <summary>
    /// Takes in by what factors columns and rows (counted after the columns) look too large from elsewhere, and shrinks the blocks
    /// that are far off and have no right-hand side to go by. Only for use before a solver reads the scaling.
    /// </summary>
    /// <returns>Whether anything changed.</returns>
    public bool Shrink(IEnumerable<(int ColumnOrRow, double Factor)> excesses)
    {
        Dictionary<int, double>? factors = null;
        foreach ((int at, double factor) in excesses)
        {
            if (factor > 1 << Excess && _evidence[_block[at]] != Evidence.RightHandSides)
                (factors ??= [])[_block[at]] = Math.Max(factors.GetValueOrDefault(_block[at]), PowerOfTwo(Math.Log2(factor)));
        }

        return Divide(factors);
    }

    /// <summary>
    /// As <see cref="Shrink"/>, but only as far as all of a block's factors agree, and once: a state with a tiny coefficient looks huge
    /// in its row, though it is merely a small part of it.
    /// </summary>
    public bool ShrinkToFit(List<(int ColumnOrRow, double Factor)> excesses)
    {
        var least = new double[_block.Length];
        Array.Fill(least, double.PositiveInfinity);
        foreach ((int at, double factor) in excesses)
            least[_block[at]] = Math.Min(least[_block[at]], factor);
        Dictionary<int, double>? factors = null;
        foreach ((int at, _) in excesses)
        {
            int block = _block[at];
            if (least[block] > 1 << Excess && _evidence[block] < Evidence.OtherPrograms)
                ((factors ??= [])[block], _evidence[block]) = (PowerOfTwo(Math.Log2(least[block])), Evidence.OtherPrograms);
        }

        return Divide(factors);
    }

    /// <summary>Enlarges the blocks that have no number to go by, as far as their states agree that they are too small.</summary>
    public bool GrowToFit(List<(int ColumnOrRow, double Factor)> excesses)
    {
        Dictionary<int, double>? factors = null;
        foreach (var block in excesses.Where(seen => !IsInformed(seen.ColumnOrRow)).GroupBy(seen => _block[seen.ColumnOrRow]))
        {
            // A column shows a state's size itself, and a row only through a coefficient that may be a leak.
            bool hasColumns = block.Any(seen => seen.ColumnOrRow < Column.Length);
            double factor = block.Where(seen => !hasColumns || seen.ColumnOrRow < Column.Length).Max(seen => seen.Factor);
            if (factor < 1.0 / (1 << Excess))
                ((factors ??= [])[block.Key], _evidence[block.Key]) = (PowerOfTwo(Math.Log2(factor)), Evidence.OtherPrograms);
        }

        return Divide(factors);
    }

    /// <summary>
    /// Shrinks the blocks that have only huge bounds to go by, until their costs no longer dwarf all others. Such a block may well stay
    /// at zero, as an order does that would arrive after the last stage.
    /// </summary>
    /// <param name="exempt">Columns and rows (counted after the columns) whose blocks stay as they are.</param>
    public void ShrinkUnfounded(params IEnumerable<int> exempt)
    {
        HashSet<int> kept = [.. exempt.Select(BlockOf)];
        var largest = new double[_block.Length];
        double most = 0;
        foreach (int j in Enumerable.Range(0, Column.Length).Except(_program.FutureColumns))
        {
            bool isUnfounded = RestsOnLimits(j) && Column[j] > LargestTrueBound && !kept.Contains(_block[j]);
            ref double cost = ref isUnfounded ? ref largest[_block[j]] : ref most;
            cost = Math.Max(cost, Math.Abs(_program.Cost[j] * Column[j]));
        }

        var factors = Enumerable.Range(0, largest.Length).Where(block => most > 0 && largest[block] > most * (1 << Excess))
            .ToDictionary(block => block, block => PowerOfTwo(Math.Log2(largest[block] / most)));
        Divide(factors.Count > 0 ? factors : null);
    }

    private bool Divide(Dictionary<int, double>? factors)
    {
        if (factors is null)
            return false;
        for (int j = 0; j < Column.Length; j++)
            Column[j] /= factors.GetValueOrDefault(_block[j], 1);
        for (int i = 0; i < Row.Length; i++)
            Row[i] *= factors.GetValueOrDefault(_block[Column.Length + i], 1);
        CentreCosts(null);
        return true;
    }

    /// <summary>
    /// Scales the objective and the cost-to-go. The dual tolerance must resolve the small costs, while the slopes of cuts can be as
    /// steep as the large ones. The costs that cuts will bring in count where the program's own are missing or far from them.
    /// </summary>
    public void CentreCosts(CostSizes? later)
    {
        var sizes = new List<double>();
        ShrinkLoneColumns();
        for (int j = 0; j < Column.Length; j++)
        {
            if (_program.Cost[j] != 0 && !_program.FutureColumns.Contains(j))
                sizes.Add(Math.Log2(Math.Abs(_program.Cost[j] * Column[j])));
        }

        Costs = sizes.Count > 0 ? new(SmallCost(Quantile(sizes, 0.25)), Quantile(sizes, 1)) : null;
        (double small, double large) = Costs ?? later ?? default;
        if (later is { } other)
            (small, large) = (small > other.Small + Excess ? other.Small : small, large < other.Small - Excess ? other.Large : large);
        small = Math.Max(small, large - 50);
        Objective = PowerOfTwo(-small);
        foreach (int j in _program.FutureColumns)
            Column[j] = PowerOfTwo((small + large) / 2);
    }

    // A block whose scale is too small has tiny costs on huge values. The dual tolerance must not swallow them, however few they are.
    private double SmallCost(double overall)
    {
        var largest = new double[_block.Length];
        foreach (int j in _program.EntryColumn)
        {
            if (!_program.FutureColumns.Contains(j))
                largest[_block[j]] = Math.Max(largest[_block[j]], Math.Abs(_program.Cost[j] * Column[j]));
        }

        double least = double.PositiveInfinity;
        foreach (double cost in largest)
            least = cost > 0 ? Math.Min(least, Math.Log2(cost)) : least;
        return least < overall - Excess ? least : overall;
    }

    // Labels columns, then rows, by the connected block that they lie in.
    private static int[] Blocks(LinearProgram program)
    {
        int n = program.ColumnCount;
        int[] parent = Indices.Below(n + program.RowCount);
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

    // A column in no row and no cut just rests at a bound. However far that is, its cost must not set the scale of the others.
    private void ShrinkLoneColumns()
    {
        var isLinked = new bool[Column.Length];
        foreach (int j in (int[])[.. _program.EntryColumn, .. _program.StateColumns])
            isLinked[j] = true;
        double most = 0;
        for (int j = 0; j < Column.Length; j++)
            most = isLinked[j] && !_program.FutureColumns.Contains(j) ? Math.Max(most, Math.Abs(_program.Cost[j] * Column[j])) : most;
        for (int j = 0; j < Column.Length && most > 0; j++)
        {
            if (!isLinked[j] && Math.Abs(_program.Cost[j] * Column[j]) > most * (1 << Excess))
                Column[j] = PowerOfTwo(Math.Log2(most / Math.Abs(_program.Cost[j])));
        }
    }
}

/// <summary>Base-2 logarithms of what a step of one in a scaled column costs: a low quantile, and the most.</summary>
internal readonly record struct CostSizes(double Small, double Large);
