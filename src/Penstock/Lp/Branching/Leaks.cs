namespace Penstock.Lp.Branching;

/// <summary>
/// Watches the rows such as x ≤ M·z, where a z that is whole within the solver's tolerance can still let a real x through.
/// </summary>
internal sealed class Leaks
{
    // Below this ratio of two entries, no tolerance grows to a real quantity.
    private const double Leverage = 1024, Tolerance = 1e-6;

    private readonly LinearProgram _program;
    private readonly bool[] _isInteger;
    private readonly List<(int Row, double Unit)> _rows = [];

    public Leaks(LinearProgram program, Scaling scaling)
    {
        (_program, _isInteger) = (program, new bool[program.ColumnCount]);
        Array.ForEach(program.IntegerColumns, j => _isInteger[j] = true);
        for (int i = 0; i < program.RowCount; i++)
        {
            double largest = 0, least = double.PositiveInfinity, unit = 0;
            for (int e = program.RowStart[i]; e < program.RowStart[i + 1]; e++)
            {
                (int j, double entry) = (program.EntryColumn[e], Math.Abs(program.EntryValue[e]));
                (largest, least) = (Math.Max(largest, _isInteger[j] ? entry : 0), entry > 0 ? Math.Min(least, entry) : least);
                unit = Math.Max(unit, _isInteger[j] ? 0 : entry * scaling.Column[j]);
            }

            if (largest > Leverage * least || (unit > 0 && largest > Leverage * unit))
                _rows.Add((i, unit > 0 ? unit : least));
        }
    }

    /// <summary>The integer column that does most to a row which fails once the values are rounded, or -1 if all rows hold.</summary>
    public int Find(double[] values, double[] entries, double[] shifts)
    {
        foreach ((int i, double unit) in _rows)
        {
            (double whole, double rest, double size, double most, int culprit) = (0, shifts[i], unit, -1, -1);
            for (int e = _program.RowStart[i]; e < _program.RowStart[i + 1]; e++)
            {
                int j = _program.EntryColumn[e];
                if (!_isInteger[j])
                {
                    (rest, size) = (rest + (entries[e] * values[j]), size + Math.Abs(entries[e] * values[j]));
                    continue;
                }

                whole += entries[e] * Math.Round(values[j]);
                if (Math.Abs(entries[e] * (values[j] - Math.Round(values[j]))) is var moved && moved > most)
                    (most, culprit) = (moved, j);
            }

            // The M of a row such as x ≤ M·(1 − z) must cancel before x is added.
            if (Math.Max(whole - _program.RowUpper[i] + rest, _program.RowLower[i] - whole - rest) > Tolerance * size)
                return culprit;
        }

        return -1;
    }
}
