using System.Runtime.CompilerServices;
using Penstock.Lp;
using Penstock.Lp.Parametric;

namespace Penstock.Frontier;

/// <summary>A subproblem.</summary>
/// <param name="Whole">Its own columns and all its rows.</param>
/// <param name="KeptRows">How many rows the simplex sees. Each of the others has one entry, and becomes a bound.</param>
/// <param name="Columns">Each column's place in the whole program.</param>
/// <param name="Links">The rows' entries in the master's columns.</param>
internal sealed record Block(TwoCostProgram Whole, int KeptRows, int[] Columns, (int Row, int Column, double Value)[] Links)
{
    /// <summary>The program of the kept rows.</summary>
    public TwoCostProgram Reduced()
    {
        LinearProgram all = Whole.Program;
        LinearProgram kept = all with
        {
            RowLower = all.RowLower[..KeptRows],
            RowUpper = all.RowUpper[..KeptRows],
            RowStart = all.RowStart[..(KeptRows + 1)],
            EntryColumn = all.EntryColumn[..all.RowStart[KeptRows]],
            EntryValue = all.EntryValue[..all.RowStart[KeptRows]],
        };
        return Whole with { Program = kept };
    }
}

/// <summary>Turns the master's values into bounds on a subproblem's columns and kept rows, and prices on those back into duals.</summary>
internal sealed class BlockBounds(Block block)
{
    private const int Own = -1;
    private readonly LinearProgram _program = block.Whole.Program;
    private readonly double[] _shifts = new double[block.Whole.Program.RowCount];

    // The row that each bound comes from.
    private readonly (int Lower, int Upper)[] _sources = new (int, int)[block.Columns.Length + block.KeptRows];

    public double[] Lower { get; } = new double[block.Columns.Length + block.KeptRows];

    public double[] Upper { get; } = new double[block.Columns.Length + block.KeptRows];

    /// <summary>
    /// Sets the bounds, and returns the column whose bounds cross most if that is by more than the concession, else -1. For a ray
    /// every finite bound counts as zero, so that the subproblem tells what happens far along it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public int Set(ReadOnlySpan<double> master, bool isRay, double concession)
    {
        (double[] lower, double[] upper, int n) = (Lower, Upper, _program.ColumnCount);
        Array.Clear(_shifts);
        foreach ((int row, int column, double value) in block.Links)
            _shifts[row] += value * master[column];
        for (int j = 0; j < n; j++)
            (lower[j], upper[j], _sources[j]) = (Given(_program.ColumnLower[j]), Given(_program.ColumnUpper[j]), (Own, Own));
        int crossed = -1;
        for (int i = 0; i < _shifts.Length; i++)
        {
            (double low, double high) = (Given(_program.RowLower[i]) - _shifts[i], Given(_program.RowUpper[i]) - _shifts[i]);
            if (i < block.KeptRows)
            {
                (lower[n + i], upper[n + i], _sources[n + i]) = (low, high, (i, i));
                continue;
            }

            (int j, double entry) = (_program.EntryColumn[_program.RowStart[i]], Entry(i));
            (low, high) = entry > 0 ? (low / entry, high / entry) : (high / entry, low / entry);
            if (low > lower[j])
                (lower[j], _sources[j].Lower) = (low, i);
            if (high < upper[j])
                (upper[j], _sources[j].Upper) = (high, i);
        }

        for (int j = 0; j < n; j++)
        {
            if (lower[j] - upper[j] > concession)
                (crossed, concession) = (j, lower[j] - upper[j]);

            // Bounds that differ by rounding alone would leave a variable free to make pivots that gain nothing.
            if (upper[j] - lower[j] < 1e-12)
                upper[j] = lower[j];
        }

        return crossed;

        double Given(double bound) => isRay && double.IsFinite(bound) ? 0 : bound;
    }

    /// <summary>Writes the row duals of a proof, and returns the constant of its bound: constant − duals·shifts, at any shifts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Translate(ReadOnlySpan<(int Variable, bool IsUpper, double Price)> proof, Span<double> duals)
    {
        duals.Clear();
        double constant = 0;
        foreach ((int j, bool isUpper, double price) in proof)
        {
            int row = isUpper ? _sources[j].Upper : _sources[j].Lower;
            if (row == Own)
            {
                constant += price * (isUpper ? _program.ColumnUpper[j] : _program.ColumnLower[j]);
                continue;
            }

            double entry = row < block.KeptRows ? 1 : Entry(row);
            duals[row] += price / entry;
            constant += price / entry * (isUpper == entry > 0 ? _program.RowUpper[row] : _program.RowLower[row]);
        }

        return constant;
    }

    private double Entry(int row) => _program.EntryValue[_program.RowStart[row]];
}
