using System.Runtime.CompilerServices;
using Penstock.Lp;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>The trial states along one forward path. Its buffers are reused from iteration to iteration.</summary>
internal sealed class TrialPath(int mostStates)
{
    private readonly List<Step> _steps = [];

    public int Length { get; private set; }

    /// <summary>The discounted cost, or NaN if the path broke off.</summary>
    public double Cost { get; set; }

    /// <summary>An unbounded stage that the path must start with, in place of the root.</summary>
    public Incident? Start { get; set; }

    public Step this[int index] => _steps[index];

    public void Clear() => Length = 0;

    public Step Append(CostToGo function)
    {
        if (Length == _steps.Count)
            _steps.Add(new Step(mostStates));
        Step step = _steps[Length++];
        (step.Function, step.Outcome, step.Station) = (function, -1, null);
        return step;
    }

    /// <summary>A state at which a cost-to-go was entered, and the basis with which the sampled outcome was then solved.</summary>
    internal sealed class Step(int mostStates)
    {
        public CostToGo Function { get; set; } = null!;

        public double[] State { get; } = new double[mostStates];

        /// <summary>The outcome that followed, or -1 if the path ended here.</summary>
        public int Outcome { get; set; }

        /// <summary>Where that outcome was solved, if it had an optimum.</summary>
        public Station? Station { get; set; }

        public Basis Basis { get; } = new();
    }
}

/// <summary>Samples paths in parallel and follows the current policy along each. A path ends early at a stage that is infeasible.</summary>
internal sealed class ForwardPass(Engine engine, OpenStages open, TrialDamping damping) : ITasks
{
    private readonly List<TrialPath> _paths = [];
    private long _iteration;

    public int Count { get; private set; }

    public TrialPath this[int index] => _paths[index];

    /// <summary>Walks the given number of paths from the root, and one from each stage that was last found unbounded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(long iteration, int paths)
    {
        (_iteration, Count) = (iteration, paths + open.Pending.Count);
        while (_paths.Count < Count)
            _paths.Add(new TrialPath(engine.Graph.MostStates));
        for (int p = 0; p < Count; p++)
            _paths[p].Start = p < paths ? null : open.Pending[p - paths];
        open.Pending.Clear();
        engine.Team.Run(this, Count);

        for (int p = 0; p < Count; p++)
        {
            TrialPath path = _paths[p];
            engine.Solves += path.Length;
            damping.Note(iteration, path);
            for (int s = 0; s < path.Length; s++)
                path[s].Station?.Basis.CopyFrom(path[s].Basis);
        }

        return !engine.Halt.IsUrgent;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    void ITasks.Run(Worker worker, int task)
    {
        TrialPath path = _paths[task];
        path.Clear();
        path.Cost = double.NaN;
        TrialPath.Step step = path.Append(path.Start?.Function ?? engine.Graph.Root);
        (path.Start?.State ?? engine.Graph.InitialState).CopyTo(step.State, 0);
        var random = new RandomStream(engine.Options.Seed, (long)Purpose.Training, _iteration, task);
        double cost = 0, weight = 1;
        for (int outcome; (outcome = path is { Length: 1, Start: { } start } ? start.Outcome : step.Function.Draw(random.NextDouble(), ref weight)) >= 0;)
        {
            if (engine.Halt.IsUrgent)
                return;
            step.Outcome = outcome;
            Branch branch = step.Function.Outcomes[outcome].Branch;
            StageSolver solver = Engine.Begin(worker, branch, step.State, branch.Station.Basis);
            LpStatus status = engine.Solve(solver, step.Function, outcome, step.State);
            if (status == LpStatus.Optimal)
            {
                step.Station = branch.Station;
                solver.Save(step.Basis);
            }
            else if (status == LpStatus.Infeasible || !open.SolveInBox(solver, step.Function, outcome, step.State))
            {
                return;
            }

            if (branch.Station.Future is not { } future)
            {
                cost += weight * solver.Objective;
                break;
            }

            step = path.Append(future);
            cost += weight * solver.GetOutgoing(step.State);
            damping.Apply(_iteration, future, step.State);
        }

        path.Cost = cost;
    }
}
