using Penstock.Cuts;
using Penstock.Lp;
using Penstock.Lp.Branching;
using Penstock.Modeling;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Execution.Integers;

/// <summary>
/// A stage that may choose its incoming state, and pays a price for each unit by which it leaves the trial state. For any prices,
/// its optimum is the height of a valid cut with those slopes. Without the stage's costs, that is a feasibility cut.
/// </summary>
/// <remarks>The prices are further random variables of a stage of its own. The level method sees them per range of their state.</remarks>
internal sealed class LagrangianDual : IConcave, IDisposable
{
    private readonly StageSolver _solver;
    private readonly LevelMethod _method;
    private readonly Halt _halt;
    private readonly int _firstCopy;
    private readonly double[] _ranges, _trial, _point, _outcome, _values;

    /// <summary>Frees a station's stage to choose each incoming state within its column of <paramref name="copies"/>.</summary>
    public LagrangianDual(Engine engine, Station station, Column[] copies, bool hasCosts)
    {
        (Stage stage, CostToGo? future, StageSettings settings) = (station.Stage, station.Future, engine.Graph.Settings);
        Subproblem freed = Free(stage.Source, copies, settings.Sign, hasCosts);
        var typical = new TypicalValues([.. stage.Typical.Random, .. new double[copies.Length]], []);
        settings = settings with { FutureBound = hasCosts ? future?.FutureBound ?? double.NegativeInfinity : 0 };
        int parts = hasCosts ? stage.Program.FutureColumns.Length : 1;
        var own = new Stage(freed, future?.States ?? [], parts, typical, settings, hasCosts && stage.Program.HasPremium);

        // The stage's own scales have been corrected by what the other stages show.
        _firstCopy = stage.Source.Columns.Length;
        own.Scaling.Shrink([.. Enumerable.Range(0, _firstCopy).Select(j => (j, own.Scaling.Column[j] / stage.Scaling.Column[j]))]);
        double small = -Math.Log2(stage.Scaling.Objective);
        if (hasCosts)
            own.Scaling.CentreCosts(new(small, future is null ? small : (2 * Math.Log2(stage.Scaling.Column[_firstCopy])) - small));

        (_solver, _method, _halt) = (new StageSolver(own), new LevelMethod(this, copies.Length), engine.Halt);
        _ranges = [.. copies.Zip(own.Scaling.Column[_firstCopy..], (copy, unit) =>
            copy.Upper - copy.Lower is > 0 and < LinearProgram.Infinite and double range && !FarBounds.IsFar(range, unit) ? range : unit)];
        (_trial, _point) = (new double[copies.Length], new double[copies.Length]);
        (_outcome, _values) = (new double[freed.RandomNames.Length], new double[own.Program.ColumnCount]);
    }

    public long Solves => _solver.Counts.Solves;

    /// <summary>Whether the last evaluation found that no incoming state has a solution.</summary>
    public bool IsInfeasible { get; private set; }

    /// <summary>Begins a task, from no basis.</summary>
    public void Start(CutSet cuts) => _solver.Start(cuts, new Basis());

    /// <summary>Raises a cut at a trial state, and returns its height there; minus infinity if none was proved.</summary>
    /// <param name="outcome">The outcome.</param>
    /// <param name="state">The trial state.</param>
    /// <param name="slopes">The slopes to start from, by the trial's states, and then the cut's.</param>
    /// <param name="ceiling">A height at which to stop.</param>
    /// <param name="tolerance">How near to it is near enough.</param>
    /// <param name="steps">How often the slopes may change.</param>
    public double Raise(in Outcome outcome, ReadOnlySpan<double> state, Span<double> slopes, double ceiling, double tolerance, int steps)
    {
        int[] map = outcome.Branch.Map;
        outcome.Values.CopyTo(_outcome);
        for (int k = 0; k < map.Length; k++)
            (_trial[k], _point[k]) = (state[map[k]], slopes[map[k]] * _ranges[k]);
        double height = _method.Maximize(_point, ceiling, tolerance, steps);
        for (int k = 0; k < map.Length && double.IsFinite(height); k++)
            slopes[map[k]] = _point[k] / _ranges[k];
        return height;
    }

    /// <summary>The most that the last cut changes over the range of one state.</summary>
    public double Steepness() => _point.Select(Math.Abs).DefaultIfEmpty().Max();

    public bool TryEvaluate(ReadOnlySpan<double> point, Span<double> slopes, out double height, out double proved)
    {
        Span<double> prices = _outcome.AsSpan(_outcome.Length - point.Length);
        for (int k = 0; k < prices.Length; k++)
            prices[k] = point[k] / _ranges[k];
        LpStatus status = _halt.IsUrgent ? LpStatus.Failed : _solver.Solve(_outcome);
        (height, proved, IsInfeasible) = (0, 0, status == LpStatus.Infeasible);
        if (status != LpStatus.Optimal)
            return false;
        height = _solver.Objective + Arithmetic.Dot(prices, _trial);
        proved = height - ((IntegerSolver)_solver.Answer).Doubt;
        _solver.GetValues(_values);

        // Only a bound that stands for none has stopped such a solution, and its height has lost its digits.
        for (int j = 0; j < _firstCopy + slopes.Length; j++)
        {
            if (FarBounds.IsFar(Math.Abs(_values[j]), _solver.Stage.Scaling.Column[j]))
                return false;
        }

        for (int k = 0; k < slopes.Length; k++)
        {
            // Rounding would pass for a direction in which to raise the prices without end.
            double move = _trial[k] - _values[_firstCopy + k], size = Math.Abs(_trial[k]) + _solver.Stage.Scaling.Column[_firstCopy + k];
            slopes[k] = Math.Abs(move) > 1e-9 * size ? move / _ranges[k] : 0;
        }

        return true;
    }

    public void Dispose() => _solver.Dispose();

    private static Subproblem Free(Subproblem problem, Column[] copies, double sign, bool hasCosts)
    {
        int n = problem.Columns.Length, randoms = problem.RandomNames.Length;
        List<Row> rows = [.. problem.Rows];
        List<Term> terms = [.. problem.Terms.Where(term => hasCosts || term.Row != Term.Objective)
            .Select(term => term.Kind == Operand.Incoming ? term with { Kind = Operand.Column, Index = n + term.Index } : term)];
        terms.AddRange(copies.Select((_, k) => new Term(Term.Objective, Operand.Column, n + k, -sign, randoms + k)));

        // The stage itself reads a state and not its bits. Only here must the two agree.
        foreach (BinaryExpansion expansion in problem.Expansions)
            expansion.Link(rows, terms, "", state => n + Array.FindIndex(problem.Incoming, incoming => incoming.State == state));
        return problem with
        {
            Columns = [.. problem.Columns, .. copies],
            Rows = [.. rows],
            Terms = [.. terms],
            RandomNames = [.. problem.RandomNames, .. copies.Select(copy => copy.Name)],
            Incoming = [],
            Expansions = [],
        };
    }
}
