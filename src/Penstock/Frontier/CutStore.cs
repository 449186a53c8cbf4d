using System.Runtime.CompilerServices;
using Penstock.Lp.Parametric;
using Penstock.Numerics;

namespace Penstock.Frontier;

/// <summary>
/// The master's cuts, one array for each coefficient. A master has many columns and most are zero at a vertex, so unlike a stage's
/// pool it is scanned a column at a time, and skips those.
/// </summary>
internal sealed unsafe class CutStore(int dimension)
{
    private readonly List<Cut> _cuts = [];
    private double[] _lines = [], _violations = [];

    public IReadOnlyList<Cut> Cuts => _cuts;

    public void Add(Cut cut)
    {
        if (_cuts.Count == _violations.Length)
        {
            // An odd multiple of a cache line keeps one cut's coefficients from all falling into the same cache set.
            _violations = new double[(2 * _cuts.Count) + 8];
            _lines = new double[(long)_violations.Length * (dimension + 1)];
            KeepOnly([.. _cuts]);
        }

        for (int k = 0; k <= dimension; k++)
            _lines[((long)k * _violations.Length) + _cuts.Count] = k < dimension ? cut.Entries[k] : cut.Constant;
        _cuts.Add(cut);
    }

    public void KeepOnly(Cut[] cuts)
    {
        _cuts.Clear();
        Array.ForEach(cuts, Add);
    }

    /// <summary>Of the cuts that are not rows, the one that a point or ray violates most, if that is by more than a level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Cut? MostViolated(ReadOnlySpan<double> point, bool isRay, double level)
    {
        Array.Clear(_violations);
        fixed (double* violations = _violations, lines = _lines)
        {
            for (int k = 0; k <= dimension; k++)
            {
                if ((k < dimension ? point[k] : isRay ? 0 : 1) is not 0 and double factor)
                    Widest.AddScaled(violations, factor, lines + ((long)k * _violations.Length), Arena.Pad(_cuts.Count));
            }
        }

        Cut? worst = null;
        for (int c = 0; c < _cuts.Count; c++)
        {
            if (_violations[c] > level && !_cuts[c].IsHeld)
                (worst, level) = (_cuts[c], _violations[c]);
        }

        return worst;
    }
}
