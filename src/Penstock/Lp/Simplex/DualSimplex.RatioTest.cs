using System.Numerics;
using System.Runtime.CompilerServices;

namespace Penstock.Lp.Simplex;

// The bound-flipping ratio test, with Harris tolerances.
internal sealed unsafe partial class DualSimplex<T>
{
    // By candidate: its breakpoint, one over its entry, the dual step at which it meets the next, and the step that tolerance allows.
    private readonly int* _points;
    private readonly double* _inverses, _ratios, _reaches;
    private readonly Flip* _flips;
    private double _pivotThreshold;

    // The outcome of the last test.
    private int _flipCount, _entering, _enteringPoint;
    private double _dualStep;

    /// <summary>Passes breakpoints for as long as the row stays infeasible, and returns whether a variable can enter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool RatioTest(double excess)
    {
        int count = Kernels<T>.Candidates(_pivotRow, _price, _down, _up, _pivotThreshold, _gaps, _list, _n + PaddedRows);
        double* ratios = _ratios, reaches = _reaches, inverses = _inverses;
        int* list = _list, points = _points;
        for (nint c = 0; c < count; c++)
        {
            nint j = list[c];
            ratios[c] = _gaps[j];
            inverses[c] = _pivotRow[j];
            points[c] = _at[j];
        }

        int flips = 0;
        double chosenSize = 0, reach = Kernels<T>.Aim(ratios, inverses, reaches, count);
        for (; reach < double.PositiveInfinity; reach = Kernels<T>.Least(reaches, count))
        {
            // The group is all breakpoints within tolerance of the nearest. Its largest pivot enters, or all of it is passed.
            double size = 0, step = 0;
            int before = flips, entering = 0, point = 0;
            for (nint first = 0; first < count; first += 64)
            {
                for (ulong found = Kernels<T>.AtMost(ratios + first, reach, Math.Min(count - first, 64)); found != 0; found &= found - 1)
                {
                    nint c = first + BitOperations.TrailingZeroCount(found);
                    int j = list[c], at = points[c];
                    double entry = _pivotRow[j];
                    if (Math.Abs(entry) > size)
                        (size, step, entering, point) = (Math.Abs(entry), ratios[c], j, at);
                    int isUp = entry > 0 ? 1 : 0;
                    Piece* segment = _pieces + at + isUp - 1;
                    excess -= Math.Abs(entry) * (segment->Upper - segment->Lower);
                    points[c] = at += (2 * isUp) - 1;
                    _flips[flips++] = new Flip(j, at);
                    double gap = isUp != 0 ? _pieces[at].Up - _price[j] : _price[j] - _pieces[at].Down;
                    ratios[c] = gap * inverses[c];
                    reaches[c] = double.MaxNative(gap + Tolerances.Dual, Tolerances.LeastGap) * inverses[c];
                }
            }

            // A longer step is not worth a far smaller pivot.
            if (size >= double.MinNative(1e-3 * chosenSize, 1e-2))
            {
                (_entering, _enteringPoint, _flipCount) = (entering, point, before);
                (_dualStep, chosenSize) = (double.MaxNative(step, 0), size);
            }

            if (excess <= Tolerances.Primal)
                return true;
        }

        return chosenSize > 0 && excess <= Tolerances.PrimalLimit;
    }

    private readonly record struct Flip(int Variable, int Point);
}
