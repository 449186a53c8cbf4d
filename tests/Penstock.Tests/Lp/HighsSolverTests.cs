using Penstock.Cuts;
using Penstock.Lp;
using Penstock.Lp.Highs;

namespace Penstock.Tests.Lp;

public sealed class HighsSolverTests
{
    private const double None = double.PositiveInfinity;

    // Columns: volume, hydro, thermal, future. Rows: volume + hydro + shift = 0, hydro + thermal = 150, and an empty one.
    private static readonly LinearProgram Dispatch = new()
    {
        Cost = [0, 0, 50, 1],
        ColumnLower = [0, 0, 0, 0],
        ColumnUpper = [200, None, 100, None],
        RowLower = [0, 150, -1],
        RowUpper = [0, 150, 1],
        RowStart = [0, 2, 4, 4],
        EntryColumn = [0, 1, 1, 2],
        EntryValue = [1, 1, 1, 1],
        StateColumns = [0],
        FutureColumns = [3],
    };

    public static TheoryData<Family> Families => [.. Enum.GetValues<Family>()];

    private static HighsSolver Started(LinearProgram program, CutSet cuts, double water)
    {
        var solver = new HighsSolver(program);
        solver.Start(cuts, new Basis());
        solver.Shifts[0] = -water;
        return solver;
    }

    // Tangents of (200 − volume)² / 4, whose slope meets the price of fuel at a volume of 100.
    private static CutSet Tangents(bool select)
    {
        var cuts = new CutSet(1, 1, select);
        for (double volume = 0; volume <= 200; volume += 2)
        {
            double slope = (volume - 200) / 2;
            cuts[0].Add((slope * slope) - (slope * volume), [slope], volume % 50 == 0 ? [volume] : []);
        }

        return cuts;
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_answer_is_exact_over_the_pool_with_few_cuts_as_rows(bool select)
    {
        using HighsSolver solver = Started(Dispatch, Tangents(select), 200);
        Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
        Assert.Equal(2500 + 2500, solver.Objective, 1e-8);
        Assert.Equal(50, solver.ShiftSlopes[0], 1e-9);
        Assert.InRange(solver.CutRowCount, 1, 15);
    }

    [Fact]
    public void Slopes_match_finite_differences_and_nearby_solves_are_warm()
    {
        using HighsSolver solver = Started(Dispatch, Tangents(select: true), 110.5);
        Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
        (double value, double[] slopes, long pivots, long runs) = (solver.Objective, [.. solver.ShiftSlopes], solver.Pivots, solver.Runs);
        for (int row = 0; row < 3; row++)
        {
            solver.Shifts[row] += 1e-3;
            Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
            Assert.Equal(slopes[row], (solver.Objective - value) / 1e-3, 1e-6);
            solver.Shifts[row] -= 1e-3;
        }

        Assert.Equal([70, -70, 0], slopes, (a, b) => Math.Abs(a - b) < 1e-9);
        Assert.Equal((pivots, runs + 3), (solver.Pivots, solver.Runs));
    }

    [Fact]
    public void A_restart_drops_slack_cuts_keeps_the_basis_and_finds_them_again()
    {
        CutSet cuts = Tangents(select: false);
        using HighsSolver solver = Started(Dispatch, cuts, 0);
        double ValueAt(double water)
        {
            solver.Shifts[0] = -water;
            Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
            return solver.Objective;
        }

        double dry = ValueAt(60.5), wet = ValueAt(330.5);
        var basis = new Basis();
        solver.Save(basis);
        solver.Start(cuts, basis);
        long pivots = solver.Pivots;
        Assert.Equal(wet, ValueAt(330.5), 1e-8);
        Assert.Equal((1, pivots), (solver.CutRowCount, solver.Pivots));
        Assert.Equal(dry, ValueAt(60.5), 1e-8);
        cuts[0].Add(1e5, [0]);
        Assert.Equal(1e5, ValueAt(330.5), 1e-8);
    }

    [Theory]
    [InlineData(0, -20, -50)]
    [InlineData(2, 3, 1)]
    [InlineData(2, -3, -1)]
    public void A_ray_gives_the_exact_edge_of_the_feasible_shifts(int row, double shift, double edge)
    {
        using HighsSolver solver = Started(Dispatch, new CutSet(1, 1), 100);
        solver.Shifts[row] = shift;
        foreach (Effort effort in Enum.GetValues<Effort>())
        {
            Assert.Equal(LpStatus.Infeasible, solver.Solve(effort));
            Assert.True(solver.Objective > 0);
            Assert.Equal(edge, shift - (solver.Objective / solver.ShiftSlopes[row]), 1e-9);
        }
    }

    [Fact]
    public void A_miss_within_rounding_is_feasible_and_crossed_bounds_are_not()
    {
        using HighsSolver solver = Started(Dispatch, new CutSet(1, 1), 50 - 1e-6);
        Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
        solver.Shifts[0] = -100;
        solver.SetStateBounds(0, 30, 20);
        Assert.Equal(LpStatus.Infeasible, solver.Solve(Effort.Warm));
        Assert.True(solver.Objective > 0);
        Assert.Equal([0, 0, 0], solver.ShiftSlopes);
        solver.SetStateBounds(0, 30, 30);
        Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
        Assert.Equal(4000, solver.Objective, 1e-9);
    }

    [Fact]
    public void Unbounded_is_reported_only_if_it_holds_with_all_cuts()
    {
        var cuts = new CutSet(1, 1);
        using HighsSolver solver = Started(Dispatch with { ColumnLower = [0, 0, 0, -None] }, cuts, 150);
        Assert.Equal(LpStatus.Unbounded, solver.Solve(Effort.Warm));
        cuts.Feasibility.Add(120, [-1]);
        Assert.Equal(LpStatus.Infeasible, solver.Solve(Effort.Warm));
        solver.Shifts[0] = -270;
        cuts[0].Add(-7, [0]);
        Assert.Equal(LpStatus.Optimal, solver.Solve(Effort.Warm));
        Assert.Equal(-7, solver.Objective, 1e-9);
    }

    [Fact]
    public void A_number_that_is_not_finite_never_reaches_highs()
    {
        using HighsSolver solver = Started(Dispatch, new CutSet(1, 1), double.NaN);
        Assert.Throws<SolverException>(() => solver.Solve(Effort.Warm));
    }

    [Fact]
    public void A_claim_that_the_program_does_not_bear_out_fails_its_check()
    {
        var program = new ScaledProgram(Dispatch with { RowLower = [100, 150, -1], RowUpper = [100, 150, 1] });
        var checks = new Certificates(program);
        Assert.True(checks.IsOptimal([0, 100, 50, 0, 0], [-50, 50, 0, 0]));
        Assert.False(checks.IsOptimal([0, 100, 49.999, 0, 0], [-50, 50, 0, 0]));
        Assert.False(checks.IsOptimal([10, 90, 60, 0, 0], [-50, 50, 0, 0]));
        Assert.False(checks.IsOptimal([0, 100, 50, 0, 0], [-49, 50, 0, 0]));
        Assert.False(checks.IsOptimal([0, 100, 50, 0, 0], [double.NaN, 50, 0, 0]));
        Assert.Equal(0, checks.Margin([-1, 1, 0, 0]));
        Assert.Equal(0, checks.Margin([0, 1, 0, 0]));
        Assert.False(checks.IsEndless([0, 1, -1, 0, 0]));
    }

    [Theory]
    [MemberData(nameof(Families))]
    public void Lazy_cuts_agree_with_all_cuts_as_plain_rows(Family family) =>
        Assert.Contains(LpStatus.Optimal, SolverProperties.Check(family, Enumerable.Range(100, 10), 8, lp => new HighsSolver(lp)));

    // These seeds make HiGHS keep stale scale factors after a cold solve, or stop in its primal phase one with no status.
    [Theory]
    [InlineData(Family.Plain, new[] { 110, 129, 145 })]
    [InlineData(Family.Unbounded, new[] { 118, 119, 169, 180 })]
    public void Warm_solves_survive_what_highs_alone_gets_wrong(Family family, int[] seeds) =>
        Assert.DoesNotContain(LpStatus.Failed, SolverProperties.Check(family, seeds, 8, program => new HighsSolver(program)));

    [Fact]
    public void The_elastic_program_finds_a_ray_only_where_there_is_one()
    {
        double Margin(double water)
        {
            var program = new ScaledProgram(Dispatch with { RowLower = [water, 150, -1], RowUpper = [water, 150, 1] });
            var ray = new double[program.RowCount];
            Assert.True(ElasticProgram.TryFindRay(program, ray));
            return new Certificates(program).Margin(ray);
        }

        Assert.Equal(30, Margin(20), 1e-9);
        Assert.Equal(0, Margin(60));
    }

    [Theory]
    [InlineData(Family.Degenerate, 30)]
    [InlineData(Family.Unbounded, 8)]
    public void Results_after_a_start_do_not_depend_on_what_was_solved_before(Family family, int size)
    {
        for (int seed = 0; seed < 10; seed++)
        {
            var lp = new RandomProgram(family, seed, size);
            var basis = new Basis();
            using var used = new HighsSolver(lp.Program);
            for (int task = 0; task < 5; task++)
            {
                used.Start(new CutSet(lp.Program.StateColumns.Length, lp.Program.FutureColumns.Length), new Basis());
                used.Solve(task % 2 == 0 ? Effort.Cold : Effort.Warm);
                using var fresh = new HighsSolver(lp.Program);
                used.Start(lp.Cuts, basis);
                fresh.Start(lp.Cuts, basis);
                for (int solve = 0; solve < 4; solve++)
                {
                    lp.Edit();
                    Assert.Equal(Bits(lp, fresh, basis), Bits(lp, used, basis));
                }
            }
        }
    }

    private static long[] Bits(RandomProgram lp, LpSolver solver, Basis basis)
    {
        lp.Apply(solver);
        long pivots = solver.Pivots;
        LpStatus status = solver.Solve(Effort.Warm);
        var values = new double[lp.Program.ColumnCount];
        if (status == LpStatus.Optimal)
            solver.GetValues(values);
        solver.Save(basis);
        double[] figures = status is LpStatus.Optimal or LpStatus.Infeasible ? [solver.Objective, .. solver.ShiftSlopes, .. values] : [];
        return [(long)status, solver.Pivots - pivots, .. figures.Select(BitConverter.DoubleToInt64Bits), .. basis.Words.ToArray()];
    }
}
