namespace Penstock.Lp;

// Balancing leaves one factor free in each connected block of the matrix; the block's bounds and shifts settle it.
internal sealed partial class Scaling
{
    /// <summary>A number up to this may only stand for "above zero".</summary>
    public const double Epsilon = 1e-5;

    // A bound or right-hand side below this is what rounding left of a zero, such as 0.1 + 0.2 - 0.3.
    private const double Residue = 1e-13;

    private void CentreValues(double[] column, double[] row)
    {
        int n = column.Length;
        var sizes = new List<double>?[_block.Length];
        var ceiling = new double[_block.Length];
        var all = new List<double>();
        double[] sure = Certainties(row);
        void Note(int at, double value, double exponent, Evidence kind)
        {
            int block = _block[at];
            if (Math.Abs(value) < Residue || !double.IsFinite(value))
                return;
            double size = Math.Log2(Math.Abs(value)) + exponent;
            if (Math.Abs(value) <= Epsilon && size < sure[block] - Excess)
                return;
            if (kind == Evidence.RightHandSides)
                ceiling[block] = sizes[block] is null ? size + Excess : Math.Max(ceiling[block], size + Excess);
            else if (_evidence[block] == Evidence.RightHandSides && size > ceiling[block])
                return;
            _hasOnlyEpsilons[block] |= kind == Evidence.RightHandSides && Math.Abs(value) <= Epsilon && double.IsInfinity(sure[block]);
            _evidence[block] = kind > _evidence[block] ? kind : _evidence[block];
            (sizes[block] ??= []).Add(size);
            all.Add(size);
        }

        // A row's shift counts as a whole, unless the states' part of it dwarfs the rest.
        for (int i = 0; i < row.Length; i++)
        {
            Note(n + i, _program.RowLower[i], row[i], Evidence.RightHandSides);
            Note(n + i, _program.RowUpper[i] == _program.RowLower[i] ? 0 : _program.RowUpper[i], row[i], Evidence.RightHandSides);
            (double shift, double noise) = (At(_program.TypicalShift, i), At(_program.TypicalNoise, i));
            Note(n + i, shift > noise * (1 << Excess) ? noise : shift, row[i], Evidence.RightHandSides);
        }

        // Of what states alone bring into a block, the most counts: the rest may be leaks.
        var inflow = new double[_block.Length];
        for (int i = 0; i < row.Length; i++)
        {
            if (!(At(_program.TypicalNoise, i) > 0))
                inflow[_block[n + i]] = Math.Max(inflow[_block[n + i]], At(_program.TypicalShift, i) * Math.Pow(2, row[i]));
        }

        for (int block = 0; block < inflow.Length; block++)
            Note(block, inflow[block], 0, Evidence.Limits);
        for (int j = 0; j < n; j++)
        {
            if (_program.FutureColumns.Contains(j))
                continue;
            (double lower, double upper) = (_program.ColumnLower[j], _program.ColumnUpper[j]);
            Note(j, lower is > 0 and <= Epsilon && upper > lower * (1 << Excess) ? 0 : lower, -column[j], Evidence.Limits);
            Note(j, upper, -column[j], Evidence.Limits);
        }

        // A low quantile, because huge bounds often only stand in for none, and would make the tolerances far too wide.
        double overall = Math.Min(Quantile(all, 0.25), 10);
        double[] centre = Array.ConvertAll(sizes, list => list is null ? overall : Math.Min(Quantile(list, 0.25), list[0] + Excess));

        // Yet a bound or right-hand side of 1e-12 only stands for "above zero", and must not push true bounds out of reach.
        for (int j = 0; j < n; j++)
        {
            int reach = RestsOnLimits(j) ? 2 * Excess : 3 * Excess;
            if (Math.Abs(_program.ColumnUpper[j]) is > 0 and <= LargestTrueBound and var bound)
                centre[_block[j]] = Math.Max(centre[_block[j]], Math.Log2(bound) - column[j] - reach);
        }

        LiftEpsilons(centre, column, row);
        for (int block = 0; block < centre.Length; block++)
            _isConfirmed[block] = sure[block] >= centre[block] - Excess;
        for (int j = 0; j < n; j++)
            column[j] += centre[_block[j]];
        for (int i = 0; i < row.Length; i++)
            row[i] -= centre[_block[n + i]];
    }

    // Between epsilons and far bounds there is no telling which are real. At the largest epsilon's scale, either can still be solved.
    private void LiftEpsilons(double[] centre, double[] column, double[] row)
    {
        var lifted = new double[_block.Length];
        Array.Fill(lifted, double.PositiveInfinity);
        for (int i = 0; i < row.Length; i++)
            lifted[_block[column.Length + i]] = Math.Min(lifted[_block[column.Length + i]], Math.Log2(Epsilon) + row[i]);
        for (int j = 0; j < column.Length; j++)
        {
            if (RestsOnEpsilons(j) && Math.Abs(_program.ColumnUpper[j]) is > 1 and < LinearProgram.Infinite)
                centre[_block[j]] = Math.Max(centre[_block[j]], lifted[_block[j]]);
        }
    }

    // The largest size that is sure to occur in each block. Unlike a limit, what a row demands cannot stand for none.
    private double[] Certainties(double[] row)
    {
        var sure = new double[_block.Length];
        Array.Fill(sure, double.NegativeInfinity);
        for (int i = 0; i < row.Length; i++)
        {
            (double lower, double upper, int block) = (_program.RowLower[i], _program.RowUpper[i], _block[_program.ColumnCount + i]);
            double demand = Math.Max(Math.Max(lower, -upper), lower == upper ? At(_program.TypicalNoise, i) : 0);
            if (demand is > Epsilon and < LinearProgram.Infinite)
                sure[block] = Math.Max(sure[block], Math.Log2(demand) + row[i]);
        }

        return sure;
    }

    private static double At(double[] sizes, int at) => at < sizes.Length ? sizes[at] : 0;
}
