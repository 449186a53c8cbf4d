using Penstock.Numerics;
using Penstock.Stages;
using Penstock.Training;

namespace Penstock.Bounds;

/// <summary>
/// Estimates how much more than the bound the policy costs. Along a path, that excess is the discounted sum of what each stage's
/// cuts leave out: the mean over all next outcomes, less the cost-to-go that the stage assumed. This is the simulated cost with
/// the value function as a zero-mean control variate, so its noise shrinks with the gap, however much the costs themselves vary.
/// </summary>
internal sealed class GapSampler(Engine engine)
{
    /// <summary>How many paths one call of <see cref="Sample"/> walks.</summary>
    public const int Batch = 16;

    private readonly Expander _expander = new(engine);
    private readonly Walker[] _walkers = [.. Enumerable.Range(0, Batch).Select(_ => new Walker(engine.Graph.MostStates))];
    private readonly List<Walker> _queued = [];

    /// <summary>Adds a batch of fresh paths. Returns false if one met a stage without an optimum, or the run must halt.</summary>
    public bool Sample(long iteration, Expansion root, ref RunningMean excess)
    {
        for (int w = 0; w < Batch; w++)
        {
            Walker walker = _walkers[w];
            (walker.Random, walker.Weight, walker.Excess) = (new RandomStream(engine.Options.Seed, (long)Purpose.Stopping, iteration, excess.Count + w), 1, 0);
            walker.Advance(root);
        }

        while (Array.Exists(_walkers, walker => walker.Function is not null))
        {
            foreach (Walker walker in _walkers)
            {
                if (walker.Function is null)
                    continue;
                _expander.Add(walker.Function, walker.State, keepDecisions: true);
                _queued.Add(walker);
                if (_expander.IsFull && !Flush())
                    return false;
            }

            if (!Flush())
                return false;
        }

        foreach (Walker walker in _walkers)
            excess.Add(walker.Excess);
        return true;
    }

    private bool Flush()
    {
        bool goesOn = _expander.Solve(training: false) && !engine.Halt.IsDue;
        for (int e = 0; e < _expander.Count && (goesOn = goesOn && _expander[e].IsOptimal); e++)
        {
            _queued[e].Excess += _queued[e].Weight * (_expander[e].Mean() - _queued[e].Assumed);
            _queued[e].Advance(_expander[e]);
        }

        _expander.Clear();
        _queued.Clear();
        return goesOn;
    }

    private sealed class Walker(int mostStates)
    {
        public readonly double[] State = new double[mostStates];
        public RandomStream Random;
        public CostToGo? Function;
        public double Weight, Excess, Assumed;

        public void Advance(Expansion from)
        {
            int outcome = from.Function.Draw(Random.NextDouble(), ref Weight);
            Function = outcome < 0 ? null : from.Function.Outcomes[outcome].Branch.Station.Future;
            if (Function is null)
                return;
            from.Outgoing(outcome).CopyTo(State);
            Assumed = from.Value(outcome) - from.StageCost(outcome);
        }
    }
}
