using static System.FormattableString;

namespace Penstock.Modeling;

/// <summary>How messages refer to the parts of a subproblem.</summary>
internal static class SubproblemNames
{
    /// <summary>The name of a column or of an incoming state.</summary>
    public static string NameOf(this Subproblem problem, Operand kind, int index) =>
        kind == Operand.Column ? problem.Columns[index].Name : problem.Incoming[index].Name;

    public static string DescribeRow(this Subproblem problem, int row) =>
        row == Term.Objective ? "the objective"
        : row == problem.SecondRow ? "the second objective"
        : problem.Rows[row].Name is "" ? Invariant($"constraint {row + 1} of {problem.Rows.Length}")
        : $"constraint '{problem.Rows[row].Name}'";
}
