using System.Runtime.InteropServices;
using Penstock.Lp;
using Penstock.Lp.Highs;

namespace Penstock.Tests.Lp;

public sealed class HighsLibraryTests : IDisposable
{
    private readonly string _folder = Directory.CreateTempSubdirectory().FullName;

    public void Dispose() => Directory.Delete(_folder, recursive: true);

    [Fact]
    public void The_library_arrives_with_the_build_and_solves()
    {
        Assert.True(HighsLibrary.IsAvailable);
        var program = new LinearProgram
        {
            Cost = [2, 3],
            ColumnLower = [0, 0],
            ColumnUpper = [1, 1e20],
            RowLower = [4],
            RowUpper = [1e20],
            RowStart = [0, 2],
            EntryColumn = [0, 1],
            EntryValue = [1, 1],
        };
        using var highs = new HighsInstance();
        highs.Load(new ScaledProgram(program));
        Assert.Equal(HighsStatus.Interrupted, highs.Run(new CancellationToken(canceled: true)));
        Assert.Equal(HighsStatus.Optimal, highs.Run(CancellationToken.None));
        Assert.Equal(11, highs.Objective, 1e-12);
    }

    [Fact]
    public void A_refused_call_and_a_disposed_instance_throw()
    {
        var highs = new HighsInstance();
        Assert.Contains("no_such_option", Assert.Throws<SolverException>(() => highs.Set("no_such_option", 1)).Message);
        highs.Dispose();
        highs.Dispose();
        Assert.Throws<ObjectDisposedException>(() => highs.Run());
    }

    [Fact]
    public void A_chosen_library_that_does_not_work_is_reported_and_not_replaced()
    {
        string file = Path.Combine(_folder, "solver.bin");
        string Problem(string chosen) => HighsLibrary.Find(chosen, [AppContext.BaseDirectory]).Problem;
        Assert.Contains($"PENSTOCK_HIGHS is of no use: {file} does not exist", Problem(file));
        Assert.Contains("holds no", Problem(_folder));
        File.WriteAllText(file, "text");
        Assert.Contains("is not a library", Problem(file));
        string other = Directory.GetFiles(RuntimeEnvironment.GetRuntimeDirectory(), "*System.IO.Compression.Native.*")[0];
        Assert.Contains("is not HiGHS", Problem(other));
    }

    [Fact]
    public void A_library_that_the_application_supplies_comes_before_the_bundled_one()
    {
        string bundled = Path.Combine(AppContext.BaseDirectory, HighsLibrary.FileNames.Bundled);
        string supplied = Path.Combine(_folder, HighsLibrary.FileNames.Supplied);
        File.Copy(bundled, supplied);
        nint expected = NativeLibrary.Load(supplied), found = HighsLibrary.Find(null, [AppContext.BaseDirectory, _folder]).Handle;
        Assert.Equal(expected, found);
        NativeLibrary.Free(expected);
        NativeLibrary.Free(found);
    }
}
