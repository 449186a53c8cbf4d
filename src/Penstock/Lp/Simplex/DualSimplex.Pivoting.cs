using System.Runtime.CompilerServices;

namespace Penstock.Lp.Simplex;

// The iterations: steepest-edge pricing, the bound-flipping ratio test with Harris tolerances, and the exchange.
internal sealed unsafe partial class DualSimplex<T>
{
    private const int StallsUntilPerturbation = 30;
    private readonly double* _gaps;
    private readonly int* _list;
    private readonly Candidate* _candidates;
    private readonly Flip* _flips;
    private double _pivotThreshold;

    // The outcome of the last ratio test. The pivot row is held times the sign of the leaving variable's violation.
    private int _flipCount, _entering, _enteringPoint;
    private double _dualStep, _sign;

    private enum PivotResult
    {
        Done,
        Stalled,
        NeedsFactor,
        Infeasible,
    }

    /// <summary>From a dual feasible basis, pivots until the point satisfies every row and every cut.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Iterate()
    {
        for (int stalls = 0; _iterationsLeft-- > 0;)
        {
            int leaving = Kernels<T>.MostInfeasible(_basic, _lower, _upper, _weight, _gaps, PaddedRows);
            if (leaving < 0)
            {
                if (!AdmitViolatedCuts())
                    return LpStatus.Optimal;
                continue;
            }

            PivotResult result = Pivot(leaving);
            if (result == PivotResult.Infeasible)
                return LpStatus.Infeasible;
            stalls = result == PivotResult.Stalled ? stalls + 1 : stalls >> 1;
            if (stalls >= StallsUntilPerturbation)
            {
                Perturb();
                stalls = 0;
            }

            if (result == PivotResult.NeedsFactor || _needsFactor || _factor.IsStale)
                RefactorMidway();
        }

        return LpStatus.Failed;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private PivotResult Pivot(int position)
    {
        int leaving = _head[position], segment = _at[leaving];
        bool isAbove = _basic[position] > _upper[position];
        int point = segment + (isAbove ? 1 : 0);
        _sign = isAbove ? 1 : -1;

        _factor.InverseRow(position, _rho);
        double weight = 0;
        for (nint e = 0; e < _rho.Count; e++)
            weight += _rho.Values[_rho.Indices[e]] * _rho.Values[_rho.Indices[e]];
        _weight[position] = weight;
        Kernels<T>.Scale(_column, _sign, _rho.Values, PaddedRows);
        Price(_column, _rho.Indices, _rho.Count, _pivotRow);

        // The leaving variable competes too: if it wins, it only moves on to another segment, and the basis stays.
        Rest(leaving, point);
        bool found = RatioTest(_sign * (_basic[position] - _pieces[point].Point));
        double entry = found ? _sign * _pivotRow[_entering] : 0;
        if (!found || (Math.Abs(entry) < Tolerances.SmallPivot && !_isFresh))
        {
            Occupy(leaving, segment);
            return _isFresh ? WithoutPivot(position) : PivotResult.NeedsFactor;
        }

        int entering = _entering;
        if (entering != leaving)
        {
            AddColumn(entering, 1);
            SolveRhs(_column, entering: true);

            // The pivot has now been computed from its row and from its column, and the two must agree.
            if (!(Math.Abs(_column[position] - entry) <= (_isFresh ? 0.1 : 1e-8) * Math.Abs(entry)))
            {
                Occupy(leaving, segment);
                _pivotThreshold = _isFresh ? Math.Max(_pivotThreshold, 2 * Math.Abs(entry)) : _pivotThreshold;
                return PivotResult.NeedsFactor;
            }
        }

        Kernels<T>.AddScaled(_price, _dualStep, _pivotRow, _n + PaddedRows);
        if (_flipCount > 0)
            ApplyFlips(leaving);
        if (entering != leaving)
            Exchange(position, leaving, entering, weight);
        Occupy(entering, _enteringPoint - (_pivotRow[entering] > 0 ? 0 : 1));
        Pivots++;
        return _dualStep * Math.Abs(entry) > Tolerances.Dual ? PivotResult.Done : PivotResult.Stalled;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Exchange(int position, int leaving, int entering, double weight)
    {
        double pivot = _column[position], step = (_basic[position] - _value[leaving]) / pivot;
        _needsFactor = !_factor.Update(position, _column, _rho, _products);
        Kernels<T>.Step(_basic, _weight, _column, _products, step, pivot, weight, PaddedRows);
        _basic[position] = _value[entering] + step;
        _weight[position] = weight / (pivot * pivot);
        _head[position] = entering;
        _position[entering] = position;
        _position[leaving] = -1;
        _isFresh = false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyFlips(int leaving)
    {
        bool moved = false;
        for (int f = 0; f < _flipCount; f++)
        {
            (int j, int point) = _flips[f];
            if (j != leaving)
            {
                AddColumn(j, _value[j] - _pieces[point].Point);
                moved = true;
            }

            Rest(j, point);
        }

        if (moved)
            MoveBasics();
    }

    /// <summary>Passes breakpoints for as long as the row stays infeasible, and returns whether a variable can enter.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool RatioTest(double excess)
    {
        int count = Kernels<T>.Candidates(_pivotRow, _price, _down, _up, _pivotThreshold, _gaps, _list, _n + PaddedRows);
        Candidate* candidates = _candidates;
        double reach = double.PositiveInfinity;
        for (nint c = 0; c < count; c++)
        {
            int j = _list[c];
            candidates[c].Variable = j;
            candidates[c].Point = _at[j];
            candidates[c].Inverse = 1 / Math.Abs(_pivotRow[j]);
            reach = double.MinNative(reach, candidates[c].Aim(_gaps[j]));
        }

        int flips = 0;
        double chosenSize = 0;
        while (reach < double.PositiveInfinity)
        {
            // The group is all breakpoints within tolerance of the nearest. Its largest pivot enters, or all of it is passed.
            double size = 0, step = 0, nextReach = double.PositiveInfinity;
            int before = flips, entering = 0, point = 0;
            for (Candidate* c = candidates, end = candidates + count; c < end; c++)
            {
                if (c->Ratio <= reach)
                {
                    int j = c->Variable;
                    double entry = _pivotRow[j];
                    if (Math.Abs(entry) > size)
                        (size, step, entering, point) = (Math.Abs(entry), c->Ratio, j, c->Point);
                    int isUp = entry > 0 ? 1 : 0;
                    Piece* segment = _pieces + c->Point + isUp - 1;
                    excess -= Math.Abs(entry) * (segment->Upper - segment->Lower);
                    c->Point += (2 * isUp) - 1;
                    _flips[flips++] = new Flip(j, c->Point);
                    c->Aim(isUp != 0 ? _pieces[c->Point].Up - _price[j] : _price[j] - _pieces[c->Point].Down);
                }

                nextReach = double.MinNative(nextReach, c->Reach);
            }

            // A longer step is not worth a far smaller pivot.
            if (size >= double.MinNative(1e-3 * chosenSize, 1e-2))
            {
                (_entering, _enteringPoint, _flipCount) = (entering, point, before);
                (_dualStep, chosenSize) = (double.MaxNative(step, 0), size);
            }

            if (excess <= Tolerances.Primal)
                return true;
            reach = nextReach;
        }

        return chosenSize > 0 && excess <= Tolerances.PrimalLimit;
    }

    // No variable can enter, on fresh factors.
    private PivotResult WithoutPivot(int position)
    {
        double size = 0;
        for (int e = 0; e < _rho.Count; e++)
        {
            int i = _rho.Indices[e];
            double shift = i < _m ? _appliedShift[i] : 0, bound = _position[_n + i] < 0 ? _value[_n + i] : 0;
            size += Math.Abs(_rho.Values[i]) * (1 + Math.Abs(shift) + Math.Abs(bound));
        }

        // Rounding upstream, such as a state just past a feasibility cut, is no reason to call a stage infeasible.
        double miss = Math.Max(_lower[position] - _basic[position], _basic[position] - _upper[position]);
        if (miss <= Tolerances.PrimalLimit + (Tolerances.Rounding * size))
        {
            _lower[position] -= 2 * miss;
            _upper[position] += 2 * miss;
            return PivotResult.Stalled;
        }

        if (_pivotThreshold != Tolerances.Pivot)
            return PivotResult.Infeasible;
        _pivotThreshold = Tolerances.RayEntry;
        return PivotResult.Stalled;
    }

    private readonly record struct Flip(int Variable, int Point);

    private struct Candidate
    {
        public int Variable, Point;
        public double Inverse;

        /// <summary>The dual step at which the variable meets its next breakpoint, and the step that tolerance allows.</summary>
        public double Ratio, Reach;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public double Aim(double gap)
        {
            Ratio = gap * Inverse;
            return Reach = double.MaxNative(gap + Tolerances.Dual, 0.01 * Tolerances.Dual) * Inverse;
        }
    }
}
