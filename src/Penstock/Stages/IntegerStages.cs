using Penstock.Lp;
using Penstock.Lp.Branching;
using Penstock.Lp.Highs;
using Penstock.Modeling;

namespace Penstock.Stages;

/// <summary>What compiling a stage adds for its integer variables.</summary>
internal static class IntegerStages
{
    // About as long as HiGHS takes over a search of a small stage.
    private const int MostNodes = 2000;

    /// <summary>Marks the integer columns, draws their bounds in to whole numbers, and shrinks needlessly big coefficients.</summary>
    public static LinearProgram Mark(LinearProgram program, Subproblem source)
    {
        if (!source.HasIntegers())
            return program;
        int[] integers = [.. Enumerable.Range(0, source.Columns.Length).Where(j => source.Columns[j].IsInteger)];
        HighsLibrary.Require();
        (double[] lower, double[] upper) = ([.. program.ColumnLower], [.. program.ColumnUpper]);
        foreach (int j in integers)
            (lower[j], upper[j]) = WholeBounds(source.Columns[j]);
        return BigCoefficients.TightenFixed(
            program with { IntegerColumns = integers, ColumnLower = lower, ColumnUpper = upper },
            [.. source.Terms.Where(term => term.IsRandom || term.Kind is not (Operand.Column or Operand.One)).Select(term => term.Row)]);
    }

    /// <summary>The least and the greatest whole value of a column.</summary>
    public static (double Lower, double Upper) WholeBounds(Column column) =>
        (Math.Ceiling(LpBound.Widen(column.Lower) - 1e-9) + 0.0, Math.Floor(LpBound.Widen(column.Upper) + 1e-9));

    /// <summary>What the user must know of a coefficient that is too big, or null.</summary>
    public static string? Warning(Stage stage)
    {
        Subproblem source = stage.Source;
        string RowName(int i) => source.Rows[i].Name is "" ? FormattableString.Invariant($"#{i + 1}") : source.Rows[i].Name;
        return BigCoefficients.Warning(
            new(stage.Program, j => source.Columns[j].Name, RowName) { IntegerColumns = stage.Program.IntegerColumns }, stage.Scaling);
    }

    /// <summary>A solver that keeps the stage's integers whole, on top of one of its relaxation.</summary>
    /// <remarks>Beside a coefficient that is too big, HiGHS's search discards solutions unnoticed, so ours goes first.</remarks>
    public static LpSolver Solver(Stage stage, LpSolver relaxation, Interruption interruption) =>
        new IntegerSolver(relaxation, stage.Scaling, stage.UsesHighs && Warning(stage) is null ? 0 : MostNodes, interruption);
}
