using Parquet;
using Parquet.Schema;

namespace Penstock.Cli.Tables;

/// <summary>The rows of <see cref="CsvSteps"/> as Parquet. Only one row group is held at a time.</summary>
internal sealed class ParquetSteps : IStepWriter
{
    private const int MostRows = 1 << 16, LeastRows = 1 << 10, MostCells = 1 << 21;
    private readonly DataField path = new DataField<int>(StepTable.Path), step = new DataField<int>(StepTable.Step);
    private readonly DataField scenario = new DataField<string>(StepTable.Scenario), node = new DataField<string>(StepTable.Node);
    private readonly DataField[] figures;
    private readonly ParquetWriter writer;
    private readonly StepTable table;
    private readonly string[]? scenarios;
    private readonly int[] paths, steps;
    private readonly string[] nodes;
    private readonly double?[][] cells;
    private int rows;

    public ParquetSteps(Stream stream, StepTable table, string[]? scenarios)
    {
        (this.table, this.scenarios) = (table, scenarios);
        int capacity = Math.Clamp(MostCells / (table.Columns.Length + 1), LeastRows, MostRows);
        (paths, steps, nodes) = (new int[capacity], new int[capacity], new string[capacity]);
        cells = Array.ConvertAll(table.Columns, _ => new double?[capacity]);
        figures = Array.ConvertAll(table.Columns, column => (DataField)new DataField<double?>(column.Title));
        Field[] label = scenarios is null ? [] : [scenario];
        Field[] fields = [path, .. label, step, node, .. figures];
        writer = ParquetWriter.CreateAsync(new ParquetSchema(fields), stream).GetAwaiter().GetResult();
    }

    public void Write(SimulationStep step)
    {
        (paths[rows], steps[rows], nodes[rows]) = (step.Path + 1, step.Step + 1, step.NodeName);
        int[] places = table.Places(step.Layout);
        for (int c = 0; c < places.Length; c++)
            cells[c][rows] = places[c] < 0 ? null : step.Record[places[c]];
        if (++rows == paths.Length)
            WriteGroup().GetAwaiter().GetResult();
    }

    public void Finish(int paths)
    {
        if (rows > 0)
            WriteGroup().GetAwaiter().GetResult();
    }

    public void Dispose() => writer.DisposeAsync().AsTask().GetAwaiter().GetResult();

    private async Task WriteGroup()
    {
        using ParquetRowGroupWriter group = writer.CreateRowGroup();
        await group.WriteAsync(path, new ReadOnlyMemory<int>(paths, 0, rows)).ConfigureAwait(false);
        if (scenarios is not null)
            await group.WriteAsync(scenario, Array.ConvertAll(paths[..rows], number => scenarios[number - 1])).ConfigureAwait(false);
        await group.WriteAsync(step, new ReadOnlyMemory<int>(steps, 0, rows)).ConfigureAwait(false);
        await group.WriteAsync(node, nodes[..rows]).ConfigureAwait(false);
        for (int c = 0; c < figures.Length; c++)
            await group.WriteAsync<double>(figures[c], new ReadOnlyMemory<double?>(cells[c], 0, rows)).ConfigureAwait(false);
        rows = 0;
    }
}
