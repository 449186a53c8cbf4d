using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Penstock.Lp;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>
/// Solves a batch of expansions in parallel. A task is a run of neighbouring outcomes, cut to a length that depends on the
/// model alone and started from a defined basis, so the thread count cannot change a result.
/// </summary>
internal sealed class Expander(Engine engine) : ITasks
{
    private const int LargestBatch = 8192;
    private readonly List<Expansion> _expansions = [];
    private readonly List<Run> _runs = [];
    private readonly List<Basis> _saved = [];
    private readonly int[] _savedIn = new int[engine.Graph.Stations.Count];
    private int _outcomes, _savedCount, _batch;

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
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Solve(bool training)
    {
        _runs.Clear();
        _savedCount = 0;
        _batch++;
        for (int e = 0; e < Count; e++)
        {
            foreach (Branch branch in _expansions[e].Function.Branches)
                Plan(_expansions[e], branch, training);
        }

        engine.Team.Run(this, _runs.Count);
        if (engine.Halt.IsUrgent)
            return false;
        engine.Solves += _outcomes;
        if (_savedCount == 0)
            return true;
        foreach (ref readonly Run run in CollectionsMarshal.AsSpan(_runs))
        {
            if (run.SaveTo is { } saved)
                run.Branch.Station.Basis.CopyFrom(saved);
        }

        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    void ITasks.Run(Worker worker, int task)
    {
        (Expansion expansion, Branch branch, int first, int end, Basis start, Basis? saveTo) = _runs[task];
        StageSolver solver = Engine.Begin(worker, branch, expansion.State, start, expansion.Box);
        CostToGo function = expansion.Function;
        Span<LpStatus> statuses = expansion.Statuses;
        bool isSlow = branch.Station.Stage.Program.RowCount > 200;
        for (int k = first; k < end; k++)
        {
            if ((isSlow || k == first) && engine.Halt.IsUrgent)
                return;
            LpStatus status = statuses[k] = engine.Solve(solver, function, k, expansion.State);
            if (status == LpStatus.Unbounded)
                continue;
            expansion.Value(k) = solver.Objective;
            solver.GetSlopes(status, function.Outcomes[k].Values, branch.Map, expansion.Slopes(k));
            if (expansion.KeepsDecisions && status == LpStatus.Optimal)
                expansion.StageCost(k) = solver.GetOutgoing(expansion.Outgoing(k));
        }

        if (saveTo is not null)
            solver.Save(saveTo);
    }

    // Starting a task costs a factorisation and a longer first solve, which weighs most on the smallest stages.
    private static int RunLength(Stage stage) => stage.Program.RowCount <= 64 ? 64 : 16;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Plan(Expansion expansion, Branch branch, bool training)
    {
        Station station = branch.Station;
        int length = RunLength(station.Stage), runs = (branch.Count + length - 1) / length;
        if (Count == 1 && branch.Count >= length / 4)
            runs += runs & 1;
        bool isHinted = expansion.Hint.Station == station;
        for (int r = 0; r < runs; r++)
        {
            Basis? saveTo = null;
            if (training && !isHinted && expansion.Box is null && _savedIn[station.Index] != _batch)
            {
                _savedIn[station.Index] = _batch;
                if (_savedCount == _saved.Count)
                    _saved.Add(new Basis());
                saveTo = _saved[_savedCount++];
            }

            int first = branch.First + (int)((long)r * branch.Count / runs), end = branch.First + (int)((r + 1L) * branch.Count / runs);
            _runs.Add(new Run(expansion, branch, first, end, isHinted ? expansion.Hint.Basis! : station.Basis, saveTo));
        }
    }

    private readonly record struct Run(Expansion Expansion, Branch Branch, int First, int End, Basis Start, Basis? SaveTo);
}
