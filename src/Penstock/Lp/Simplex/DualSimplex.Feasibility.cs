using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

// Getting and keeping dual feasibility: bound flips, the dual phase one, and the price shifts that break cycles.
internal sealed unsafe partial class DualSimplex<T>
{
    private const double FirstPerturbation = 1e-6;
    private Piece* _truePieces, _recessionPieces;
    private int* _trueAt;
    private bool _inPhaseOne;
    private double _perturbation;
    private int _perturbations;

    /// <summary>Recomputes the prices and makes them feasible. Optimal means that this worked.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus MakeDualFeasible(bool isLate)
    {
        for (int attempt = 0; ; attempt++)
        {
            ComputePrices();
            double tolerance = 0.5 * (isLate ? Tolerances.DualLimit : Tolerances.DualCheck);
            if (Kernels<T>.AllBetween(_price, _down, _up, tolerance, _n + PaddedRows)
                || FlipToFeasible(tolerance + PriceNoise(), shiftTheRest: attempt == 3))
            {
                return LpStatus.Optimal;
            }

            if (PhaseOne() is var status and not LpStatus.Optimal)
                return status;
        }
    }

    // With the offending prices shifted away, the usual iterations tell whether there is a feasible point.
    private LpStatus UnboundedIfFeasible()
    {
        RefactorMidway();
        return Iterate() switch
        {
            LpStatus.Optimal when CheckRows(Tolerances.PrimalLimit, out _) => LpStatus.Unbounded,
            LpStatus.Infeasible when ProveInfeasible() => LpStatus.Infeasible,
            _ => LpStatus.Failed,
        };
    }

    /// <summary>The rounding error that the largest price can leave in the others.</summary>
    private double PriceNoise()
    {
        double largest = 0;
        for (int j = 0; j < _n + _rows; j++)
            largest = Math.Max(largest, Math.Abs(_price[j]));
        return 1e-14 * largest;
    }

    /// <summary>Moves each nonbasic variable to the breakpoint that its price calls for, and returns whether all have one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool FlipToFeasible(double tolerance, bool shiftTheRest)
    {
        bool isFeasible = true;
        for (int j = 0; j < _n + _rows; j++)
        {
            double price = _price[j];
            if (price <= _up[j] + tolerance && price >= _down[j] - tolerance)
                continue;
            int at = _at[j];
            while (price > _pieces[at].Up + tolerance && double.IsFinite(_pieces[at + 1].Point))
                at++;
            while (price < _pieces[at].Down - tolerance && double.IsFinite(_pieces[at - 1].Point))
                at--;
            if (_position[j] < 0)
                Rest(j, at);
            _needsValues = true;
            if (price <= _up[j] + tolerance && price >= _down[j] - tolerance)
                continue;
            if (shiftTheRest)
                ShiftPrice(j, Math.Clamp(price, _down[j], _up[j]));
            else
                isFeasible = false;
        }

        return isFeasible;
    }

    private void RefactorMidway()
    {
        Refactor();
        ComputePrices();
        FlipToFeasible(Tolerances.Dual + PriceNoise(), shiftTheRest: true);
        ComputeValues();
    }

    // Minimises the total dual infeasibility by solving the program's recession cone inside a unit box, with the same
    // iterations. A negative optimum is a ray along which the true objective falls for ever.
    private LpStatus PhaseOne()
    {
        if (_recessionPieces is null)
        {
            _recessionPieces = _memory.Take<Piece>((long)Piece.BoxLength * (_n + _capacity));
            _trueAt = _memory.Take<int>(_n + _capacity);
        }

        _truePieces = _pieces;
        _pieces = _recessionPieces;
        _inPhaseOne = true;
        for (int j = 0; j < _n + _rows; j++)
        {
            int first = WriteRecession(j);
            if (_position[j] >= 0)
                Occupy(j, first);
            else
                Rest(j, first + (_pieces[first].Point < 0 ? 1 : 0));
        }

        ComputePrices();
        FlipToFeasible(Tolerances.Dual, shiftTheRest: true);
        ComputeValues();
        LpStatus status = Iterate();
        if (status == LpStatus.Optimal && IsDescentRay())
            status = LpStatus.Unbounded;

        RemovePriceShifts();
        _pieces = _truePieces;
        _inPhaseOne = false;
        for (int j = 0; j < _n + _rows; j++)
        {
            // A basic variable must keep its slope, or the prices would change.
            Piece* piece = _recessionPieces + _at[j];
            Settle(j, _position[j] < 0 || piece->Lower == piece->Upper ? _trueAt[j] : piece->Upper > 0 ? _last[j] : _first[j]);
        }

        _needsValues = true;
        return status == LpStatus.Infeasible ? LpStatus.Failed : status;
    }

    /// <summary>Writes a variable's cost as seen from far away, cut off at ±1, and returns its first piece.</summary>
    private int WriteRecession(int j)
    {
        _trueAt[j] = j < _n + _m ? _at[j] : _first[j];
        Piece* first = _truePieces + _first[j], last = _truePieces + _last[j] - 1;
        double lower = double.IsFinite(first->Lower) ? 0 : -1, upper = double.IsFinite(last->Upper) ? 0 : 1;
        var target = new Span<Piece>(_pieces + (Piece.BoxLength * j), Piece.BoxLength);
        if (lower < 0 && upper > 0 && first->Cost != last->Cost)
            Piece.Write(target, [-1, 0, 1], [-first->Cost, 0, last->Cost], [first->Cost, last->Cost]);
        else
            Piece.WriteBox(target, lower, upper, lower < 0 ? first->Cost : upper > 0 ? last->Cost : _truePieces[_trueAt[j]].Cost);
        return Piece.BoxLength * j;
    }

    private bool IsDescentRay()
    {
        if (!_isFresh)
        {
            RefactorMidway();
            if (Iterate() != LpStatus.Optimal)
                return false;
        }

        if (!CheckRows(Tolerances.Primal, out _))
            return false;
        double cost = 0, size = 0;
        for (int j = 0; j < _n + _m; j++)
        {
            // What tolerance lets a variable stray from its segment must not count as descent.
            Piece* piece = _pieces + _at[j];
            double term = piece->Cost * (_position[j] < 0 ? _value[j] : Math.Clamp(_value[j], piece->Lower, piece->Upper));
            cost += term;
            size += Math.Abs(term);
        }

        return cost < -Tolerances.DualLimit - (Tolerances.Primal * size);
    }

    // Degenerate steps can cycle. Moving the prices that touch a slope a little way off it, each differently, breaks the ties.
    private void Perturb()
    {
        var random = new RandomStream(_perturbations++);
        for (int j = 0; j < _n + _rows; j++)
        {
            double room = Math.Min(_perturbation * (1 + random.NextDouble()) * (1 + (0.01 * Math.Abs(_price[j]))), (_up[j] - _down[j]) / 2);
            if (_up[j] - _price[j] < room / 2)
                ShiftPrice(j, _up[j] - room);
            else if (_price[j] - _down[j] < room / 2)
                ShiftPrice(j, _down[j] + room);
        }
    }

    private void ShiftPrice(int j, double price)
    {
        _priceShift[j] += price - _price[j];
        _price[j] = price;
        _isShifted = true;
    }

    private void RemovePriceShifts()
    {
        if (!_isShifted)
            return;
        Kernels<T>.Clear(_priceShift, _n + _capacity);
        _isShifted = false;
        _needsPrices = true;

        // If the repair stalls in its turn, smaller shifts leave less to repair.
        _perturbation = Math.Max(_perturbation / 4, 4 * Tolerances.Dual);
    }
}
