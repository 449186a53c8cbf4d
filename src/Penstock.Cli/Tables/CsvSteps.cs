using System.Globalization;
using System.Text;
using nietras.SeparatedValues;

namespace Penstock.Cli.Tables;

/// <summary>Streams the steps of a simulation to a file, in path order.</summary>
internal interface IStepWriter : IDisposable
{
    void Write(SimulationStep step);

    /// <summary>Writes whatever is still held, after the last step of so many paths.</summary>
    void Finish(int paths);
}

/// <summary>A row for each step, with every digit of every number.</summary>
internal sealed class CsvSteps : IStepWriter
{
    // The full-width forms count in East Asian locales.
    private const string FormulaStarts = "=+-@\uff1d\uff0b\uff0d\uff20";
    private readonly SepWriter writer;
    private readonly StepTable table;
    private readonly string[]? scenarios;
    private readonly string[] nodes;

    public CsvSteps(Stream stream, StepTable table, PolicyGraph model, string[]? scenarios)
    {
        (this.table, this.scenarios) = (table, scenarios?.Select(AsText).ToArray());
        nodes = Array.ConvertAll(model.Nodes, node => AsText(node.Name));
        var options = new SepWriterOptions(new Sep(',')) { WriteHeader = false, Escape = true, CultureInfo = CultureInfo.InvariantCulture };
        writer = options.To(new StreamWriter(stream, bufferSize: 1 << 16) { NewLine = "\n" });
        string[] label = scenarios is null ? [] : [StepTable.Scenario];
        string[] titles = [StepTable.Path, .. label, StepTable.Step, StepTable.Node, .. table.Columns.Select(column => column.Title)];
        using SepWriter.Row row = writer.NewRow();
        for (int c = 0; c < titles.Length; c++)
            row[c].Set(AsText(titles[c]));
    }

    /// <summary>
    /// Puts an apostrophe before whatever a spreadsheet would take for a formula: at the start, and wherever one that splits
    /// at semicolons or tabs would start a cell.
    /// </summary>
    public static string AsText(string name)
    {
        var text = new StringBuilder(name.Length);
        for (int at = 0; at < name.Length; at++)
        {
            bool startsCell = at == 0 || name[at - 1] is ';' or '\t' or '\r' or '\n';
            if (startsCell && name.AsSpan(at).TrimStart().TrimStart('"') is [char first, ..] && FormulaStarts.Contains(first))
                text.Append('\'');
            text.Append(name[at]);
        }

        return text.ToString();
    }

    public void Write(SimulationStep step)
    {
        using SepWriter.Row row = writer.NewRow();
        int c = 0;
        row[c++].Format(step.Path + 1);
        if (scenarios is not null)
            row[c++].Set(scenarios[step.Path]);
        row[c++].Format(step.Step + 1);
        row[c++].Set(nodes[step.Node]);
        foreach (int place in table.Places(step.Layout))
        {
            if (place < 0)
                row[c++].Set("");
            else
                row[c++].Format(step.Record[place]);
        }
    }

    public void Finish(int paths) => writer.Flush();

    public void Dispose() => writer.Dispose();
}
