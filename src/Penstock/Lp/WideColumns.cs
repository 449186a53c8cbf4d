using Penstock.Numerics;

namespace Penstock.Lp;

/// <summary>
/// A net under the scaling. The dual tolerance assumes that no column can move far, so where one can, a reduced cost of the wrong
/// sign is weighed by the column's range before an optimum is believed. A well-scaled program has no such column.
/// </summary>
internal static class WideColumns
{
    private const double Wide = 1 << 16, Rounding = 1e-11, Share = 1e-7;

    /// <summary>The columns whose range is wide in scaled units and may be real.</summary>
    public static int[] Of(LinearProgram program, Scaling scaling) =>
        Indices.Where(program.ColumnCount, j =>
            program.ColumnUpper[j] - program.ColumnLower[j] is < LinearProgram.Infinite and var range
            && range > Wide * scaling.Column[j] && (range <= 2 * Scaling.LargestTrueBound || scaling.RestsOnEpsilons(j)));

    /// <summary>The columns and rows (counted after the columns) that can move along with a wide column scaled by epsilons.</summary>
    public static int[] Carried(LinearProgram program, Scaling scaling, int[] wide)
    {
        HashSet<int> blocks = [.. Array.ConvertAll(Array.FindAll(wide, scaling.RestsOnEpsilons), scaling.BlockOf)];
        return Indices.Where(blocks.Count > 0 ? program.ColumnCount + program.RowCount : 0, at => blocks.Contains(scaling.BlockOf(at)));
    }

    /// <summary>Whether a cost that falls at some rate over a distance is too much to pass up. All is in scaled units.</summary>
    public static bool Matters(double rate, double distance, double objective) =>
        rate > Rounding && double.IsFinite(distance) && rate * distance > Share * (1 + Math.Abs(objective));
}
