using BenchmarkDotNet.Attributes;
using Penstock.Cuts;
using Penstock.Numerics;

namespace Penstock.Bench;

/// <summary>Finding the highest cut of a pool at a state, at each vector width.</summary>
public unsafe class PoolScan
{
    private const int Points = 64;
    private readonly Arena _memory = new();
    private double* _blocks, _points;
    private int _next;

    public static IEnumerable<Solver> Widths => SolveBenchmark.Widths;

    [Params(4, 36)]
    public int States { get; set; }

    [Params(128, 1024, 8192)]
    public int Cuts { get; set; }

    [ParamsSource(nameof(Widths))]
    public Solver Width { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        // Tangents of a bowl, so that each cut is the highest somewhere.
        var random = new Random(5);
        _blocks = _memory.Take<double>(Cuts * (States + 1));
        for (int cut = 0; cut < Cuts; cut++)
        {
            double* at = _blocks + (cut / PoolKernels.Block * PoolKernels.Block * (States + 1)) + (cut % PoolKernels.Block);
            for (int k = 1; k <= States; k++)
            {
                double slope = at[k * PoolKernels.Block] = random.NextDouble();
                *at -= slope * slope / 2;
            }
        }

        _points = _memory.Copy<double>([.. Enumerable.Range(0, Points * States).Select(_ => random.NextDouble())]);
    }

    [Benchmark]
    public int Highest()
    {
        double* point = _points + ((_next++ & (Points - 1)) * States);
        double height = double.NegativeInfinity;
        return Width switch
        {
            Solver.Bits512 => PoolKernels.Highest<Lanes8>(_blocks, Cuts, States, point, ref height),
            Solver.Bits256 => PoolKernels.Highest<Lanes4>(_blocks, Cuts, States, point, ref height),
            Solver.Bits128 => PoolKernels.Highest<Lanes2>(_blocks, Cuts, States, point, ref height),
            _ => PoolKernels.Highest<Lanes1>(_blocks, Cuts, States, point, ref height),
        };
    }
}
