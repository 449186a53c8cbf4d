using Penstock.Modeling;

namespace Penstock.Formats.Mps;

/// <summary>The N, L, G and E of the ROWS section.</summary>
internal enum RowType : byte
{
    Free,
    AtMost,
    AtLeast,
    Equal,
}

/// <summary>A row as MPS states it. On a free row, the right-hand side is minus the constant.</summary>
internal readonly record struct MpsRow(RowType Type, double Rhs = 0, double? Range = null)
{
    /// <summary>The range in force: without one, an equation has no width and an inequality no other side.</summary>
    public double Width => Range ?? (Type == RowType.Equal ? 0 : double.PositiveInfinity);

    /// <summary>How far below the right-hand side the row may lie.</summary>
    public double Below => Type switch { RowType.AtLeast => 0, RowType.Equal => Math.Max(0, -Width), _ => Math.Abs(Width) };

    /// <summary>How far above the right-hand side the row may lie.</summary>
    public double Above => Type switch { RowType.AtMost => 0, RowType.Equal => Math.Max(0, Width), _ => Math.Abs(Width) };

    public Row ToRow(string name) =>
        new(name, double.IsFinite(Below) ? Rhs - Below : double.NegativeInfinity, double.IsFinite(Above) ? Rhs + Above : Above);
}

/// <summary>A matrix entry or a cost, and the line that gave it.</summary>
internal readonly record struct MpsEntry(double Value, int Line);

/// <summary>All that an MPS file says, in the file's order and with every N row.</summary>
internal sealed class MpsCore(string path)
{
    public string Path { get; } = path;

    public string Name { get; set; } = "";

    public Sense Sense { get; set; }

    /// <summary>The row that OBJNAME gives, else the first N row, else -1.</summary>
    public int Objective { get; set; } = -1;

    /// <summary>Whether OBJNAME chose the objective.</summary>
    public bool ObjectiveIsNamed { get; set; }

    public NameTable RowNames { get; } = new();

    public NameTable ColumnNames { get; } = new();

    public List<MpsRow> Rows { get; } = [];

    public List<Column> Columns { get; } = [];

    public Dictionary<(int Row, int Column), MpsEntry> Entries { get; } = [];

    /// <summary>The names of the RHS sets; a stoch file may use them.</summary>
    public NameTable RhsSets { get; } = new();

    public NameTable RangeSets { get; } = new();

    public List<string> Warnings { get; } = [];

    /// <summary>The N rows, the objective among them.</summary>
    public IEnumerable<int> FreeRows => Enumerable.Range(0, Rows.Count).Where(row => Rows[row].Type == RowType.Free);

    public bool HasName(ReadOnlySpan<char> name) => RowNames.Contains(name) || ColumnNames.Contains(name);

    /// <summary>What a reader that takes a single objective must tell its user.</summary>
    public IEnumerable<string> ObjectiveWarnings()
    {
        if (Objective < 0)
            yield return $"{Path}: there is no N row, so the objective is zero and any feasible point is optimal.";
        else if (!ObjectiveIsNamed && FreeRows.Skip(1).Any())
            yield return $"{Path}: only the first N row, {Cards.Quote(RowNames[Objective])}, is optimised. OBJNAME chooses another.";
    }
}
