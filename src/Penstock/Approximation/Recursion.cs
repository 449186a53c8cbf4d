using System.Runtime.CompilerServices;
using Penstock.Cuts;
using Penstock.Execution;
using Penstock.Lp;
using Penstock.Modeling;
using Penstock.Numerics;
using Penstock.Stages;
using static System.FormattableString;
using static Penstock.Approximation.StepKernels;

namespace Penstock.Approximation;

/// <summary>Cuts on some of the first stage's columns, which stand for all later periods, and their discount.</summary>
internal sealed record LaterPeriods(CutPool Cuts, int[] Columns, double Discount);

/// <summary>
/// DSA's nested loops. Each step of a stage draws what comes next, solves that inexactly by the same steps, and reads a subgradient
/// off its multipliers. Each lane follows its own path, and the first stage takes the mean of them all. Only the current paths are held.
/// </summary>
internal sealed class Recursion
{
    private const int WorkBetweenLooks = 100_000, CheckEvery = 16, MostPasses = 8;
    private readonly DsaGraph _graph;
    private readonly Halt _halt;
    private readonly StepKernels _kernels;
    private readonly ConditionalSampler? _sampler;
    private readonly StageBatch?[]?[] _batches;
    private readonly StageBatch[] _path;
    private readonly (StageBatch? Batch, int[] Map, double Weight)[][] _next;
    private readonly double[] _state;
    private readonly long _seed;
    private RandomStream _random;
    private Random? _userRandom;
    private Round _round;
    private long _work, _solves;
    private bool _isHalted;

    public Recursion(DsaGraph graph, Halt halt, long seed, ConditionalSampler? sampler = null, StepKernels? kernels = null)
    {
        (_graph, _halt, _seed, _sampler, _kernels) = (graph, halt, seed, sampler, kernels ?? Widest);
        Rewind();
        _batches = new StageBatch?[graph.Depth][];
        _path = new StageBatch[graph.Depth];
        _next = [.. _path.Select(_ => new (StageBatch?, int[], double)[Batch])];
        _state = new double[graph.Model.States.Length];
    }

    /// <summary>What follows the first stage besides its successors.</summary>
    public LaterPeriods? Later { get; init; }

    /// <summary>Called after each step of the first stage.</summary>
    public Action? Stepped { get; set; }

    /// <summary>Outcomes drawn so far.</summary>
    public long Samples { get; private set; }

    /// <summary>How far the solves of later stages missed their rows.</summary>
    public Shortfalls Shortfalls { get; } = new();

    /// <summary>Makes the same draws again from here on.</summary>
    public void Rewind()
    {
        _random = new RandomStream(_seed, 0x445341);
        _userRandom = _sampler is null ? null : new Random(_random.Next(int.MaxValue));
    }

    /// <summary>Enters a first node under one outcome, in every lane. The state is in the root's order.</summary>
    public StageBatch Enter(Outcome first, ReadOnlySpan<double> outcome, ReadOnlySpan<double> state)
    {
        StageBatch batch = BatchOf(first.Branch.Station.Stage, 0);
        batch.Unload();
        for (int lane = 0; lane < Batch; lane++)
        {
            outcome.CopyTo(batch.Outcome(lane));
            batch.Nodes[lane] = first.Node;
            batch.Load(lane, state, first.Branch.Map);
        }

        return batch;
    }

    /// <summary>
    /// Runs a round on the node that was entered, and returns the steps that count. A round that has to halt counts only if it took
    /// <paramref name="least"/> steps; otherwise the answer stays as it was.
    /// </summary>
    public int Run(StageBatch batch, Round round, int least)
    {
        _round = round;
        int steps = Solve(batch, 0, round.First);
        if (steps < Math.Clamp(least, 1, round.First))
            return 0;
        batch.End(isFirst: true);
        batch.Appraise();
        if (!double.IsFinite(batch.Value(0)))
        {
            throw new SolverException(
                $"The primal-dual steps diverged at node '{_graph.Model.Nodes[batch.Nodes[0]].Name}'. The model may be infeasible or " +
                "unbounded: the default method (--method auto) says which, and where.");
        }

        return steps;
    }

    // Nodes that share a stage share a batch, but not across depths, where it would be in use twice at once.
    private StageBatch BatchOf(Stage stage, int depth) =>
        (_batches[depth] ??= new StageBatch?[_graph.Programs.Length])[stage.Index] ??= new(_graph.Programs[stage.Index], _kernels);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int Solve(StageBatch batch, int depth, int steps)
    {
        _path[depth] = batch;
        bool hasFuture = batch.Program.Stage.Program.FutureColumns.Length > 0;
        batch.Begin(steps, isMiddle: hasFuture && depth > 0);
        for (int pass = 1; ; pass++)
        {
            for (int k = 0; k < steps; k++)
            {
                if ((_work -= batch.Program.Size) < 0)
                    (_work, _isHalted) = (WorkBetweenLooks, _halt.IsDue);
                if (_isHalted || (hasFuture && !Foresee(batch, depth)))
                    return k;
                if (hasFuture && depth == 0)
                    Pool(batch);
                batch.Step(k + 1, hasFuture);
                if (depth == 0)
                    Stepped?.Invoke();
            }

            // A last stage draws nothing, so it can afford to go on where a rare outcome takes its multipliers far.
            if (hasFuture || depth == 0 || pass == MostPasses || !batch.Restart())
                return steps;
        }
    }

    /// <summary>Gives each lane a stochastic subgradient of what follows it. Returns false if it had to halt.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Foresee(StageBatch batch, int depth)
    {
        (StageBatch? Batch, int[] Map, double Weight)[] next = _next[depth];
        for (int lane = 0; lane < Batch; lane++)
            next[lane] = ((batch.Lanes >> lane) & 1) == 0 ? default : Draw(batch, depth, lane);
        Array.Clear(batch.FutureSlopes);
        int width = batch.Program.Handed.Length;
        for (int first = 0; first < Batch; first++)
        {
            if (next[first].Batch is not { Lanes: not 0 } child)
                continue;
            int steps = _round.Inner(_graph.Compiled.StationOf[child.Nodes[first]]);
            if (Solve(child, depth + 1, steps) < steps)
                return false;
            child.End(isFirst: false);
            bool isChecked = _solves++ % CheckEvery == 0;
            child.Appraise();
            for (int lane = first; lane < Batch; lane++)
            {
                if (next[lane].Batch != child)
                    continue;
                child.AddSlopes(lane, next[lane].Map, next[lane].Weight, batch.FutureSlopes.AsSpan(lane * width, width));
                batch.FutureValues[lane] = next[lane].Weight * child.Value(lane);
                if (isChecked)
                    Shortfalls.Note(child, lane);
            }

            child.Unload();
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private (StageBatch, int[], double) Draw(StageBatch batch, int depth, int lane)
    {
        // The first stage's lanes are averaged, so each takes its own slice of the distribution. It then also starts near its answer.
        CostToGo future = _graph.Compiled.StationOf[batch.Nodes[lane]].Future!;
        double uniform = depth == 0 ? (lane + _random.NextDouble()) / Batch : _random.NextDouble();
        Outcome drawn = future.Outcomes[future.Pick(uniform * future.Mass, [])];
        StageBatch child = BatchOf(drawn.Branch.Station.Stage, depth + 1);
        child.Nodes[lane] = drawn.Node;
        drawn.Values.CopyTo(child.Outcome(lane));
        if (_sampler is not null)
            Resample(drawn.Node, depth + 1, lane, child.Outcome(lane));
        for (int k = 0; k < future.States.Length; k++)
            _state[k] = batch.Current(batch.Program.Handed[k], lane);
        child.Load(lane, _state, drawn.Branch.Map);
        Samples++;
        return (child, drawn.Branch.Map, future.Mass);
    }

    private void Resample(int index, int depth, int lane, Span<double> outcome)
    {
        Node node = _graph.Model.Nodes[index];
        _sampler!(new SampledHistory(_graph.Model, _path, depth, lane, node.Name), _userRandom!, outcome);
        for (int r = 0; r < outcome.Length; r++)
        {
            if (!(Math.Abs(outcome[r]) < LinearProgram.Infinite))
            {
                throw new ModelException(
                    Invariant($"Node '{node.Name}': the sampler gave {outcome[r]} for '{node.Subproblem.RandomNames[r]}'. ") +
                    "Its values must lie between -1e20 and 1e20.");
            }
        }
    }

    // The first stage is the same in every lane, and stays so, as each gets the mean.
    private void Pool(StageBatch batch)
    {
        int[] handed = batch.Program.Handed;
        Span<double> mean = batch.FutureSlopes.AsSpan(0, handed.Length);
        double value = batch.FutureValues[0];
        for (int lane = 1; lane < Batch; lane++)
        {
            value += batch.FutureValues[lane];
            for (int h = 0; h < mean.Length; h++)
                mean[h] += batch.FutureSlopes[(lane * mean.Length) + h];
        }

        value /= Batch;
        for (int h = 0; h < mean.Length; h++)
            mean[h] /= Batch;
        if (Later is ({ Count: > 0 } cuts, int[] columns, double discount))
        {
            for (int k = 0; k < columns.Length; k++)
                _state[k] = batch.Current(columns[k], 0);
            double height = double.NegativeInfinity;
            int cut = cuts.Highest(_state.AsSpan(0, columns.Length), ref height);
            value += discount * height;
            for (int k = 0; cut >= 0 && k < columns.Length; k++)
                mean[Array.IndexOf(handed, columns[k])] += discount * cuts.Slope(cut, k);
        }

        Array.Fill(batch.FutureValues, value);
        for (int lane = 1; lane < Batch; lane++)
            mean.CopyTo(batch.FutureSlopes.AsSpan(lane * mean.Length));
    }
}
