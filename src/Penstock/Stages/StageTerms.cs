using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Numerics;

namespace Penstock.Stages;

/// <summary>A cost or matrix entry that depends on the outcome: a fixed part, and terms on top.</summary>
internal readonly record struct RandomCoefficient(double Fixed, Term[] Terms)
{
    public double At(ReadOnlySpan<double> outcome)
    {
        double value = Fixed;
        foreach (ref readonly Term term in Terms.AsSpan())
            value += term.CoefficientAt(outcome);
        return value;
    }
}

/// <summary>
/// A subproblem's terms sorted by what they change.
/// The objective's are turned to the engine's sense here, and only here.
/// </summary>
internal sealed class StageTerms
{
    private readonly Subproblem _source;
    private readonly double[] _rowConstant;

    // The coefficients of columns, ordered by row and then by column. The objective's row comes first.
    private readonly List<Coefficient> _coefficients = [];

    public StageTerms(Subproblem source, double sign)
    {
        _source = source;
        _rowConstant = new double[source.Rows.Length];
        List<Term> columns = [], states = [], noise = [], offsets = [];
        foreach (Term given in source.Terms)
        {
            Term term = given.Row == Term.Objective ? given with { Coefficient = sign * given.Coefficient } : given;
            if (term.Kind == Operand.Column)
                columns.Add(term);
            else if (term.Row == Term.Objective)
                offsets.Add(term);
            else if (term.IsRandom)
                noise.Add(term);
            else if (term.Kind == Operand.Incoming)
                states.Add(term);
            else
                _rowConstant[term.Row] += term.Coefficient;
        }

        (StateShifts, RandomShifts, Offsets) = ([.. states], [.. noise], [.. offsets]);
        RandomStateShifts = noise.FindAll(term => term.Kind == Operand.Incoming).ToArray();
        MergeCoefficients([.. columns]);
        Coefficient[] varying = _coefficients.FindAll(c => c.Value.Terms.Length > 0).ToArray();
        Costs = Array.ConvertAll(Array.FindAll(varying, c => c.Row == Term.Objective), c => c.Value);
        Entries = Array.ConvertAll(Array.FindAll(varying, c => c.Row != Term.Objective), c => c.Value);
        SharesDuals = Costs.Length == 0 && Entries.Length == 0 && !offsets.Exists(term => term.IsRandom)
            && noise.TrueForAll(term => term.OtherRandom == Term.None) && source.Functions.Length == 0;
    }

    /// <summary>Whether an outcome only shifts rows, and linearly, so that the duals of one outcome are feasible for all.</summary>
    public bool SharesDuals { get; }

    /// <summary>Row terms in an incoming state, with fixed coefficients.</summary>
    public Term[] StateShifts { get; }

    /// <summary>Row terms that are random and hold no decision.</summary>
    public Term[] RandomShifts { get; }

    /// <summary>Those of <see cref="RandomShifts"/> that hold an incoming state.</summary>
    public Term[] RandomStateShifts { get; }

    /// <summary>Objective terms that hold no decision.</summary>
    public Term[] Offsets { get; }

    /// <summary>The random costs and entries, in the order of the program's varying ones.</summary>
    public RandomCoefficient[] Costs { get; }

    public RandomCoefficient[] Entries { get; }

    /// <summary>
    /// The subproblem's columns and rows keep their indices;
    /// cost-to-go columns, and a row that bounds their sum, follow.
    /// </summary>
    public LinearProgram BuildProgram(int[] stateColumns, int parts, double futureBound, TypicalValues typical)
    {
        int n = _source.Columns.Length, m = _source.Rows.Length;
        int[] future = Array.ConvertAll(Indices.Below(parts), part => n + part);
        int rows = m + (parts > 1 && double.IsFinite(futureBound) ? 1 : 0);
        var cost = new double[n + parts];
        var rowStart = new int[rows + 1];
        List<int> entryColumn = [], varyingCosts = [], varyingEntries = [];
        List<double> entryValue = [];
        foreach ((int row, int column, RandomCoefficient value) in _coefficients)
        {
            double size = value.Terms.Length == 0 ? value.Fixed
                : Math.Abs(value.Fixed) + value.Terms.Sum(t => Math.Abs(t.CoefficientAt(typical.Random)));
            if (value.Terms.Length > 0)
                (row == Term.Objective ? varyingCosts : varyingEntries).Add(row == Term.Objective ? column : entryColumn.Count);
            if (row == Term.Objective)
            {
                cost[column] = size;
                continue;
            }

            entryColumn.Add(column);
            entryValue.Add(size);
            rowStart[row + 1]++;
        }

        double[] lower = new double[n + parts], upper = new double[n + parts], rowLower = new double[rows], rowUpper = new double[rows];
        for (int j = 0; j < n; j++)
            (lower[j], upper[j]) = (LpBound.Widen(_source.Columns[j].Lower), LpBound.Widen(_source.Columns[j].Upper));
        foreach (int j in future)
            (cost[j], lower[j], upper[j]) = (1, parts == 1 ? futureBound : double.NegativeInfinity, double.PositiveInfinity);
        for (int i = 0; i < m; i++)
            (rowLower[i], rowUpper[i]) =
                (LpBound.Widen(_source.Rows[i].Lower) - _rowConstant[i], LpBound.Widen(_source.Rows[i].Upper) - _rowConstant[i]);
        if (rows > m)
        {
            (rowLower[m], rowUpper[m], rowStart[rows]) = (futureBound, double.PositiveInfinity, parts);
            entryColumn.AddRange(future);
            entryValue.AddRange(Enumerable.Repeat(1.0, parts));
        }

        for (int i = 0; i < rows; i++)
            rowStart[i + 1] += rowStart[i];
        double[] shift = new double[rows], noise = new double[rows];
        foreach (Term term in (Term[])[.. StateShifts, .. RandomShifts])
        {
            double size = Math.Abs(term.CoefficientAt(typical.Random));
            shift[term.Row] += term.Kind == Operand.One ? size : size * typical.Incoming[term.Index];
            noise[term.Row] += term.Kind == Operand.One ? size : 0;
        }

        return new LinearProgram
        {
            Cost = cost,
            ColumnLower = lower,
            ColumnUpper = upper,
            RowLower = rowLower,
            RowUpper = rowUpper,
            RowStart = rowStart,
            EntryColumn = [.. entryColumn],
            EntryValue = [.. entryValue],
            StateColumns = stateColumns,
            FutureColumns = future,
            VaryingCosts = [.. varyingCosts],
            VaryingEntries = [.. varyingEntries],
            TypicalShift = shift,
            TypicalNoise = noise,
        };
    }

    private void MergeCoefficients(Term[] terms)
    {
        var keys = new long[terms.Length];
        var order = new int[terms.Length];
        for (int t = 0; t < terms.Length; t++)
            (keys[t], order[t]) = (((long)terms[t].Row << 32) + terms[t].Index, t);
        Array.Sort(keys, order);
        List<Term> random = [];
        double sum = 0, size = 0;
        for (int t = 0; t < terms.Length; t++)
        {
            Term term = terms[order[t]];
            if (term.IsRandom)
                random.Add(term);
            else
                (sum, size) = (sum + term.Coefficient, size + Math.Abs(term.Coefficient));
            if (t + 1 < terms.Length && keys[t + 1] == keys[t])
                continue;

            // Repeated terms that cancel leave rounding, which is no coefficient.
            sum = Math.Abs(sum) > 1e-15 * size ? sum : 0;
            if (sum != 0 || random.Count > 0)
                _coefficients.Add(new(term.Row, term.Index, new RandomCoefficient(sum, random.ToArray())));
            random.Clear();
            sum = size = 0;
        }
    }

    private sealed record Coefficient(int Row, int Column, RandomCoefficient Value);
}
