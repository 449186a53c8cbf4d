using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;

namespace Penstock.Lp.Parametric;

/// <summary>constant + entries·(states, θ1, θ2) ≤ 0, scaled so that the simplex's tolerance suits it.</summary>
internal sealed class Cut
{
    public Cut(double[] entries, double constant, double? weight, double thetaUnit)
    {
        double largest = 0;
        foreach (double entry in entries)
            largest = double.MaxNative(largest, Math.Abs(entry));

        // A steep optimality cut is only scaled half way, or its tolerance would be a large error in the thetas.
        double size = weight is null ? largest : Math.Sqrt(largest * thetaUnit),
            scale = size > 0 ? Scaling.PowerOfTwo(-Math.Log2(size)) : 1;
        for (int k = 0; k < entries.Length; k++)
            entries[k] = Math.Abs(entries[k]) > 1e-14 * largest ? entries[k] * scale : 0;
        (Entries, Constant, Weight) = (entries, constant * scale, weight);
    }

    public double[] Entries { get; }

    public double Constant { get; }

    /// <summary>The weight of an optimality cut; null for a feasibility cut.</summary>
    public double? Weight { get; }

    /// <summary>Whether it is a row of the simplex.</summary>
    public bool IsHeld { get; set; }

    /// <summary>When it last became a row or stopped binding, by the simplex's clock.</summary>
    public long LastUse { get; set; }

    /// <summary>By how much a point violates the cut, or how fast a ray comes to, beyond what rounding explains.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Violation(ReadOnlySpan<double> point, bool isRay, out double rounding)
    {
        double sum = isRay ? 0 : Constant, size = Math.Abs(sum);
        for (int k = 0; k < Entries.Length; k++)
            (sum, size) = (sum + (Entries[k] * point[k]), size + Math.Abs(Entries[k] * point[k]));
        rounding = 2 * Tolerances.Rounding * size;
        return sum;
    }
}
