using System.Runtime.Intrinsics;
using BenchmarkDotNet.Attributes;

namespace Penstock.Bench;

/// <summary>The family that a benchmark's model comes from.</summary>
public enum Family
{
    Hydrothermal,
    Cascade15,
}

/// <summary>The time of one warm solve, with its share of starting tasks and of reading slopes.</summary>
public abstract class SolveBenchmark : IDisposable
{
    private const int Batch = 10;

    // Cases run in one process, so that each stage is trained once.
    private static readonly Dictionary<(int Reservoirs, int Cuts), TrainedStage> Stages = [];
    private Resolver? _resolver;

    /// <summary>The scalar loop and each vector width that this CPU has.</summary>
    public static IEnumerable<Solver> Widths => new[] { Solver.Scalar, Solver.Bits128, Solver.Bits256, Solver.Bits512 }
        .Take(Vector512.IsHardwareAccelerated ? 4 : Vector256.IsHardwareAccelerated ? 3 : Vector128.IsHardwareAccelerated ? 2 : 1);

    [Benchmark(OperationsPerInvoke = Batch)]
    public double Solve() => _resolver!.Solve(Batch);

    [GlobalCleanup]
    public void Dispose()
    {
        _resolver?.Dispose();
        _resolver = null;
        GC.SuppressFinalize(this);
    }

    protected void Prepare(Family family, Solver solver) =>
        Prepare(reservoirs: family == Family.Cascade15 ? 15 : 0, cuts: family == Family.Cascade15 ? 150 : 500, solver);

    /// <summary>Zero reservoirs stand for the hydrothermal stage.</summary>
    protected void Prepare(int reservoirs, int cuts, Solver solver)
    {
        if (!Stages.TryGetValue((reservoirs, cuts), out TrainedStage? stage))
            stage = reservoirs == 0 ? TrainedStage.Hydrothermal(cuts) : TrainedStage.Cascade(reservoirs, cuts);
        Stages[(reservoirs, cuts)] = stage;
        _resolver = new Resolver(stage, solver);
    }
}

/// <summary>The managed simplex against HiGHS, on the hydrothermal stage with 500 cuts and a cascade with 150.</summary>
public class WarmSolve : SolveBenchmark
{
    [Params(Family.Hydrothermal, Family.Cascade15)]
    public Family Model { get; set; }

    [Params(Solver.Managed, Solver.Highs)]
    public Solver Solver { get; set; }

    [GlobalSetup]
    public void Prepare() => Prepare(Model, Solver);
}

/// <summary>The whole simplex at each vector width. The pool scan keeps the widest: see <see cref="PoolScan"/>.</summary>
public class SimplexWidth : SolveBenchmark
{
    [Params(Family.Hydrothermal, Family.Cascade15)]
    public Family Model { get; set; }

    [ParamsSource(nameof(Widths))]
    public Solver Width { get; set; }

    [GlobalSetup]
    public void Prepare() => Prepare(Model, Width);
}

/// <summary>Cascades of growing size with 20 cuts, which shows where the sparse factor overtakes the dense one, and HiGHS both.</summary>
public class StageSize : SolveBenchmark
{
    // Beyond this, the dense inverse's first solve alone takes longer than the whole suite should.
    private const int MostDenseRows = 1100;
    private static readonly int[] Reservoirs = [1, 3, 6, 9, 15, 40, 150, 350, 700];

    public static IEnumerable<SizeCase> Cases =>
        from reservoirs in Reservoirs
        from solver in new[] { Solver.Dense, Solver.Sparse, Solver.Highs }
        where solver != Solver.Dense || Models.CascadeRows(reservoirs) <= MostDenseRows
        select new SizeCase(reservoirs, solver);

    [ParamsSource(nameof(Cases))]
    public SizeCase Stage { get; set; }

    [GlobalSetup]
    public void Prepare() => Prepare(Stage.Reservoirs, cuts: 20, Stage.Solver);
}

public readonly record struct SizeCase(int Reservoirs, Solver Solver)
{
    public override string ToString() => $"{Models.CascadeRows(Reservoirs),4} rows, {Solver}";
}
