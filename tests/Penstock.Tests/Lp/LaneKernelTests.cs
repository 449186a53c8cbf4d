using Penstock.Cuts;
using Penstock.Execution;
using Penstock.Lp.Simplex;
using Penstock.Numerics;

namespace Penstock.Tests.Lp;

/// <summary>Every vector width against a plain loop, bit for bit. Widths that the CPU lacks run in software.</summary>
public sealed unsafe class LaneKernelTests
{
    private readonly Arena _memory = new();
    private readonly Random _random = new(1);

    [Fact]
    public void The_pool_scan_finds_the_first_highest_cut_at_every_size_and_width()
    {
        const int Block = PoolKernels.Block;
        foreach (int dimension in (int[])[0, 1, 3, 9])
        {
            var pool = new CutPool(dimension);
            double* blocks = _memory.Take<double>(4 * Block * (dimension + 1));
            double* At(int cut, int k) => blocks + (cut / Block * Block * (dimension + 1)) + (k * Block) + (cut % Block);
            for (int cut = 0; cut < 4 * Block; cut++)
                *At(cut, 0) = double.NegativeInfinity;
            for (int count = 0; count <= (3 * Block) + 1; count++)
            {
                for (int trial = 0; trial < 12; trial++)
                {
                    double* point = Numbers(dimension);
                    double level = trial % 2 == 0 ? double.NegativeInfinity : 3 * Number(), top = level;
                    int best = -1;
                    for (int cut = 0; cut < count; cut++)
                    {
                        double height = *At(cut, 0);
                        for (int k = 0; k < dimension; k++)
                            height += point[k] * *At(cut, k + 1);
                        (best, top) = height > top ? (cut, height) : (best, top);
                    }

                    double[] heights = [level, level, level, level, level];
                    int[] found =
                    [
                        PoolKernels.Highest<Lanes1>(blocks, count, dimension, point, ref heights[0]),
                        PoolKernels.Highest<Lanes2>(blocks, count, dimension, point, ref heights[1]),
                        PoolKernels.Highest<Lanes4>(blocks, count, dimension, point, ref heights[2]),
                        PoolKernels.Highest<Lanes8>(blocks, count, dimension, point, ref heights[3]),
                        pool.Highest(new(point, dimension), ref heights[4]),
                    ];
                    Assert.Equal([best, best, best, best, best], found);
                    Assert.All(heights, height => Assert.Equal(Bits(top), Bits(height)));
                }

                // Some cuts repeat an earlier one, which must win, and some lie above all before them.
                int twin = count > 0 && _random.Next(4) == 0 ? _random.Next(count) : -1;
                for (int k = 0; k <= dimension; k++)
                    *At(count, k) = twin >= 0 ? *At(twin, k) : Number() + (k == 0 ? count / 8 : 0);
                pool.Add(*At(count, 0), [.. Enumerable.Range(1, dimension).Select(k => *At(count, k))]);
            }
        }
    }

    [Fact]
    public void The_other_kernels_equal_their_formulas_at_every_length_and_width()
    {
        for (int length = 0; length <= 144; length += 8)
        {
            Check<Lanes1>(length);
            Check<Lanes2>(length);
            Check<Lanes4>(length);
            Check<Lanes8>(length);
        }
    }

    [Fact]
    public void The_ratio_kernels_equal_their_formulas_at_every_count_and_width()
    {
        for (int count = 0; count <= 64; count++)
        {
            CheckRatios<Lanes1>(count);
            CheckRatios<Lanes2>(count);
            CheckRatios<Lanes4>(count);
            CheckRatios<Lanes8>(count);
        }
    }

    private static long Bits(double value) => BitConverter.DoubleToInt64Bits(value);

    // The eight places after the end hold what Numbers put there, unless a kernel overran.
    private static void Expect(double[] expected, double* actual) =>
        Assert.Equal(expected.Concat(Enumerable.Repeat(7.0, 8)).Select(Bits), Copy(actual, expected.Length + 8).Select(Bits));

    private static double[] Copy(double* values, int length) => new Span<double>(values, length).ToArray();

    private static double[] Map(int length, Func<int, double> formula) => [.. Enumerable.Range(0, length).Select(formula)];

    private double Number() => _random.Next(4) == 0 ? _random.Next(-1, 2) : (4 * _random.NextDouble()) - 2;

    private double* Numbers(int length, Func<int, double> formula = null) =>
        _memory.Copy<double>([.. Map(length, formula ?? (_ => Number())), .. Enumerable.Repeat(7.0, 8)]);

    private double* Bounds(int length, int side) =>
        Numbers(length, _ => side * (_random.Next(3) == 0 ? double.PositiveInfinity : Math.Abs(Number())));

    private void Check<T>(int n)
        where T : struct, ILanes<T>
    {
        double* x = Numbers(n), y = Numbers(n);
        double factor = Number();
        double[] expected = Map(n, i => y[i] + (factor * x[i]));
        Kernels<T>.AddScaled(y, factor, x, n);
        Expect(expected, y);
        Kernels<T>.Scale(y, factor, x, n);
        Expect(Map(n, i => factor * x[i]), y);
        Kernels<T>.Clear(y, n);
        Expect(new double[n], y);

        int* list = _memory.Take<int>(n);
        Assert.Equal(Enumerable.Range(0, n).Where(i => x[i] != 0), new Span<int>(list, Kernels<T>.NonZeros(x, list, n)).ToArray());
        CheckMatrix<T>(n, []);
        CheckMatrix<T>(n, [4, 0, 3]);
        CheckRows<T>(n);
        CheckPrices<T>(n);
        CheckPlanes<T>(n);
    }

    private void CheckMatrix<T>(int n, int[] lines)
        where T : struct, ILanes<T>
    {
        int stride = n + 8;
        double* matrix = Numbers(5 * stride), weights = Numbers(5), column = Numbers(n), sums = Numbers(n), products = Numbers(n);
        double[] combined = Map(n, i => lines.Aggregate(0.0, (sum, k) => sum + (weights[k] * matrix[(k * stride) + i])));
        double[] eliminated = Map(5 * stride, at =>
            lines.Contains(at / stride) && at % stride < n ? matrix[at] - (weights[at / stride] * column[at % stride]) : matrix[at]);
        int* list = _memory.Copy<int>(lines);
        Kernels<T>.Combine(sums, n, matrix, stride, list, lines.Length, weights);
        Expect(combined, sums);
        Kernels<T>.Eliminate(products, n, matrix, stride, list, lines.Length, weights, column);
        Expect(combined, products);
        Expect(eliminated, matrix);
    }

    private void CheckPlanes<T>(int n)
        where T : struct, ILanes<T>
    {
        const int Count = 6, Width = 3, Stride = 5;
        double* planes = Numbers(Count * Stride), table = Numbers(Width * n), best = Numbers(n), chosen = Numbers(n);
        double[] Heights(int k) => Map(Count, p => Enumerable.Range(0, Width)
            .Aggregate(planes[(p * Stride) + Width], (sum, r) => sum + (planes[(p * Stride) + r] * table[(r * n) + k])));
        CoarseCuts.Highest<T>(planes, Count, Stride, table, Width, n, n, best, chosen);
        Expect(Map(n, k => Heights(k).Max()), best);
        Expect(Map(n, k => Array.IndexOf(Heights(k), best[k])), chosen);
    }

    private void CheckRows<T>(int n)
        where T : struct, ILanes<T>
    {
        double* values = Numbers(n), lower = Bounds(n, -1), upper = Bounds(n, 1), excess = Numbers(n);
        double* weights = Numbers(n, _ => 0.5 + Math.Abs(Number())), column = Numbers(n), products = Numbers(n);
        double[] misses = Map(n, i => Math.Max(lower[i] - values[i], values[i] - upper[i]));
        int worst = Enumerable.Range(0, n).Where(i => misses[i] > 0).OrderBy(i => misses[i] * misses[i] / weights[i]).LastOrDefault(-1);
        Assert.Equal(worst, Kernels<T>.MostInfeasible(values, lower, upper, weights, excess, n));
        Assert.Equal(misses, Copy(excess, n));

        const double Step = 0.3, Pivot = -1.7, Inverse = 1 / Pivot, Weight = 0.9;
        double[] moved = Map(n, i => values[i] - (Step * column[i]));
        double[] updated = Map(n, i =>
            Math.Max(weights[i] + (column[i] * ((column[i] * (Weight * Inverse * Inverse)) - (2 * Inverse * products[i]))), 1e-6));
        Kernels<T>.Step(values, weights, column, products, Step, Pivot, Weight, n);
        Expect(moved, values);
        Expect(updated, weights);
    }

    private void CheckRatios<T>(int n)
        where T : struct, ILanes<T>
    {
        double* gaps = Numbers(n), entries = Numbers(n, _ => Number() is not 0 and var entry ? entry : 3), reaches = Numbers(n);
        double[] inverses = Map(n, c => 1 / Math.Abs(entries[c])), ratios = Map(n, c => gaps[c] * inverses[c]);
        double[] allowed = Map(n, c => Math.Max(gaps[c] + Tolerances.Dual, Tolerances.LeastGap) * inverses[c]);
        double least = allowed.Append(double.PositiveInfinity).Min();
        Assert.Equal(least, Kernels<T>.Aim(gaps, entries, reaches, n));
        Assert.Equal(least, Kernels<T>.Least(reaches, n));
        Assert.Equal([.. ratios, .. inverses, .. allowed], (double[])[.. Copy(gaps, n), .. Copy(entries, n), .. Copy(reaches, n)]);
        foreach (double reach in ratios.Where(ratio => ratio > 0).Append(100))
        {
            ulong within = Enumerable.Range(0, n).Where(c => ratios[c] <= reach).Aggregate(0UL, (bits, c) => bits | (1UL << c));
            Assert.Equal(within, Kernels<T>.AtMost(gaps, reach, n));
        }
    }

    private void CheckPrices<T>(int n)
        where T : struct, ILanes<T>
    {
        double* row = Numbers(n), down = Bounds(n, -1), up = Bounds(n, 1), gaps = Numbers(n);
        double* prices = Numbers(n, j => Math.Clamp(Number(), down[j], up[j]));
        double[] expected = Map(n, j => row[j] > 0 ? up[j] - prices[j] : prices[j] - down[j]);
        int* list = _memory.Take<int>(n);
        Assert.Equal(
            Enumerable.Range(0, n).Where(j => Math.Abs(row[j]) > 1 && double.IsFinite(expected[j])),
            new Span<int>(list, Kernels<T>.Candidates(row, prices, down, up, 1, gaps, list, n)).ToArray());
        Expect(expected, gaps);

        for (int j = 0; j < n; j++)
        {
            (down[j], up[j]) = (-1, 1);
            foreach (double price in (double[])[1.02, -1.02, double.NaN, 1.005, -1.005])
            {
                prices[j] = price;
                Assert.Equal(Math.Abs(price) < 1.01, Kernels<T>.AllBetween(prices, down, up, 0.01, n));
            }
        }
    }
}
