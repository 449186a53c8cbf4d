using Penstock.Extensive;
using Penstock.Formats;
using Penstock.Lp;
using Penstock.Lp.Parametric;

namespace Penstock.Frontier;

/// <summary>
/// A model's extensive form with both objectives minimised, and scaled once for all the exact methods. Each objective has a scale
/// of its own, so that weights between them keep their precision whatever the units.
/// </summary>
internal sealed class WholeProblem
{
    private readonly ExtensiveForm _form;
    private readonly double[] _columnScale, _unit, _constant;

    public WholeProblem(PolicyGraph model)
    {
        _form = ExtensiveForm.Build(model.OnlyObjective(0));
        NamedProgram first = _form.Named, second = ExtensiveForm.Build(model.OnlyObjective(1)).Named;
        LinearProgram given = first.Program;
        var scaling = new Scaling(given);
        (_columnScale, _constant) = (scaling.Column, [first.Constant, second.Constant]);
        _unit = [UnitOf(given.Cost), UnitOf(second.Program.Cost)];

        List<int> columns = new(given.EntryColumn.Length);
        List<double> values = new(given.EntryColumn.Length);
        var starts = new int[given.RowCount + 1];
        for (int i = 0; i < given.RowCount; starts[++i] = values.Count)
        {
            for (int e = given.RowStart[i]; e < given.RowStart[i + 1]; e++)
            {
                if (given.EntryValue[e] == 0)
                    continue;
                columns.Add(given.EntryColumn[e]);
                values.Add(given.EntryValue[e] * scaling.Row[i] * _columnScale[given.EntryColumn[e]]);
            }
        }

        Scaled = new TwoCostProgram(
            new LinearProgram
            {
                Cost = [.. given.Cost.Select((cost, j) => cost * _columnScale[j] / _unit[0])],
                ColumnLower = [.. given.ColumnLower.Select((bound, j) => bound / _columnScale[j])],
                ColumnUpper = [.. given.ColumnUpper.Select((bound, j) => bound / _columnScale[j])],
                RowLower = [.. given.RowLower.Select((bound, i) => bound * scaling.Row[i])],
                RowUpper = [.. given.RowUpper.Select((bound, i) => bound * scaling.Row[i])],
                RowStart = starts,
                EntryColumn = [.. columns],
                EntryValue = [.. values],
            },
            [.. second.Program.Cost.Select((cost, j) => cost * _columnScale[j] / _unit[1])]);
    }

    public TwoCostProgram Scaled { get; }

    /// <summary>How many values a sweep keeps before it keeps only those of the first stage.</summary>
    public long MostValues { get; init; } = long.MaxValue;

    /// <summary>The first stage's columns and rows, which come before all others.</summary>
    public (int Columns, int Rows) FirstStage => _form.FirstStageSize;

    /// <summary>Names a variable or constraint whose bounds cross, if there is one.</summary>
    public string? CrossedBounds()
    {
        LinearProgram program = Scaled.Program;
        int column = Crossed(program.ColumnLower, program.ColumnUpper), row = Crossed(program.RowLower, program.RowUpper);
        return column >= 0 ? $"variable '{ColumnNames()[column]}'" : row >= 0 ? $"constraint '{_form.Named.RowName(row)}'" : null;

        static int Crossed(double[] lower, double[] upper) => Enumerable.Range(0, lower.Length).FirstOrDefault(
            k => !(lower[k] - upper[k] <= Lp.Simplex.Tolerances.Primal), -1);
    }

    /// <summary>A scaled objective value in the user's units, still as a cost.</summary>
    public double Objective(int which, double scaled) => (scaled * _unit[which]) + _constant[which];

    /// <summary>The weight in the user's units that ranks solutions as a scaled one does.</summary>
    public double Weight(double scaled) => scaled * _unit[1] / ((scaled * _unit[1]) + ((1 - scaled) * _unit[0]));

    /// <summary>Turns the first scaled values into the user's, within their bounds.</summary>
    public double[] Unscale(ReadOnlySpan<double> scaled)
    {
        LinearProgram given = _form.Named.Program;
        var values = new double[scaled.Length];
        for (int j = 0; j < values.Length; j++)
            values[j] = double.MinNative(double.MaxNative(scaled[j] * _columnScale[j], given.ColumnLower[j]), given.ColumnUpper[j]) + 0.0;
        return values;
    }

    /// <summary>The extensive form's names, without the tree node's number where a name is the first stage's or occurs once.</summary>
    public string[] ColumnNames()
    {
        string[] full = [.. Enumerable.Range(0, _columnScale.Length).Select(_form.Named.ColumnName)];
        if (_form.FirstStageOutcomes == 1 && !_form.HasLaterStages)
            return full;
        string[] bare = Array.ConvertAll(full, name => name[..name.LastIndexOf('@')]);
        var uses = bare.CountBy(name => name).ToDictionary();
        int certain = _form.FirstStageOutcomes == 1 ? FirstStage.Columns : 0;
        var taken = new UniqueNames();
        return [.. bare.Select((name, j) => taken.Claim(j < certain || uses[name] == 1 ? name : full[j]))];
    }

    // The tolerance must resolve the small costs, and still lie above the rounding in the large ones.
    private double UnitOf(double[] cost)
    {
        double[] sizes = [.. cost.Select((value, j) => Math.Abs(value * _columnScale[j])).Where(size => size > 0)];
        Array.Sort(sizes);
        return sizes.Length == 0 ? 1 : Scaling.PowerOfTwo(Math.Max(Math.Log2(sizes[sizes.Length / 4]), Math.Log2(sizes[^1]) - 20));
    }
}
