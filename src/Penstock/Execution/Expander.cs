using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Penstock.Execution.Integers;
using Penstock.Execution.Ranks;
using Penstock.Lp;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Execution;

/// <summary>
/// Solves a batch of expansions in parallel. A task is a run of neighbouring outcomes, cut to a length that depends on the
/// model alone and started from a defined basis, so the thread count cannot change a result.
/// </summary>
internal sealed class Expander(Engine engine) : ISharedTasks
{
    private const int LargestBatch = 8192, FewTasks = 8, FewestToFork = 16, FewestLargeToFork = 8;
    private readonly List<Expansion> _expansions = [];
    private readonly List<Run> _runs = [];
    private readonly List<Basis> _saved = [];
    private readonly Junction[] _junctions = Array.ConvertAll(Indices.Below(FewTasks), _ => new Junction());
    private readonly int[] _savedIn = new int[engine.Graph.Stations.Count];
    private readonly int _coarseFrom = Defaults.CoarseFrom(engine.Options);
    private int _outcomes, _savedCount, _batch;
    private IntegerPass _pass;

    public int Count { get; private set; }

    /// <summary>Whether the batch should be solved before more is added, to keep its memory small.</summary>
    public bool IsFull => _outcomes >= LargestBatch;

    public Expansion this[int index] => _expansions[index];

    public void Clear() => Count = _outcomes = 0;

    public Expansion Add(CostToGo function, ReadOnlySpan<double> state, bool keepDecisions = false)
    {
        if (Count == _expansions.Count)
            _expansions.Add(new Expansion());
        Expansion expansion = _expansions[Count++];
        expansion.Reset(function, state, keepDecisions ? engine.Graph.MostStates : -1);
        _outcomes += function.Outcomes.Length;
        return expansion;
    }

    /// <summary>Solves the batch. Unless it is <paramref name="training"/>, the graph's bases are left as they are.</summary>
    /// <returns>False if the run must halt; the results are then incomplete.</returns>
    public bool Solve(bool training) => Solve(training ? IntegerPass.Cuts : IntegerPass.Values)
        && (!training || !engine.Graph.HasIntegers || Solve(IntegerPass.Duals));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Solve(IntegerPass pass)
    {
        _runs.Clear();
        (_savedCount, _pass) = (0, pass);
        _batch++;
        for (int e = 0; e < Count; e++)
        {
            if (pass == IntegerPass.Duals && !IntegerExpander.NeedsDuals(engine, _expansions[e]))
                continue;
            foreach (Branch branch in _expansions[e].Function.Branches)
                Plan(_expansions[e], branch, training: pass == IntegerPass.Cuts);
        }

        if (_runs.Count <= FewTasks)
            Fork();
        engine.Team.Run(this, _runs.Count);
        if (engine.Halt.IsUrgent)
            return false;
        foreach (ref readonly Run run in CollectionsMarshal.AsSpan(_runs))
        {
            engine.Solves += run.Solves;
            if (run.HasShortfall)
                run.Expansion.Shortfall = (run.Expansion.Shortfall ?? 0) + run.Shortfall;
            if (run.SaveTo is { } saved)
                run.Branch.Station.Basis.CopyFrom(saved);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    void ITasks.Run(Worker worker, int task)
    {
        ref Run run = ref CollectionsMarshal.AsSpan(_runs)[task];
        if (engine.Halt.IsUrgent)
            return;
        Basis start = run is { Junction: { } junction, HoldsHint: false }
            ? junction.Reach(engine, worker, run.Expansion, run.Start)
            : run.Start;
        StageSolver solver = Engine.Begin(worker, run.Branch, run.Expansion.State, start, run.Expansion.Box);
        long before = solver.Counts.Solves;
        run.HasShortfall = run.Sample < run.End - run.First
            && worker.Coarse.Solve(solver, run.Expansion, run.Branch, run.First, run.End, run.Sample, out run.Shortfall);
        if (solver.Stage.IsInteger)
        {
            worker.Integers ??= new IntegerExpander(engine);
            (long others, run.Shortfall) = worker.Integers.Solve(solver, run.Expansion, run.First, run.End, _pass);
            (before, run.HasShortfall) = (before - others, _pass == IntegerPass.Cuts);
        }
        else if (!run.HasShortfall)
        {
            bool isSlow = IsLarge(solver.Stage);

            // The outcome that the path took is all but solved by the basis at hand, so the tour starts there.
            int k = run.HoldsHint ? run.Expansion.Hint.Outcome : run.First;
            for (int left = run.End - run.First; left > 0 && !(isSlow && engine.Halt.IsUrgent); left--)
            {
                int outcome = run.IsReversed ? run.First + left - 1 : k;
                Solve(run.Expansion, outcome, solver);
                if (outcome == run.Expansion.Hint.Outcome)
                    run.Junction?.Publish(solver);
                k = k + 1 < run.End ? k + 1 : run.First;
            }
        }

        run.Solves = (int)(solver.Counts.Solves - before);

        // A leg ends at an extreme outcome, which is a worse start for the next path than a random one.
        if (run.Junction is not null)
            run.SaveTo?.CopyFrom(run.Junction.Published);
        else if (run.SaveTo is not null)
            solver.Save(run.SaveTo);
    }

    void ISharedTasks.Move(int task, Wire wire)
    {
        ref Run run = ref CollectionsMarshal.AsSpan(_runs)[task];
        (run.Solves, run.HasShortfall, run.Shortfall) = wire.Move((run.Solves, run.HasShortfall, run.Shortfall));
        run.Expansion.Move(run.First, run.End, wire);
        if (run.SaveTo is not null)
            wire.Move(run.SaveTo, run.Branch.Station.Cuts);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Solve(Expansion expansion, int k, StageSolver solver)
    {
        if (expansion.IsRuledOut(k))
            return expansion.Skip(k);
        LpStatus status = expansion.Statuses[k] = engine.Solve(solver, expansion.Function, k, expansion.State);
        if (status == LpStatus.Unbounded)
            return status;
        ref readonly Outcome outcome = ref expansion.Function.Outcomes[k];
        expansion.Value(k) = solver.Objective;
        solver.GetSlopes(status, outcome.Values, outcome.Branch.Map, expansion.Slopes(k));
        if (expansion.KeepsDecisions && status == LpStatus.Optimal)
            expansion.StageCost(k) = solver.GetOutgoing(expansion.Outgoing(k));
        return status;
    }

    // With few tasks, threads wait long for the slowest. Two that leave the path's outcome in opposite directions cost only one more
    // factorisation, and differ in length, so that the short ones fill the gaps if the long ones go first.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fork()
    {
        for (int r = 0, count = Count > 1 ? _runs.Count : 0; r < count; r++)
        {
            Run run = _runs[r];
            int taken = run.Expansion.Hint.Outcome, before = taken - run.First, after = run.End - taken - 1;
            int fewest = IsLarge(run.Branch.Station.Stage) ? FewestLargeToFork : FewestToFork;
            if (before <= 0 || after <= 0 || run.Sample < Math.Max(run.End - run.First, fewest))
                continue;

            // The longer leg goes first, so it takes the path's outcome.
            int split = after < before ? taken + 1 : taken;
            run = run with { Junction = _junctions[r].Reset() };
            Run up = run with { First = split, Sample = run.End - split };
            Run down = run with { End = split, Sample = split - run.First, IsReversed = true };
            _runs[r] = up.HoldsHint ? up : down;

            // The short legs mirror the long ones, so that ranks, which are dealt tasks to and fro, tend to get both of a tour.
            _runs.Insert(count, (up.HoldsHint ? down : up) with { SaveTo = null });
        }

        Span<Run> runs = CollectionsMarshal.AsSpan(_runs);
        for (int r = 1; r < runs.Length; r++)
        {
            for (int q = r; q > 0 && runs[q].Sample > runs[q - 1].Sample; q--)
                (runs[q], runs[q - 1]) = (runs[q - 1], runs[q]);
        }
    }

    private static bool IsLarge(Stage stage) => stage.Program.RowCount > 200;

    // Starting a task costs a factorisation and a longer first solve, which weighs most on the smallest stages.
    private static int RunLength(Stage stage) => stage.IsInteger ? IntegerExpander.RunLength : stage.Program.RowCount <= 64 ? 96 : 32;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Plan(Expansion expansion, Branch branch, bool training)
    {
        Station station = branch.Station;
        int sample = Math.Max(2, (int)Math.Ceiling(expansion.Share * branch.Count));
        if (sample >= branch.Count || branch.Count < _coarseFrom || !station.Stage.Terms.SharesDuals
            || expansion.Function.Cuts.Feasibility.Count > 0)
            sample = branch.Count;
        else if (branch.Table is null)
            branch.Tabulate(expansion.Function.Outcomes);

        int length = RunLength(station.Stage), runs = (sample + length - 1) / length;
        if (Count == 1 && sample >= length / 8)
            runs += runs & 1;
        Basis? hint = (uint)(expansion.Hint.Outcome - branch.First) < branch.Count ? expansion.Hint.Basis : null;
        for (int r = 0; r < runs; r++)
        {
            Basis? saveTo = null;
            if (training && expansion.Box is null && _savedIn[station.Index] != _batch)
            {
                _savedIn[station.Index] = _batch;
                if (_savedCount == _saved.Count)
                    _saved.Add(new Basis());
                saveTo = _saved[_savedCount++];
            }

            int first = branch.First + (int)((long)r * branch.Count / runs), end = branch.First + (int)((r + 1L) * branch.Count / runs);
            int share = sample == branch.Count ? end - first : Math.Min(end - first, Math.Max(2, (sample + runs - 1) / runs));
            _runs.Add(new Run(expansion, branch, first, end, share, hint ?? station.Basis, saveTo));
        }
    }

    /// <summary>A task: the outcomes from First to End, with Sample solves. It reports back in the fields.</summary>
    private record struct Run(Expansion Expansion, Branch Branch, int First, int End, int Sample, Basis Start, Basis? SaveTo)
    {
        public int Solves;
        public bool HasShortfall;
        public double Shortfall;

        /// <summary>Whether the outcomes are solved from the last to the first.</summary>
        public bool IsReversed { get; init; }

        /// <summary>Where the two legs of a forked tour meet.</summary>
        public Junction? Junction { get; init; }

        public readonly bool HoldsHint => Expansion.Hint.Outcome >= First && Expansion.Hint.Outcome < End;
    }
}
