using System.Runtime.CompilerServices;
using Penstock.Execution;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>Makes cuts at trial states, from the last stage to the first, so that each stage sees the new cuts of the next.</summary>
internal sealed class BackwardPass(Engine engine, OpenStages open, FutureBoundCheck check, CutPruner pruner)
{
    private readonly Expander _expander = new(engine);
    private readonly double[] _corner = new double[engine.Graph.MostStates];
    private readonly ValueMinimizer? _minimizer = ValueMinimizer.For(engine);

    public CutMaker Cuts { get; } = new(engine.Graph);

    /// <summary>An estimate of how much the last pass's coarse cuts lack, for each path.</summary>
    public double Shortfall { get; private set; }

    /// <summary>
    /// Refines along the paths of a forward pass, all of them together, step by step, solving the given share of outcomes.
    /// </summary>
    /// <returns>False if it had to halt.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Run(ForwardPass paths, double share)
    {
        Shortfall = 0;
        int longest = 0;
        for (int p = 0; p < paths.Count; p++)
            longest = Math.Max(longest, paths[p].Length);
        for (int s = longest - 1; s >= 0; s--)
        {
            for (int p = 0; p < paths.Count; p++)
            {
                if (s >= paths[p].Length || s < paths[p].FirstTrial
                    || (paths[p][s] is var step && (step.Function == engine.Graph.Root || IsQueued(step))))
                    continue;
                if (_expander.IsFull && !Flush())
                    return false;
                Expansion expansion = _expander.Add(step.Function, step.State);
                (expansion.Hint, expansion.Share) = ((step.Outcome, step.Station is null ? null : step.Basis), share);

                // Beliefs drift towards corners that they never reach, and beyond the tried ones a value rests on the corner's.
                if (p == 0 && step.Function.Saddle?.TryCorner(step.State, _corner) == true)
                    _expander.Add(step.Function, _corner);
            }

            if (!Flush())
                return false;
        }

        Shortfall /= paths.Count;
        return _minimizer?.Settle(engine.Graph.Root, engine.Graph.InitialState, this) ?? true;
    }

    /// <summary>Queues one trial state, to be solved by <see cref="Flush"/> at the latest.</summary>
    public bool Add(CostToGo function, ReadOnlySpan<double> state)
    {
        _expander.Add(function, state);
        return !_expander.IsFull || Flush();
    }

    /// <summary>Solves the queued trials and adds their cuts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Flush()
    {
        bool isComplete = true;
        for (int e = 0; isComplete && _minimizer is not null && e < _expander.Count; e++)
            isComplete = _minimizer.Settle(_expander[e].Function, _expander[e].State, this);
        isComplete = isComplete && (_expander.Count == 0 || _expander.Solve(training: true));
        for (int e = 0; isComplete && e < _expander.Count; e++)
            Learn(_expander[e]);
        Cuts.Commit();
        _expander.Clear();
        return isComplete;
    }

    /// <summary>Takes from an expansion all that training can learn; its cuts wait for the next commit.</summary>
    public void Learn(Expansion expansion)
    {
        Cuts.Gather(expansion);
        Shortfall += expansion.Shortfall ?? 0;
        open.Note(expansion);
        check.Note(expansion);
        pruner.Note(expansion);
    }

    // Paths often agree, and always do after a first stage that is certain.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsQueued(TrialPath.Step step)
    {
        for (int e = Math.Max(0, _expander.Count - 64); e < _expander.Count; e++)
        {
            if (_expander[e].Function == step.Function && _expander[e].State.SequenceEqual(step.State.AsSpan(0, _expander[e].Dimension)))
                return true;
        }

        return false;
    }
}
