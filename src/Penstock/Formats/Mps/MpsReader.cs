using Penstock.Modeling;

namespace Penstock.Formats.Mps;

/// <summary>Reads an MPS file as a model of one node.</summary>
internal static class MpsReader
{
    /// <summary>Whether a file with no telling suffix has the two sections that every MPS file has.</summary>
    public static bool Recognizes(ReadOnlySpan<byte> text) =>
        text.IndexOf("ROWS"u8) >= 0 && text.IndexOf("COLUMNS"u8) >= 0 || text.IndexOf("rows"u8) >= 0 && text.IndexOf("columns"u8) >= 0;

    public static PolicyGraph Read(string path, ReadOnlyMemory<byte> text)
    {
        MpsCore core = MpsParser.Parse(path, text);
        var assembler = new StageAssembler(path, ["1"]);
        foreach (Column column in core.Columns)
            assembler.AddColumn(0, column);
        int[] rows = [.. core.Rows.Select((row, index) =>
            row.Type == RowType.Free ? -1 : assembler.AddRow(0, row.ToRow(core.RowNames[index])))];
        foreach (((int row, int column), MpsEntry entry) in core.Entries)
        {
            if (row == core.Objective)
                assembler.AddCost(0, column, entry.Value);
            else if (rows[row] >= 0)
                assembler.AddTerm(rows[row], column, entry.Value);
        }

        if (core.Objective >= 0)
            assembler.AddCost(0, StageAssembler.Constant, -core.Rows[core.Objective].Rhs);
        var node = new Node("1", assembler.Build().Subproblems[0], OutcomeSet.Certain, []);
        return new PolicyGraph(core.Sense, [], [], [new Arc(0, 1)], [node])
        {
            Name = core.Name,
            Warnings = [.. core.Warnings, .. core.ObjectiveWarnings()],
        };
    }
}
