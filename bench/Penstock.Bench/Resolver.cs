using Penstock.Lp;
using Penstock.Lp.Simplex;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Bench;

/// <summary>A solver under test.</summary>
public enum Solver
{
    Managed,
    Dense,
    Sparse,
    Highs,
    Scalar,
    Bits128,
    Bits256,
    Bits512,
}

/// <summary>Solves a stage as backward passes do: a start from a saved basis, a new state, then each outcome in turn.</summary>
internal sealed class Resolver : IDisposable
{
    private readonly TrainedStage _stage;
    private readonly CostToGo _function;
    private readonly StageSolver _solver;
    private readonly Basis _basis = new();
    private readonly double[] _slopes;
    private int _state, _outcome;

    public Resolver(TrainedStage stage, Solver solver)
    {
        var settings = new StageSettings
        {
            Backend = solver == Solver.Highs ? LpBackend.Highs : LpBackend.Managed,
            WrapSolver = usual => Replace(usual, solver),
        };
        var graph = new CompiledGraph(stage.Policy.Graph.Model, settings, partsFor: _ => 1);
        stage.Fill(graph);
        _stage = stage;
        _function = TrainedStage.Before(graph, stage.Node);
        _solver = new StageSolver(graph.StationOf[stage.Node].Stage);
        _slopes = new double[graph.MostStates];

        // The first solve is cold, and buffers grow during the first outcomes.
        Solve(_function.Outcomes.Length);
    }

    public long Pivots => _solver.Answer.Pivots;

    /// <summary>Does the next solves, and returns the sum of their objectives.</summary>
    public double Solve(int count)
    {
        double sum = 0;
        for (int k = 0; k < count; k++)
        {
            Outcome outcome = _function.Outcomes[_outcome];
            if (_outcome == 0)
            {
                _solver.Start(outcome.Branch.Station.Cuts, _basis);
                _solver.SetState(_stage.States[_state], outcome.Branch.Map);
                _state = (_state + 1) % _stage.States.Length;
            }

            _solver.SolveToOptimality(outcome);
            _solver.GetSlopes(LpStatus.Optimal, outcome.Values, outcome.Branch.Map, _slopes);
            sum += _solver.Objective;
            if (_outcome == 0)
                _solver.Save(_basis);
            _outcome = (_outcome + 1) % _function.Outcomes.Length;
        }

        return sum;
    }

    public void Dispose() => _solver.Dispose();

    private static LpSolver Replace(LpSolver usual, Solver solver) => solver switch
    {
        Solver.Dense => DualSimplex.Create(usual.Program, FactorKind.Dense),
        Solver.Sparse => DualSimplex.Create(usual.Program, FactorKind.Sparse),
        Solver.Scalar => AtWidth<Lanes1>(usual.Program),
        Solver.Bits128 => AtWidth<Lanes2>(usual.Program),
        Solver.Bits256 => AtWidth<Lanes4>(usual.Program),
        Solver.Bits512 => AtWidth<Lanes8>(usual.Program),
        _ => usual,
    };

    private static DualSimplex<T> AtWidth<T>(LinearProgram program)
        where T : struct, ILanes<T> => new(new SimplexProgram(program, new Scaling(program)), FactorKind.Auto);
}

internal static class StageSolverExtensions
{
    /// <summary>A failed solve must never be timed as a quick one.</summary>
    public static void SolveToOptimality(this StageSolver solver, Outcome outcome)
    {
        if (solver.Solve(outcome.Values) is var status and not LpStatus.Optimal)
            throw new SolverException($"A benchmark's stage ended as {status}.");
    }
}
