namespace Penstock.Lp.Simplex;

/// <summary>A column that lives on in its row's logical: its value is the logical's, moved, clamped and scaled.</summary>
internal readonly record struct MergedColumn(int Column, int Row, double Offset, double Lower, double Upper, double Scale)
{
    public double ValueAt(double logical) => (Math.Clamp(logical + Offset, Lower, Upper) * Scale) + 0.0;
}

/// <summary>
/// Merges the columns that appear in one row only, such as a merit order of plants, into that row's logical. Filling them
/// cheapest first makes the logical's cost piecewise linear, so the simplex sees one variable with presorted breakpoints.
/// </summary>
internal sealed class MeritOrder(int row, double lower, double upper)
{
    // Breakpoints are sums of bounds, so a huge bound would swamp the digits of the others.
    private const double LargestBound = 1e7;

    // Each part adds between Lower and Upper to the logical. The first is the room in the row's own bounds.
    private readonly List<Part> _parts = [new(-1, lower, upper, 0, 0)];
    private readonly bool _isOpen = IsModerate(lower, upper);
    private double _leftSlope = double.IsFinite(lower) ? double.NegativeInfinity : 0;
    private double _rightSlope = double.IsFinite(upper) ? double.PositiveInfinity : 0;

    /// <summary>The most entries that <see cref="Write"/> needs.</summary>
    public int Length => _parts.Count + Piece.BoxLength;

    /// <summary>
    /// Takes a column in, unless the merged cost would be ill-formed. All but <paramref name="scale"/> is in scaled units.
    /// </summary>
    public bool TryAdd(int column, double entry, double columnLower, double columnUpper, double cost, double scale)
    {
        double from = -entry * (entry > 0 ? columnUpper : columnLower), to = -entry * (entry > 0 ? columnLower : columnUpper);
        double slope = -cost / entry;
        if (!_isOpen || !IsModerate(from, to))
            return false;
        if (!double.IsFinite(from))
        {
            if (double.IsFinite(_leftSlope) || slope >= _rightSlope)
                return false;
            _leftSlope = slope;
        }
        else if (!double.IsFinite(to))
        {
            if (double.IsFinite(_rightSlope) || slope <= _leftSlope)
                return false;
            _rightSlope = slope;
        }

        _parts.Add(new Part(column, from, to, slope, -scale / entry));
        return true;
    }

    /// <summary>Writes the logical's pieces, lists how to recover the merged columns, and returns the number of entries.</summary>
    public int Write(Span<Piece> target, List<MergedColumn> merged)
    {
        if (_parts.Count == 1)
            return Piece.WriteBox(target, _parts[0].Lower, _parts[0].Upper, 0);

        // A part beyond one without end is never reached, and stays at the nearer bound.
        Part[] parts = [.. _parts.Select(part =>
            !double.IsFinite(part.Upper - part.Lower) ? part
            : part.Slope <= _leftSlope ? part with { Lower = part.Upper }
            : part.Slope >= _rightSlope ? part with { Upper = part.Lower } : part)];
        Part[] moving = [.. parts.Where(part => part.Lower < part.Upper).OrderBy(part => part.Slope)];
        Part[] still = [.. parts.Where(part => part.Lower >= part.Upper)];

        // Sums of what is full and of what is empty are kept apart: a running total would cancel digits against penalties.
        int count = moving.Length;
        var points = new double[count + 1];
        var values = new double[count + 1];
        foreach (Part part in still)
            (points[count], values[count]) = (points[count] + part.Lower, values[count] + (part.Slope * part.Lower));
        for (int s = count - 1; s >= 0; s--)
            (points[s], values[s]) = (points[s + 1] + moving[s].Lower, values[s + 1] + (moving[s].Slope * moving[s].Lower));
        double full = 0, fullValue = 0;
        for (int s = 0; s < count; s++)
        {
            full += moving[s].Upper;
            fullValue += moving[s].Slope * moving[s].Upper;
            points[s + 1] += full;
            values[s + 1] += fullValue;
        }

        for (int s = 0; s < count; s++)
            Note(moving[s], double.IsFinite(points[s]) ? moving[s].Lower - points[s] : moving[s].Upper - points[s + 1]);
        foreach (Part part in still)
            Note(part, 0);
        return count == 0
            ? Piece.Write(target, [points[0], points[0]], [values[0], values[0]], [0])
            : Piece.Write(target, points, values, Array.ConvertAll(moving, part => part.Slope));

        void Note(Part part, double offset)
        {
            if (part.Column >= 0)
                merged.Add(new MergedColumn(part.Column, row, offset, part.Lower, part.Upper, part.Scale));
        }
    }

    private static bool IsModerate(double from, double to) =>
        from <= to && (double.IsFinite(from) || double.IsFinite(to))
        && (Math.Abs(from) <= LargestBound || double.IsInfinity(from)) && (Math.Abs(to) <= LargestBound || double.IsInfinity(to));

    private sealed record Part(int Column, double Lower, double Upper, double Slope, double Scale);
}
