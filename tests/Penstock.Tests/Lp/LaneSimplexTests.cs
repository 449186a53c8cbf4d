using Penstock.Lp;
using Penstock.Lp.Simplex;
using Penstock.Numerics;
using Penstock.Tests.Policies;

namespace Penstock.Tests.Lp;

public sealed class LaneSimplexTests
{
    [Theory]
    [InlineData(8, 12)]
    [InlineData(70, 1)]
    public void Every_width_takes_the_same_pivots_to_the_same_bits(int size, int seeds)
    {
        foreach ((Family family, int seed, FactorKind factor) in Cases(seeds))
        {
            var lp = new RandomProgram(family, seed, size);
            var program = new SimplexProgram(lp.Program, new Scaling(lp.Program));
            LpSolver[] solvers =
            [
                new DualSimplex<Lanes1>(program, factor), new DualSimplex<Lanes2>(program, factor),
                new DualSimplex<Lanes4>(program, factor), new DualSimplex<Lanes8>(program, factor),
            ];
            var start = new Basis();
            for (int step = 0; step < 10; step++)
            {
                lp.Edit();
                long[][] answers = Array.ConvertAll(solvers, solver => Answer(lp, solver, step % 4 == 0 ? start : null));
                Assert.True(Array.TrueForAll(answers, answers[0].SequenceEqual), $"{family}, seed {seed}, {factor}, step {step}");
                solvers[step % 4].Save(start);
            }
        }
    }

    [Fact]
    public void Warm_solves_allocate_nothing_through_edits_restarts_and_any_status()
    {
        foreach ((Family family, int seed, FactorKind factor) in Cases(2))
        {
            var lp = new RandomProgram(family, seed, 20);
            using LpSolver solver = DualSimplex.Create(lp.Program, factor);
            double[][] shifts = [.. Enumerable.Range(0, 8).Select(_ => Edited())];
            double[] values = new double[lp.Program.ColumnCount];
            var basis = new Basis();
            Assert.Equal(0, Samples.Allocation(() =>
            {
                solver.Start(lp.Cuts, basis);
                for (int k = 0; k < shifts.Length; k++)
                {
                    shifts[k].CopyTo(solver.Shifts, 0);
                    for (int c = 0; c < lp.Program.VaryingCosts.Length; c++)
                        solver.SetCost(c, lp.Program.Cost[lp.Program.VaryingCosts[c]] * (1 + (0.1 * k)));
                    for (int e = 0; e < lp.Program.VaryingEntries.Length; e++)
                        solver.SetEntry(e, lp.Program.EntryValue[lp.Program.VaryingEntries[e]] * (1 + (0.01 * (k % 2))));
                    if (solver.Solve(Effort.Warm) != LpStatus.Optimal)
                        continue;
                    solver.GetValues(values);
                    solver.GetStates(values);
                    solver.Save(basis);
                }
            }));
            Assert.True(solver.Pivots > 0);

            double[] Edited()
            {
                lp.Edit();
                return [.. lp.Shifts.Zip(lp.RowUnit, (shift, unit) => shift * unit)];
            }
        }
    }

    private static IEnumerable<(Family, int, FactorKind)> Cases(int seeds) =>
        from family in Enum.GetValues<Family>()
        from seed in Enumerable.Range(0, seeds)
        from factor in new[] { FactorKind.Dense, FactorKind.Sparse }
        select (family, seed, factor);

    private static long[] Answer(RandomProgram lp, LpSolver solver, Basis start)
    {
        if (start is not null)
            solver.Start(lp.Cuts, start);
        lp.Apply(solver);
        LpStatus status = solver.Solve(Effort.Warm);
        var values = new double[lp.Program.ColumnCount];
        if (status == LpStatus.Optimal)
            solver.GetValues(values);
        var basis = new Basis();
        solver.Save(basis);
        double[] numbers = [solver.Objective, .. solver.ShiftSlopes, .. values];
        return [(long)status, solver.Pivots, .. basis.Words, .. numbers.Select(BitConverter.DoubleToInt64Bits)];
    }
}
