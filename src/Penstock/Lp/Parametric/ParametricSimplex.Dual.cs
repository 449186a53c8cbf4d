using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;

namespace Penstock.Lp.Parametric;

// Dual pivots, which reach a feasible point from any basis. They steer by perturbed reduced costs that are made dual feasible by
// decree, so they need no phase one and do not cycle; primal pivots then put right what that left.
internal sealed unsafe partial class ParametricSimplex
{
    private const double Perturbation = 1e-7, WidestFlip = 1e6;

    private long PivotLimit => 10_000 + (50L * (_n + _capacity));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Violation(nint j) =>
        double.MaxNative(_lower[j] - _value[j], _value[j] - _upper[j]) - (Tolerances.Rounding * Math.Abs(_value[j]));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus RestoreFeasibility()
    {
        if (MostInfeasible() < 0)
            return LpStatus.Optimal;
        SetGuide();
        for (long left = PivotLimit; left > 0; left--)
        {
            Refresh();
            int position = MostInfeasible();
            if (position < 0)
                return LpStatus.Optimal;
            int leaving = _head[position];
            bool isAbove = _value[leaving] > _upper[leaving];
            ComputePivotRow(position);
            int entering = DualRatioTest(isAbove ? 1 : -1);
            if ((entering < 0 || Math.Abs(_pivotRow[entering]) < Tolerances.SmallPivot) && Violation(leaving) <= Concession)
            {
                (isAbove ? _upper : _lower)[leaving] = _value[leaving];
                continue;
            }

            if (entering < 0)
            {
                if (_updates == 0)
                    return Refute(leaving, isAbove ? 1 : -1);
                _needsFactor = true;
                continue;
            }

            ComputeColumn(entering);
            if (!IsPivotSound(position, entering))
                continue;
            if (_guide[entering] * _pivotRow[entering] * (isAbove ? 1 : -1) < 0)
                _guide[entering] = 0;
            Eliminate(_guide, entering, leaving);
            _guide[leaving] += (isAbove ? -1 : 1) * Perturbation * _random.NextDouble();
            Move(entering, (_value[leaving] - (isAbove ? _upper : _lower)[leaving]) / _column[position]);
            Exchange(position, entering, isAbove);
        }

        return LpStatus.Failed;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetGuide()
    {
        bool hasFlipped = false;
        for (int j = 0; j < Variables; j++)
        {
            _guide[j] = 0;
            if (_freedom[j] is not (CanRise or CanFall))
                continue;
            double reduced = Reduced(j);
            if (IsAttractive(j, reduced, Tolerances.DualLimit) && _upper[j] - _lower[j] < WidestFlip)
            {
                Rest(j, atUpper: reduced < 0);
                hasFlipped = true;
            }

            _guide[j] = (_freedom[j] == CanRise ? 1 : -1) * (Math.Abs(reduced) + (Perturbation * (1 + _random.NextDouble())));
        }

        if (hasFlipped)
            ComputeValues();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int MostInfeasible()
    {
        int best = -1;
        double score = 0;
        for (int p = 0; p < _rows; p++)
        {
            double violation = Violation(_head[p]);
            if (violation > Tolerance && (best < 0 || violation * violation > score * _edge[p]))
                (best, score) = (p, violation * violation / _edge[p]);
        }

        return best;
    }

    // Harris: the largest pivot among the breakpoints that lie within tolerance of the nearest.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int DualRatioTest(double sign)
    {
        int count = 0, best = -1;
        double reach = double.PositiveInfinity, size = 0;
        for (int j = 0, end = Variables; j < end; j++)
        {
            double entry = sign * _pivotRow[j];
            if (!IsAttractive(j, -entry, Tolerance))
                continue;
            _list[count++] = j;
            reach = double.MinNative(reach, (double.MaxNative(entry > 0 ? _guide[j] : -_guide[j], 0) + _dualTolerance) / Math.Abs(entry));
        }

        for (int c = 0; c < count; c++)
        {
            int j = _list[c];
            if (Math.Abs(_pivotRow[j]) > size && _guide[j] / (sign * _pivotRow[j]) <= reach)
                (best, size) = (j, Math.Abs(_pivotRow[j]));
        }

        return best;
    }

    // The pivot row times the variables is zero at any solution, and the bounds keep it away from that.
    private LpStatus Refute(int leaving, double sign)
    {
        for (int j = 0; j < Variables; j++)
            _guide[j] = _position[j] < 0 || j == leaving ? -sign * _pivotRow[j] : 0;
        return LpStatus.Infeasible;
    }
}
