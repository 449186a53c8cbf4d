using System.Runtime.CompilerServices;

namespace Penstock.Lp.Simplex;

// Nothing leaves the solver on the word of its factors: an optimum and a Farkas ray are both checked against the matrix itself.
internal sealed unsafe partial class DualSimplex<T>
{
    /// <summary>Checks primal and dual residuals, and if they hold publishes the objective and the slopes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Verify(bool isLate)
    {
        double* duals = _column;
        Kernels<T>.Scale(duals, -1, _price + _n, PaddedRows);
        Price(duals, _list, Kernels<T>.NonZeros(duals, _list, PaddedRows), _price);
        double tolerance = isLate ? Tolerances.DualLimit : Tolerances.DualCheck;
        if (!CheckPrices(tolerance) && !CheckPrices(tolerance + (2 * PriceNoise())))
            return false;
        if (_program.Far.Length > 0 && !isLate && LeaveFarBounds())
            return false;
        if (!CheckRows(isLate ? 10 * Tolerances.PrimalLimit : 10 * Tolerances.Primal, out double correction))
            return false;

        // With the residuals priced in, this is the dual objective: a true lower bound even if the point is a little off.
        double objective = correction, other = 0;
        Piece* pieces = _pieces;
        for (nint j = 0, end = _n + _m; j < end; j++)
        {
            Piece* piece = pieces + _at[j];
            objective += piece->Value;
            other += piece->Cost * (_value[j] - piece->Anchor);
        }

        if (_program.Wide.Length > 0 && (FlipWideColumns(objective + other) || !CheckCarried()))
            return false;

        double unscale = 1 / _program.Scaling.Objective;
        Objective = (objective + other) * unscale;
        double[] slopes = ShiftSlopes;
        for (int i = 0; i < slopes.Length; i++)
            slopes[i] = _price[_n + i] * _rowScale[i] * unscale;
        return double.IsFinite(Objective);
    }

    /// <summary>Moves each wide column whose other bound is better by enough to matter, and returns whether there was any.</summary>
    private bool FlipWideColumns(double objective)
    {
        bool flipped = false;
        foreach (int j in _program.Wide)
        {
            double rise = _price[j] - _up[j], fall = _down[j] - _price[j];
            int other = rise > fall ? _last[j] : _first[j];
            if (_position[j] >= 0 || !WideColumns.Matters(Math.Max(rise, fall), Math.Abs(_pieces[other].Point - _value[j]), objective))
                continue;
            Rest(j, other);
            flipped = _needsValues = true;
        }

        return flipped;
    }

    /// <summary>Moves each variable off a far bound that gains it nothing, and returns whether there was any.</summary>
    private bool LeaveFarBounds()
    {
        bool moved = false;
        foreach (int j in _program.Far)
        {
            if (_position[j] >= 0 || Math.Abs(_value[j]) <= FarBounds.Far)
                continue;
            (int inner, double gain) = _value[j] > 0 ? (_at[j] - 1, _price[j] - _down[j]) : (_at[j] + 1, _up[j] - _price[j]);
            if (gain > Tolerances.Rounding + PriceNoise() || Math.Abs(_pieces[inner].Point) >= Math.Abs(_value[j]))
                continue;
            Rest(j, inner);
            moved = _needsValues = true;
        }

        return moved;
    }

    // The rounding that is allowed for the large prices of other blocks can exceed all the costs of one that is scaled too small.
    private bool CheckCarried()
    {
        double largest = 0, worst = 0;
        foreach (int j in _program.Carried)
        {
            largest = Math.Max(largest, Math.Abs(_price[j]));
            worst = Math.Max(worst, _position[j] >= 0
                ? Math.Abs(_price[j] - _pieces[_at[j]].Cost)
                : Math.Max(_price[j] - _up[j], _down[j] - _price[j]));
        }

        return worst <= Tolerances.DualLimit + (Tolerances.Rounding * largest);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool CheckPrices(double tolerance)
    {
        double worst = 0;
        for (nint p = 0; p < _rows; p++)
            worst = double.MaxNative(worst, Math.Abs(_price[_head[p]] - _pieces[_at[_head[p]]].Cost));
        return worst < tolerance && Kernels<T>.AllBetween(_price, _down, _up, tolerance, _n + PaddedRows);
    }

    /// <summary>Whether the point satisfies the rows. <paramref name="correction"/> is the residuals at the rows' prices.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool CheckRows(double tolerance, out double correction)
    {
        double* x = _value, values = _rowValue;
        int* index = _rowIndex;
        for (nint p = 0; p < _rows; p++)
            x[_head[p]] = _basic[p];

        double priced = 0, worst = 0;
        for (nint i = 0, e = 0; i < _rows; i++)
        {
            double residual = -x[_n + i], size = Math.Abs(residual);
            if (i < _m)
            {
                residual += _appliedShift[i];
                for (nint end = _rowStart[i + 1]; e < end; e++)
                    Add(values[e] * x[index[e]], ref residual, ref size);
            }
            else
            {
                double* entries = DenseRow(i);
                for (nint k = 0; k < _sloped; k++)
                    Add(entries[k] * x[k], ref residual, ref size);
                if (_slots[i].Future >= 0)
                    Add(x[_slots[i].Future], ref residual, ref size);
            }

            priced += residual * _price[_n + i];
            worst = double.MaxNative(worst, Math.Abs(residual) - (10 * Tolerances.Rounding * size));
        }

        correction = priced;
        return worst <= tolerance && double.IsFinite(priced);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        static void Add(double term, ref double sum, ref double size)
        {
            sum += term;
            size += Math.Abs(term);
        }
    }

    /// <summary>Checks that the last pivot row is a Farkas ray, and if so publishes its margin and slopes.</summary>
    private bool ProveInfeasible()
    {
        // The row says pivotRow·x = −sign·rho·shifts, and the bounds keep the left side below that.
        double margin = 0, largest = 0;
        for (int e = 0; e < _rho.Count; e++)
        {
            int i = _rho.Indices[e];
            largest = Math.Max(largest, Math.Abs(_rho.Values[i]));
            margin -= i < _m ? _sign * _rho.Values[i] * _appliedShift[i] : 0;
        }

        for (int j = 0; j < _n + _rows; j++)
        {
            double entry = _pivotRow[j], bound = _pieces[entry > 0 ? _last[j] : _first[j]].Point;
            if (Math.Abs(entry) <= Tolerances.RayEntry * Math.Max(1, largest) && !(Math.Abs(bound) < 1e6))
                continue;
            margin -= entry * bound;
        }

        if (!(margin > 0.5 * Tolerances.PrimalLimit))
            return false;

        // The margin stays well above the tolerance to which the cut that is made from it will be held.
        double scale = 1 / Math.Min(largest, margin / Tolerances.PrimalLimit);
        Objective = margin * scale;
        for (int i = 0; i < _m; i++)
            ShiftSlopes[i] = -_sign * _rho.Values[i] * _rowScale[i] * scale;
        return true;
    }
}
