using System.Runtime.CompilerServices;
using Penstock.Lp.Simplex;

namespace Penstock.Lp.Parametric;

/// <summary>What the next parametric pivot would do.</summary>
internal enum Step
{
    /// <summary>It changes the basis and not the point.</summary>
    Stay,

    /// <summary>It leads to another point.</summary>
    Move,

    /// <summary>Nothing blocks it: the objective that the sweep heads for is unbounded.</summary>
    Ray,

    /// <summary>There is none: the basis is optimal up to the last weight.</summary>
    End,

    /// <summary>Fresh factors show that rounding has spoilt the basis. The current weight must be solved again.</summary>
    Lost,
}

// Primal pivots: those that optimise one weight, and the parametric ones, which are proposed first and made only if the caller agrees.
internal sealed unsafe partial class ParametricSimplex
{
    private const int MostLosses = 50;
    private int _entering, _leavingPosition, _stalls, _losses;
    private double _direction, _length, _lostAt = double.NaN;
    private bool _isUnchecked;

    /// <summary>
    /// Finds the next weight at which the basis stops being optimal, makes it the <see cref="Weight"/>, and prepares the pivot there.
    /// </summary>
    /// <param name="isRising">Whether the sweep heads for weight one, the first objective, and not for zero.</param>
    public Step Propose(bool isRising)
    {
        while (true)
        {
            Refresh();
            if (_isUnchecked && !IsStillOptimal())
            {
                (_losses, _lostAt) = (Math.Abs(_lostAt - Weight) <= 1e-6 * Weight * (1 - Weight) ? _losses + 1 : 0, Weight);
                if (_losses > 1)
                    Loosen();
                return _losses < MostLosses ? Step.Lost : throw Stuck();
            }

            if (!ChooseBreakpoint(isRising))
                return Step.End;
            PrimalRatioTest();
            if (double.IsFinite(_length))
                return _stalls > PivotLimit ? throw Stuck() : _length > 0 ? Step.Move : Step.Stay;
            if (_updates == 0)
                return Step.Ray;
            _needsFactor = true;
        }
    }

    /// <summary>Writes the first columns of the point that the proposed step leads to, or of its direction if it is a ray.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void GetProposal(Span<double> values)
    {
        bool isRay = !double.IsFinite(_length);
        double change = isRay ? _direction : _direction * _length;
        for (int j = 0; j < values.Length; j++)
            values[j] = (isRay ? 0 : _value[j]) + (_position[j] >= 0 ? -change * _column[_position[j]] : j == _entering ? change : 0);
    }

    /// <summary>Takes the proposed step. It returns false, and stays, if the factors must be renewed first.</summary>
    public bool Commit()
    {
        int position = _leavingPosition;
        if (position >= 0)
        {
            ComputePivotRow(position);
            if (!IsPivotSound(position, _entering))
                return false;
        }

        if (_length > 0)
            (_stalls, _hasProgressed) = (0, true);
        else
            MoveNudges();
        Move(_entering, _direction * _length);
        if (position >= 0)
            Exchange(position, _entering, atUpper: _direction * _column[position] < 0);
        else
            Rest(_entering, atUpper: _direction > 0);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsStillOptimal()
    {
        _isUnchecked = false;
        for (int j = 0; j < Variables; j++)
        {
            if (_position[j] >= 0 ? !(Violation(j) <= Tolerances.PrimalLimit + (10 * Tolerance)) : Improves(j, Tolerances.DualLimit))
                return false;
        }

        return true;
    }

    // Two large reduced costs may cancel, and leave only their rounding.
    private bool Improves(nint j, double margin) => IsAttractive(
        j, Reduced(j), margin + _dualTolerance + (Tolerances.Rounding * Math.Min(Math.Abs(_reduced1[j]), Math.Abs(_reduced2[j]))));

    // Data of few digits leave entries that should be zero just above a tight tolerance, and pivots on them wreck the basis.
    private void Loosen()
    {
        Tolerance = Math.Min(10 * Tolerance, Tolerances.PrimalLimit);
        _needsFactor = true;
    }

    // The primal simplex with Devex pricing, whose reference weights borrow the guide.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Improve()
    {
        new Span<double>(_guide, Variables).Fill(1);
        for (long left = PivotLimit; left > 0; left--)
        {
            Refresh();
            double score = 0;
            for (int j = 0, end = Variables; j < end; j++)
            {
                double reduced = Reduced(j);
                if (IsAttractive(j, reduced, _dualTolerance) && reduced * reduced > score * _guide[j] && Improves(j, 0))
                    (_entering, _direction, score) = (j, reduced < 0 ? 1 : -1, reduced * reduced / _guide[j]);
            }

            if (score == 0)
                return IsStillOptimal() ? LpStatus.Optimal : LpStatus.Failed;
            PrimalRatioTest();
            if (!double.IsFinite(_length))
            {
                if (_updates == 0)
                    return LpStatus.Unbounded;
                _needsFactor = true;
            }
            else if (Commit() && _leavingPosition >= 0)
            {
                double reference = double.MinNative(_guide[_entering] / (_pivotRow[_entering] * _pivotRow[_entering]), 1e12);
                for (nint j = 0, end = Variables; j < end; j++)
                    _guide[j] = double.MaxNative(_guide[j], reference * _pivotRow[j] * _pivotRow[j]);
            }
        }

        return LpStatus.Failed;
    }

    // A ratio test on the weight: each variable that would improve the far objective breaks even at some distance from that end.
    // Among those within tolerance of the farthest, the one whose reduced cost falls fastest enters.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool ChooseBreakpoint(bool isRising)
    {
        double* far = isRising ? _reduced1 : _reduced2, near = isRising ? _reduced2 : _reduced1;
        double distance = isRising ? 1 - Weight : Weight, reach = 0, steepest = 0, next = 0;
        int count = 0;
        for (int j = 0, end = Variables; j < end; j++)
        {
            _list[count] = j;
            count += IsAttractive(j, far[j], _dualTolerance) ? 1 : 0;
        }

        for (int c = 0; c < count; c++)
        {
            int j = _list[c];
            double gain = Math.Abs(far[j]), rate = gain + double.MaxNative(far[j] < 0 ? near[j] : -near[j], 0);
            if (gain - _dualTolerance > reach * rate)
                reach = (gain - _dualTolerance) / rate;
        }

        reach = Math.Min(reach, distance);
        for (int c = 0; c < count; c++)
        {
            int j = _list[c];
            double gain = Math.Abs(far[j]), rate = gain + double.MaxNative(far[j] < 0 ? near[j] : -near[j], 0);
            if (rate > steepest && gain >= reach * rate * (1 - 1e-15))
                (_entering, _direction, steepest, next) = (j, far[j] < 0 ? 1 : -1, rate, gain / rate);
        }

        _hasProgressed |= next < distance - Tolerances.DualLimit;
        if (next < distance)
            Weight = isRising ? 1 - next : next;
        return steepest > 0;
    }

    // Harris's two passes. A basic variable that is within tolerance of its bound leaves without a step.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PrimalRatioTest()
    {
        ComputeColumn(_entering);
        double range = _direction > 0 ? _upper[_entering] - _value[_entering] : _value[_entering] - _lower[_entering];
        double reach = double.PositiveInfinity, size = 0;
        int count = 0;
        for (int p = 0; p < _rows; p++)
        {
            double entry = Math.Abs(_column[p]);
            if (!(entry > Tolerance) || Room(p) is double.PositiveInfinity)
                continue;
            _list[count++] = p;
            reach = double.MinNative(reach, double.MaxNative(Room(p) + Tolerance, 0.01 * Tolerance) / entry);
        }

        (_leavingPosition, _length) = (-1, Math.Max(range, 0));
        if (range <= reach)
            return;
        for (int c = 0; c < count; c++)
        {
            double entry = Math.Abs(_column[_list[c]]);
            if (entry > size && Room(_list[c]) <= reach * entry)
                (_leavingPosition, size) = (_list[c], entry);
        }

        double room = Room(_leavingPosition);
        _length = room > Tolerance ? room / size : 0;
        if (_length == 0)
            BreakTie(count, size);
    }

    /// <summary>How far a basic variable can go before its bound, the way that the entering one drives it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Room(nint p) => _direction * _column[p] > 0 ? _value[_head[p]] - _lower[_head[p]] : _upper[_head[p]] - _value[_head[p]];

    // At a degenerate point each basic variable is thought of as an infinitesimal, random way inside its bound, and the ratio test is
    // made on those nudges. Every pivot then makes progress in them, so none is repeated, and the true values are never perturbed.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BreakTie(int count, double largest)
    {
        if (_stalls == 0)
            new Span<double>(_nudge, _rows).Clear();
        double least = double.PositiveInfinity;
        for (int c = 0; c < count; c++)
        {
            int p = _list[c];
            double rate = _direction * _column[p];
            if (Math.Abs(rate) < 1e-3 * largest || Room(p) > Tolerance)
                continue;
            if (_lower[_head[p]] == _upper[_head[p]])
                _nudge[p] = 0;
            else if (!(_nudge[p] * rate > 0))
                _nudge[p] = Math.CopySign(1 + _random.NextDouble(), rate);
            if (_nudge[p] / rate < least)
                (_leavingPosition, least) = (p, _nudge[p] / rate);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveNudges()
    {
        if (_leavingPosition < 0)
            return;
        if (_stalls++ == 0)
        {
            for (nint p = 0; p < _rows; p++)
            {
                int j = _head[p];
                if (_nudge[p] == 0 && _lower[j] < _upper[j])
                    _nudge[p] = (_value[j] - _lower[j] <= _upper[j] - _value[j] ? 1 : -1) * (1 + _random.NextDouble());
            }
        }

        double change = _nudge[_leavingPosition] / _column[_leavingPosition];
        for (nint p = 0; p < _rows; p++)
            _nudge[p] -= change * _column[p];
        _nudge[_leavingPosition] = change;
    }
}
