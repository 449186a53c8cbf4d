using System.Runtime.CompilerServices;
using Penstock.Lp;
using Penstock.Numerics;
using Penstock.Stages;
using Penstock.Training;

namespace Penstock.Bounds;

/// <summary>
/// Simulates the policy on fresh paths for an estimate of its cost. A task walks a block of paths together, stage by stage and
/// in tour order, so that a station's solver is started once for all of them. Memory does not grow with the number of paths.
/// </summary>
internal sealed class CostSimulation(Engine engine) : ITasks
{
    private const int BlocksAtOnce = 64;
    private readonly Block?[] _blocks = new Block?[BlocksAtOnce];
    private readonly int _blockSize = engine.Graph.Stages.Max(stage => stage.Program.RowCount) > 200 ? 16 : 128;
    private int _firstPath, _endPath;

    /// <summary>The first path, in order, that met a stage without an optimum; the estimate is then void.</summary>
    public (int Path, LpStatus Status, Incident Incident)? Breakdown { get; private set; }

    /// <summary>Simulates the paths, or as many of the first as there is time for.</summary>
    public RunningMean Run(int paths)
    {
        var cost = default(RunningMean);
        for (_firstPath = 0; _firstPath < paths; _firstPath = _endPath)
        {
            _endPath = (int)Math.Min(paths, (long)_firstPath + (_blockSize * BlocksAtOnce));
            int count = (_endPath - _firstPath + _blockSize - 1) / _blockSize;
            engine.Team.Run(this, count);
            for (int b = 0; b < count; b++)
            {
                Block block = _blocks[b]!;
                engine.Solves += block.Solves;
                Breakdown = block.Breakdown;
                if (!block.IsComplete)
                    return cost;
                for (int p = 0; p < block.Count; p++)
                    cost.Add(block.Walkers[p].Cost);
            }
        }

        return cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    void ITasks.Run(Worker worker, int task)
    {
        Block block = _blocks[task] ??= new Block(_blockSize, engine.Graph.MostStates);
        int first = _firstPath + (task * _blockSize);
        (block.Count, block.Solves, block.IsComplete) = (Math.Min(_blockSize, _endPath - first), 0, false);
        for (int p = 0; p < block.Count; p++)
        {
            Walker walker = block.Walkers[p];
            (walker.Function, walker.Weight, walker.Cost) = (engine.Graph.Root, 1, 0);
            walker.Random = new RandomStream(engine.Options.Seed, (long)Purpose.Simulation, first + p);
            engine.Graph.InitialState.CopyTo(walker.State, 0);
        }

        for (StateBox? box = engine.Graph.FirstDecision; DrawOutcomes(block) is > 0 and int active; box = null)
        {
            if (engine.Halt.IsDue || !Step(worker, block, active, first, box))
                return;
        }

        block.IsComplete = true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int DrawOutcomes(Block block)
    {
        int active = 0;
        for (int p = 0; p < block.Count; p++)
        {
            Walker walker = block.Walkers[p];
            walker.Outcome = walker.Function?.Draw(walker.Random.NextDouble(), ref walker.Weight) ?? -1;
            if (walker.Outcome < 0)
                walker.Function = null;
            else
                block.Order[active++] = ((long)walker.Function!.Outcomes[walker.Outcome].Branch.Station.Index << 36) | ((long)walker.Outcome << 8) | (long)p;
        }

        block.Order.AsSpan(0, active).Sort();
        return active;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Step(Worker worker, Block block, int active, int firstPath, StateBox? box)
    {
        Station? station = null;
        StageSolver solver = null!;
        foreach (long key in block.Order.AsSpan(0, active))
        {
            Walker walker = block.Walkers[key & 0xff];
            CostToGo function = walker.Function!;
            Branch branch = function.Outcomes[walker.Outcome].Branch;
            if (branch.Station != station)
                solver = Engine.Begin(worker, branch, walker.State, (station = branch.Station).Basis, box);
            else
                solver.SetState(walker.State, branch.Map);
            block.Solves++;
            if (engine.Solve(solver, function, walker.Outcome, walker.State) is var status and not LpStatus.Optimal)
            {
                block.Breakdown = (firstPath + (int)(key & 0xff), status, new Incident(function, walker.Outcome, [.. walker.State]));
                return false;
            }

            walker.Cost += walker.Weight * solver.GetOutgoing(walker.State);
            walker.Function = station.Future;
        }

        return true;
    }

    private sealed class Walker(int mostStates)
    {
        public readonly double[] State = new double[mostStates];
        public RandomStream Random;
        public CostToGo? Function;
        public int Outcome;
        public double Weight, Cost;
    }

    private sealed class Block(int size, int mostStates)
    {
        public readonly Walker[] Walkers = [.. Enumerable.Range(0, size).Select(_ => new Walker(mostStates))];
        public readonly long[] Order = new long[size];
        public int Count, Solves;
        public bool IsComplete;
        public (int, LpStatus, Incident)? Breakdown;
    }
}
