using System.Runtime.CompilerServices;

namespace Penstock.Lp.Simplex;

// The iterations: steepest-edge pricing, bound flips and the exchange.
internal sealed unsafe partial class DualSimplex<T>
{
    private const int StallsUntilPerturbation = 30;
    private readonly double* _gaps;
    private readonly int* _list;

    // The pivot row is held times the sign of the leaving variable's violation.
    private double _sign;

    // Rounding alone can call for such pivots, so a solve has only so many.
    private int _steepPivotsLeft;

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
                if (AdmitViolatedCuts())
                    continue;
                if (_steepPivotsLeft == 0 || (leaving = Overdrawn()) < 0)
                    return LpStatus.Optimal;
                _steepPivotsLeft--;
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

    /// <summary>
    /// The position of a steep variable that strays within the tolerance, but earns real money by it, or -1. Cuts lead there: a
    /// steep one meets a flat one just past the kink, where a penalty that is slightly negative would hide the gap between them.
    /// </summary>
    private int Overdrawn()
    {
        foreach (int j in _program.Steep)
        {
            if (_position[j] is not (>= 0 and int p))
                continue;

            // A wider miss is one that no pivot could remove.
            Piece* piece = _pieces + _at[j];
            double miss = Math.Max(piece->Lower - _basic[p], _basic[p] - piece->Upper);
            if (miss * Math.Abs(piece->Cost) <= Tolerances.Unearned || miss > 0.5 * Tolerances.PrimalLimit)
                continue;
            (_lower[p], _upper[p]) = (piece->Lower, piece->Upper);
            return p;
        }

        return -1;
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
}
