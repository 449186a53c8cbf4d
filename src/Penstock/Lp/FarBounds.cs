using Penstock.Numerics;

namespace Penstock.Lp;

/// <summary>
/// Finite bounds that stand for none, such as 1e12 on a trade. A solution that rests on one, as when it buys and sells that much at
/// no cost, is a difference of huge numbers and has lost the digits of everything else.
/// </summary>
internal static class FarBounds
{
    /// <summary>From this size on, in scaled units, rounding comes near the solvers' tolerances.</summary>
    public const double Far = 1 << 20;

    /// <summary>The columns and rows (counted after the columns) that have such a bound. Beside epsilons it may well be real.</summary>
    public static int[] Of(LinearProgram program, Scaling scaling)
    {
        int n = program.ColumnCount;
        return Indices.Where(n + program.RowCount, at => !scaling.RestsOnEpsilons(at) && (at < n
            ? IsFar(-program.ColumnLower[at], scaling.Column[at]) || IsFar(program.ColumnUpper[at], scaling.Column[at])
            : IsFar(-program.RowLower[at - n], 1 / scaling.Row[at - n]) || IsFar(program.RowUpper[at - n], 1 / scaling.Row[at - n])));
    }

    /// <summary>The program without its far bounds, or null if it has none. Integers keep theirs, so that a search ends.</summary>
    public static LinearProgram? Drop(LinearProgram program, int[] integers, Scaling? scaling = null)
    {
        if (!program.ColumnUpper.Concat(program.RowUpper).Concat(program.ColumnLower.Concat(program.RowLower).Select(lower => -lower))
            .Any(upper => IsFar(upper, 0)))
        {
            return null;
        }

        scaling ??= new Scaling(program);
        int n = program.ColumnCount;
        double[] lower = [.. program.ColumnLower, .. program.RowLower], upper = [.. program.ColumnUpper, .. program.RowUpper];
        int[] far = [.. Of(program, scaling).Except(integers)];
        foreach (int at in far)
        {
            double unit = at < n ? scaling.Column[at] : 1 / scaling.Row[at - n];
            lower[at] = IsFar(-lower[at], unit) ? double.NegativeInfinity : lower[at];
            upper[at] = IsFar(upper[at], unit) ? double.PositiveInfinity : upper[at];
        }

        return far.Length == 0 ? null
            : program with { ColumnLower = lower[..n], ColumnUpper = upper[..n], RowLower = lower[n..], RowUpper = upper[n..] };
    }

    /// <summary>Whether a solution of what <see cref="Drop"/> returned keeps to the bounds that were dropped.</summary>
    public static bool Hold(LinearProgram program, LinearProgram open, double[] values)
    {
        double Activity(int i) => Enumerable.Range(program.RowStart[i], program.RowStart[i + 1] - program.RowStart[i])
            .Sum(e => program.EntryValue[e] * values[program.EntryColumn[e]]);
        return AreBelow(program.ColumnUpper, open.ColumnUpper, 1, j => values[j]) && AreBelow(program.RowUpper, open.RowUpper, 1, Activity)
            && AreBelow(program.ColumnLower, open.ColumnLower, -1, j => values[j])
            && AreBelow(program.RowLower, open.RowLower, -1, Activity);

        static bool AreBelow(double[] bounds, double[] kept, double sign, Func<int, double> value) =>
            Enumerable.Range(0, bounds.Length).All(at => bounds[at] == kept[at] || sign * value(at) <= sign * bounds[at]);
    }

    /// <summary>Whether an upper bound, or a size, is far for a quantity of the given scale.</summary>
    public static bool IsFar(double upper, double unit) =>
        upper is > 2 * Scaling.LargestTrueBound and < LinearProgram.Infinite && upper > Far * unit;
}
