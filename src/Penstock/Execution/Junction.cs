using Penstock.Lp;
using Penstock.Stages;

namespace Penstock.Execution;

/// <summary>
/// The basis after a tour's first outcome, from which its second leg sets out. The first leg publishes it. A second leg that is there
/// too early, or on another rank, repeats that one solve and gets the same basis, so nobody waits and no result depends on timing.
/// </summary>
internal sealed class Junction
{
    private readonly Basis _repeated = new();
    private volatile bool _isPublished;

    /// <summary>Only the first leg may read this; the second calls <see cref="Reach"/>.</summary>
    public Basis Published { get; } = new();

    public Junction Reset()
    {
        _isPublished = false;
        return this;
    }

    public void Publish(StageSolver solver)
    {
        solver.Save(Published);
        _isPublished = true;
    }

    /// <summary>The basis, for the second leg of a tour that began at <paramref name="start"/>.</summary>
    public Basis Reach(Engine engine, Worker worker, Expansion expansion, Basis start)
    {
        if (_isPublished)
            return Published;
        int outcome = expansion.Hint.Outcome;
        StageSolver solver = Engine.Begin(worker, expansion.Function.Outcomes[outcome].Branch, expansion.State, start, expansion.Box);
        if (!expansion.IsRuledOut(outcome))
            engine.Solve(solver, expansion.Function, outcome, expansion.State);
        solver.Save(_repeated);
        return _repeated;
    }
}
