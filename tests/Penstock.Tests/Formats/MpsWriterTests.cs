using Penstock.Formats.Mps;
using Penstock.Lp;
using Penstock.Lp.Highs;
using Penstock.Tests.Lp;

namespace Penstock.Tests.Formats;

public sealed class MpsWriterTests
{
    private static readonly string[] AwkwardNames =
        ["", "a b", "a_b", "RHS", "bounds", "OBJ", "*star", "'MARKER'", "é", "x", "x", "12", "BND", "MAX", "line\nbreak", new('n', 300)];

    private static (HighsStatus Status, double Objective) ReadBack(NamedProgram program)
    {
        using var folder = new ScratchFolder();
        using (var text = new StreamWriter(folder.PathOf("out.mps")))
            MpsWriter.Write(program, text);
        using var highs = new HighsInstance();
        highs.Read(folder.PathOf("out.mps"));
        Assert.Equal(program.Program.ColumnCount, highs.ColumnCount);
        return (highs.Run(), highs.Objective);
    }

    private static NamedProgram Awkward(LinearProgram program) =>
        new(program, j => AwkwardNames[j % AwkwardNames.Length], i => AwkwardNames[i % AwkwardNames.Length]);

    [Fact]
    public void Highs_reads_the_same_optimum_whatever_the_names_bounds_and_sense()
    {
        int solved = 0;
        for (int seed = 0; seed < 60; seed++)
        {
            LinearProgram program = new RandomProgram(seed % 2 == 0 ? Family.Plain : Family.Degenerate, seed, 12).Program;
            using var solver = new HighsSolver(program);
            if (solver.Solve(Effort.Warm) != LpStatus.Optimal)
                continue;
            int sign = seed % 3 == 0 ? -1 : 1;
            Sense sense = sign < 0 ? Sense.Maximize : Sense.Minimize;
            var (status, objective) = ReadBack(Awkward(program) with { Constant = seed, Sense = sense });
            Assert.Equal(HighsStatus.Optimal, status);
            Assert.Equal(sign * (solver.Objective + seed), objective, 1e-7);
            solved++;
        }

        Assert.InRange(solved, 30, 60);
    }

    [Fact]
    public void Integers_stay_integer_and_unbounded_and_digits_and_crossed_rows_survive()
    {
        var program = new LinearProgram
        {
            Cost = [-1, 0.1 + 0.2, 1],
            ColumnLower = [0, 0, -1e20],
            ColumnUpper = [1e20, 1, -2],
            RowLower = [-1e30, -7.5],
            RowUpper = [7.5, 1e20],
            RowStart = [0, 1, 2],
            EntryColumn = [0, 2],
            EntryValue = [1, 1],
        };
        NamedProgram named = Awkward(program) with { IntegerColumns = [0, 2] };
        Assert.Equal((HighsStatus.Optimal, -14), ReadBack(named));
        Assert.Equal(HighsStatus.Infeasible, ReadBack(Awkward(program with { RowLower = [8, -7.5] })).Status);
        var text = new StringWriter();
        MpsWriter.Write(named, text);
        Assert.Contains("0.30000000000000004", text.ToString());
    }
}
