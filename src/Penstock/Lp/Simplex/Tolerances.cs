namespace Penstock.Lp.Simplex;

/// <summary>The simplex's tolerances, in scaled units, where the smaller values and costs of a program are about one.</summary>
internal static class Tolerances
{
    /// <summary>The bound violation that makes a basic variable leave.</summary>
    public const double Primal = 1e-9;

    /// <summary>The violation that is still accepted when no pivot can remove it.</summary>
    public const double PrimalLimit = 1e-7;

    /// <summary>The cost from which a violation is also weighed by what it earns, and how much that may be.</summary>
    public const double Steep = 1 << 12, Unearned = 1e-8;

    /// <summary>The share of a quantity's own size that is put down to rounding.</summary>
    public const double Rounding = 1e-12;

    /// <summary>How far the ratio test may overstep a breakpoint to reach a larger pivot (Harris).</summary>
    public const double Dual = 1e-9;

    /// <summary>The gap that a breakpoint counts as having if it was overstepped by more than that already.</summary>
    public const double LeastGap = 0.01 * Dual;

    /// <summary>The dual violation that a finished solve may keep, and the one that it may keep after several attempts.</summary>
    public const double DualCheck = 1e-8, DualLimit = 1e-7;

    /// <summary>Entries of the pivot row below this count as zero.</summary>
    public const double Pivot = 1e-9;

    /// <summary>Entries of the pivot row below this count as zero even in a proof of infeasibility.</summary>
    public const double RayEntry = 1e-11;

    /// <summary>A pivot below this is only taken from fresh factors.</summary>
    public const double SmallPivot = 1e-6;
}
