namespace Penstock.Lp;

/// <summary>The rule for bounds that stand for none.</summary>
internal static class LpBound
{
    /// <summary>The bound, or infinity if it reaches <see cref="LinearProgram.Infinite"/>.</summary>
    public static double Widen(double bound) => Math.Abs(bound) >= LinearProgram.Infinite ? bound * double.PositiveInfinity : bound;
}
