using Penstock.Lp;
using Penstock.Lp.Simplex;

namespace Penstock.Tests.Lp;

public sealed class SimplexPropertyTests
{
    private static readonly Func<LinearProgram, LpSolver>[] BothFactors =
    [
        program => DualSimplex.Create(program, FactorKind.Dense),
        program => DualSimplex.Create(program, FactorKind.Sparse),
    ];

    [Theory]
    [InlineData(Family.Plain)]
    [InlineData(Family.Degenerate)]
    [InlineData(Family.Free)]
    [InlineData(Family.BadlyScaled)]
    [InlineData(Family.MeritOrder)]
    [InlineData(Family.Infeasible)]
    [InlineData(Family.Unbounded)]
    public void The_simplex_agrees_with_highs_through_edits_cuts_and_restarts(Family family)
    {
        HashSet<LpStatus> seen = SolverProperties.Check(family, Enumerable.Range(0, 30), 8, BothFactors);
        seen.UnionWith(SolverProperties.Check(family, Enumerable.Range(0, 2), 60, BothFactors));
        Assert.Contains(LpStatus.Optimal, seen);
        Assert.Contains(family is Family.Free or Family.Unbounded ? LpStatus.Unbounded : LpStatus.Infeasible, seen);
    }
}
