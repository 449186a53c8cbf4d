using BenchmarkDotNet.Attributes;

namespace Penstock.Bench;

/// <summary>Fifty iterations from a built model, on one thread and on all: 120 hydrothermal stages, or 24 of a cascade.</summary>
public class WholeTraining
{
    private PolicyGraph? _model;

    public static IEnumerable<int> ThreadCounts => new[] { 1, Environment.ProcessorCount }.Distinct();

    [Params(Family.Hydrothermal, Family.Cascade15)]
    public Family Model { get; set; }

    [ParamsSource(nameof(ThreadCounts))]
    public int Threads { get; set; }

    [GlobalSetup]
    public void Prepare() =>
        _model = Model == Family.Hydrothermal
            ? Models.Hydrothermal(stages: 120)
            : Models.Cascade(reservoirs: 15, stages: 24, outcomes: 20);

    [Benchmark]
    public TrainingResult Train() => Sddp.Train(_model!, new() { Iterations = 50, Simulations = 0, Threads = Threads });
}
