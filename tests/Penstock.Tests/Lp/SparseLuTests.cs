using System.Runtime.Intrinsics;
using Penstock.Lp.Simplex;

namespace Penstock.Tests.Lp;

public class SparseLuTests
{
    [Theory]
    [InlineData(1, 0, 0)]
    [InlineData(5, 2, 0)]
    [InlineData(30, 30, 0)]
    [InlineData(64, 1, 0)]
    [InlineData(100, 3, 0)]
    [InlineData(120, 1, 12)]
    [InlineData(200, 1.5, 30)]
    [InlineData(300, 0.4, 0)]
    public void Any_sequence_of_operations_agrees_with_Gaussian_elimination(int size, double entriesPerColumn, int denseRows)
    {
        var factor = new SparseLu(size + 20);
        for (int seed = 0; seed < 1 + (200 / (size + 10)); seed++)
        {
            var driver = new SparseLuDriver(factor, size + 20, seed);
            driver.Generate(size, entriesPerColumn, denseRows);
            Assert.Equal(0, driver.Factor());
            for (int round = 0; round < 4; round++)
            {
                driver.Run(60, refactor: true);
                AssertSolvesLikeElimination(driver);
            }
        }
    }

    [Theory]
    [InlineData(3, 1)]
    [InlineData(12, 12)]
    [InlineData(40, 1)]
    [InlineData(70, 3)]
    public void Dependent_columns_are_replaced_by_logicals(int size, double entriesPerColumn)
    {
        var factor = new SparseLu(size);
        for (int seed = 0; seed < 40; seed++)
        {
            var driver = new SparseLuDriver(factor, size, seed);
            var random = new Random(seed);
            driver.Generate(size, entriesPerColumn, seed % 4);
            for (int fault = 0; fault <= seed % 5; fault++)
            {
                double[] a = driver.Columns[random.Next(size)], b = driver.Columns[random.Next(size)];
                int target = random.Next(size), kind = random.Next(4);
                if (kind == 0)
                    driver.Columns.ForEach(column => column[target] = 0);
                else
                    driver.Columns[target] = [.. a.Zip(b, (x, y) => kind == 1 ? 0 : kind == 2 ? x : (0.3 * x) - (1.7 * y))];
            }

            int rank = Eliminate(driver.Columns, new double[size]);
            Assert.Equal(size - rank, driver.Factor());
            AssertSolvesLikeElimination(driver);
            driver.Run(10, refactor: true);
        }
    }

    [Theory]
    [InlineData(0.15)]
    [InlineData(0.35)]
    [InlineData(0.6)]
    public void Entries_do_not_grow_along_a_chain_of_small_pivots(double diagonal)
    {
        // Each diagonal entry in turn is the sparsest pivot, and multiplies what the full columns hold in the next row.
        const int Size = 120;
        var driver = new SparseLuDriver(new SparseLu(Size), Size, 3);
        for (int j = 0; j < Size; j++)
        {
            double[] column = driver.RandomVector(Size, j < Size - 2 ? 0 : Size);
            if (j < Size - 2)
                new[] { diagonal, 1, 0.2, 0.1, 0.05 }.AsSpan(0, Math.Min(5, Size - j)).CopyTo(column.AsSpan(j));
            driver.Columns.Add(column);
        }

        Assert.Equal(0, driver.Factor());
        driver.SolveTransposed();
        AssertSolvesLikeElimination(driver);
    }

    [Fact]
    public void Rows_can_be_added_to_an_empty_basis_and_replaced_long_after_it_is_stale()
    {
        var factor = new SparseLu(40);
        var driver = new SparseLuDriver(factor, 40, 1);
        Assert.Equal(0, driver.Factor());
        driver.ReplaceRow();
        driver.Run(100, refactor: false);
        for (int i = 0; i < 600; i++)
            driver.ReplaceRow();
        Assert.True(factor.IsStale);
        driver.SolveTransposed();
        AssertSolvesLikeElimination(driver);
    }

    [Fact]
    public void An_update_whose_pivot_disagrees_with_the_factors_is_refused()
    {
        var factor = new SparseLu(30);
        var driver = new SparseLuDriver(factor, 30, 2);
        driver.Generate(30, 2, 2);
        driver.Factor();
        double[] entering = driver.RandomVector(30, 10), column = driver.Solve(entering, entering: true);
        Assert.False(driver.Exchange(Array.IndexOf(column, column.MaxBy(Math.Abs)), entering, falsified: 1.0001));
        Assert.True(factor.IsStale);
        Assert.Equal(0, driver.Factor());
        AssertSolvesLikeElimination(driver);
    }

    [Fact]
    public void Results_depend_on_neither_capacity_nor_history()
    {
        var used = new SparseLu(300);
        Exercise(used, size: 150, seed: 5);
        Assert.Equal(Exercise(new SparseLu(100), size: 80, seed: 6).Trace, Exercise(used, size: 80, seed: 6).Trace);
    }

    [Fact]
    public void Nothing_is_allocated_once_warm()
    {
        var factor = new SparseLu(100);
        Exercise(factor, size: 80, seed: 7);
        Exercise(factor, size: 80, seed: 7);
        Assert.Equal(0, Exercise(factor, size: 80, seed: 7).Allocated);
    }

    [Fact]
    public unsafe void The_scans_for_non_zeros_agree_with_a_plain_comparison()
    {
        double[] kinds = [0, double.Epsilon, Tiny.Limit, Math.BitIncrement(Tiny.Limit), 1, double.PositiveInfinity, double.NaN];
        var random = new Random(8);
        double* values = stackalloc double[128];
        for (int trial = 0; trial < 200; trial++)
        {
            for (int i = 0; i < 128; i++)
                values[i] = kinds[random.Next(kinds.Length)] * ((2 * random.Next(2)) - 1);
            ulong all = Tiny.NonZeros(values), firsts = Tiny.NonZeroFirsts((Vector128<double>*)values);
            for (int i = 0; i < 64; i++)
            {
                Assert.Equal(Math.Abs(values[i]) <= Tiny.Limit, ((all >> i) & 1) == 0);
                Assert.Equal(Math.Abs(values[2 * i]) <= Tiny.Limit, ((firsts >> i) & 1) == 0);
            }
        }
    }

    private static SparseLuDriver Exercise(SparseLu factor, int size, int seed)
    {
        var driver = new SparseLuDriver(factor, size + 20, seed);
        driver.Generate(size, 2, 10);
        driver.Factor();
        driver.Run(250, refactor: true);
        return driver;
    }

    private static void AssertSolvesLikeElimination(SparseLuDriver driver)
    {
        int size = driver.Columns.Count;
        double[] expected = driver.RandomVector(size, size), actual = driver.Solve(expected);
        Assert.Equal(size, Eliminate(driver.Columns, expected));
        double tolerance = 1e-7 * expected.Max(Math.Abs);
        for (int position = 0; position < size; position++)
            Assert.Equal(expected[position], actual[position], tolerance);
    }

    /// <summary>Gauss–Jordan with partial pivoting. Returns the rank; at full rank, the right-hand side becomes the solution.</summary>
    private static int Eliminate(List<double[]> columns, double[] rhs)
    {
        int size = columns.Count, rank = 0;
        double[][] rows = [.. Enumerable.Range(0, size).Select(i => columns.Select(column => column[i]).Append(rhs[i]).ToArray())];
        for (int j = 0; j < size; j++)
        {
            int best = Enumerable.Range(rank, size - rank).MaxBy(i => Math.Abs(rows[i][j]));
            if (Math.Abs(rows[best][j]) < 1e-11)
                continue;
            (rows[rank], rows[best]) = (rows[best], rows[rank]);
            double[] pivotRow = rows[rank++];
            foreach (double[] row in rows.Where(row => row != pivotRow && row[j] != 0))
            {
                double multiple = row[j] / pivotRow[j];
                for (int k = j; k <= size; k++)
                    row[k] -= multiple * pivotRow[k];
            }
        }

        for (int i = 0; i < size; i++)
            rhs[i] = rows[i][size] / rows[i][i];
        return rank;
    }
}
