using Penstock.Formats.Smps;
using Penstock.Modeling;

namespace Penstock.Formats.Mps;

/// <summary>Reads an MPS file as a model of one node, and its two-objective form.</summary>
internal static class MpsReader
{
    /// <summary>Whether a file with no telling suffix has the two sections that every MPS file has.</summary>
    public static bool Recognizes(ReadOnlySpan<byte> text) =>
        text.IndexOf("ROWS"u8) >= 0 && text.IndexOf("COLUMNS"u8) >= 0 || text.IndexOf("rows"u8) >= 0 && text.IndexOf("columns"u8) >= 0;

    public static PolicyGraph Read(string path, ReadOnlyMemory<byte> text)
    {
        MpsCore core = MpsParser.Parse(path, text);
        core.Warnings.AddRange([.. core.ObjectiveWarnings()]);
        return Assemble(core, OnePeriod(core), second: -1);
    }

    /// <summary>Reads a .mop file, whose two N rows are both objectives. A time file beside it divides it into stages.</summary>
    public static PolicyGraph ReadTwoObjectives(string path, ReadOnlyMemory<byte> text)
    {
        MpsCore core = MpsParser.Parse(path, text);
        int[] others = [.. core.FreeRows.Where(row => row != core.Objective)];
        if (others.Length != 1)
        {
            throw new ModelException(others.Length == 0
                ? $"{path}: a .mop file needs two N rows, one for each objective. Add the second, or name the file .mps."
                : $"{path}: the N row {Cards.Quote(core.RowNames[others[1]])} is a third objective, and only two are supported. " +
                    "Add it to one of the other two, or make it a constraint.");
        }

        return Assemble(core, SmpsFiles.HasTime(path) ? TimeFile.Read(SmpsFiles.FindTime(path), core) : OnePeriod(core), others[0]);
    }

    private static Staging OnePeriod(MpsCore core)
    {
        var periods = new NameTable();
        periods.Add("1");
        return new Staging(periods, new int[core.Rows.Count], new int[core.Columns.Count]);
    }

    private static PolicyGraph Assemble(MpsCore core, Staging staging, int second)
    {
        int[] stages = [.. Enumerable.Range(0, staging.Count)];
        var assembler = new StageAssembler(core.Path, stages.Select(stage => staging.Periods[stage]));
        foreach ((int index, Column column) in core.Columns.Index())
            assembler.AddColumn(staging.ColumnStage[index], column);
        int[] rows = [.. core.Rows.Select((row, index) =>
            row.Type == RowType.Free ? -1 : assembler.AddRow(staging.RowStage[index], row.ToRow(core.RowNames[index])))];
        int[] secondRows = second < 0 ? [] : Array.ConvertAll(stages, stage => assembler.AddRow(stage, Row.OfSecondObjective(core.Sense)));
        foreach (((int row, int column), MpsEntry entry) in core.Entries)
        {
            if (row == core.Objective)
                assembler.AddCost(staging.ColumnStage[column], column, entry.Value);
            else if (row == second)
                assembler.AddTerm(secondRows[staging.ColumnStage[column]], column, entry.Value);
            else if (rows[row] >= 0 && entry.Value != 0)
                assembler.AddTerm(rows[row], staging.InOrder(core, row, column, core.Path, entry.Line), entry.Value);
        }

        if (core.Objective >= 0)
            assembler.AddCost(0, StageAssembler.Constant, -core.Rows[core.Objective].Rhs);
        if (second >= 0)
            assembler.AddTerm(secondRows[0], StageAssembler.Constant, -core.Rows[second].Rhs);
        AssembledStages built = assembler.Build();
        Node[] nodes = Array.ConvertAll(stages, stage => new Node(
            staging.Periods[stage], built.Subproblems[stage], OutcomeSet.Certain,
                stage + 1 < stages.Length ? [new Arc(stage + 1, 1)] : []));
        return new PolicyGraph(core.Sense, built.StateNames, built.InitialState, [new Arc(0, 1)], nodes)
        {
            Name = core.Name,
            Warnings = core.Warnings,
        };
    }
}
