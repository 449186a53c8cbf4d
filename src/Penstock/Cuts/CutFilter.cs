using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Penstock.Numerics;

namespace Penstock.Cuts;

/// <summary>
/// A large pool again in single precision, rounded upwards by more than the arithmetic can lose. Scanning it reads half the
/// bytes, and only the few cuts that pass are evaluated exactly, so the answer is the exact scan's, bit for bit, on any CPU.
/// </summary>
internal sealed unsafe class CutFilter(CutPool pool)
{
    private const int Block = PoolKernels.Block, MostStates = 256;
    private const double Largest = 1e30;
    private readonly int _dimension = pool.Dimension;
    private readonly double _error = (pool.Dimension + 4) * 1.2e-7;
    private readonly double[] _steepest = new double[pool.Dimension];
    private Arena? _memory;
    private float* _blocks;
    private int _count, _capacity;
    private double _tallest;

    public static bool Pays(int count, int dimension) => Vector256.IsHardwareAccelerated && count >= 8 * Block && dimension <= MostStates;

    /// <summary>Copies the pool's new cuts.</summary>
    public void CatchUp()
    {
        for (; _count < pool.Count; _count++)
        {
            if (_count == _capacity)
                Grow();
            float* at = At(_count);
            *at = Raise(pool.Intercept(_count));
            _tallest = Math.Max(_tallest, Math.Abs(pool.Intercept(_count)));
            for (int k = 0; k < _dimension; k++)
            {
                at[(k + 1) * Block] = Raise(pool.Slope(_count, k));
                _steepest[k] = Math.Max(_steepest[k], Math.Abs(pool.Slope(_count, k)));
            }
        }
    }

    /// <summary>As <see cref="CutPool.Highest"/>. Returns false, having done nothing, if the numbers do not fit single precision.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    [SkipLocalsInit]
    public bool TryHighest(ReadOnlySpan<double> state, ref double height, out int best)
    {
        // A raised slope lowers the cut where its state is negative, which the margin makes up for. It covers underflow too.
        float* point = stackalloc float[MostStates];
        double margin = 0, size = 1;
        nint states = _dimension;
        for (int k = 0; k < states; k++)
        {
            point[k] = (float)state[k];
            size += (1 + _steepest[k]) * (1 + Math.Abs(state[k]));
            margin -= 2 * _error * _steepest[k] * double.MinNative(state[k], 0);
        }

        best = -1;
        if (!(size + _tallest < Largest))
            return false;
        margin += 1e-36 * size;
        double top = height;
        int winner = -1;
        Vector256<float> level = Level(top - margin);
        float* at = _blocks;
        for (int first = 0, count = _count; first < count; first += Block, at += Block)
        {
            Vector256<float> a = Vector256.Load(at), b = Vector256.Load(at + 8), c = Vector256.Load(at + 16), d = Vector256.Load(at + 24);
            for (nint k = 0; k < states; k++)
            {
                at += Block;
                Vector256<float> x = Vector256.Create(point[k]);
                a = Vector256.MultiplyAddEstimate(x, Vector256.Load(at), a);
                b = Vector256.MultiplyAddEstimate(x, Vector256.Load(at + 8), b);
                c = Vector256.MultiplyAddEstimate(x, Vector256.Load(at + 16), c);
                d = Vector256.MultiplyAddEstimate(x, Vector256.Load(at + 24), d);
            }

            if (Above(Vector256.MaxNative(Vector256.MaxNative(a, b), Vector256.MaxNative(c, d)), level) == 0)
                continue;
            uint above = Above(a, level) | (Above(b, level) << 8) | (Above(c, level) << 16) | (Above(d, level) << 24);
            for (; above != 0; above &= above - 1)
            {
                int cut = first + BitOperations.TrailingZeroCount(above);
                double exact = pool.Height(cut, state);
                winner ^= (winner ^ cut) & -(exact > top ? 1 : 0);
                top = double.MaxNative(top, exact);
            }

            level = Level(top - margin);
        }

        (height, best) = (top, winner);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Above(Vector256<float> heights, Vector256<float> level) =>
        Vector256.GreaterThan(heights, level).ExtractMostSignificantBits();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector256<float> Level(double height) =>
        Vector256.Create((float)(double.MinNative(height, 2 * Largest) - (2.4e-7 * double.MinNative(Math.Abs(height), 2 * Largest))));

    private float Raise(double value) => (float)(value + (_error * Math.Abs(value)));

    private float* At(int cut) => _blocks + ((nint)(cut & -Block) * (_dimension + 1)) + (cut & (Block - 1));

    private void Grow()
    {
        int capacity = Math.Max(16 * Block, 2 * _capacity);
        _blocks = Arena.Enlarge(ref _memory, _blocks, (long)_capacity * (_dimension + 1), (long)capacity * (_dimension + 1));
        for (; _capacity < capacity; _capacity++)
            *At(_capacity) = float.NegativeInfinity;
    }
}
