using Penstock.Cuts;
using Penstock.Lp;
using Penstock.Lp.Simplex;

namespace Penstock.Extensive;

/// <summary>Solves a whole program by the managed simplex.</summary>
internal static class ManagedRoute
{
    public static ProgramAnswer Solve(NamedProgram named, CancellationToken stop) => Abandonable(() => Run(named, stop), stop);

    /// <summary>The simplex cannot be interrupted, so a solve that is no longer wanted is left to end on its own thread.</summary>
    public static ProgramAnswer Abandonable(Func<ProgramAnswer> run, CancellationToken stop)
    {
        var solve = Task.Factory.StartNew(run, stop, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        try
        {
            return solve.WaitAsync(stop).GetAwaiter().GetResult();
        }
        catch (OperationCanceledException)
        {
            return new(TrainingStatus.Interrupted);
        }
    }

    private static ProgramAnswer Run(NamedProgram named, CancellationToken stop)
    {
        using LpSolver solver = DualSimplex.Create(new SimplexProgram(named.Program, new Scaling(named.Program, isPatient: true)));
        solver.Start(new CutSet(0, 0), new Basis());
        foreach (Effort effort in (ReadOnlySpan<Effort>)[Effort.Warm, Effort.Refactor, Effort.Cold])
        {
            stop.ThrowIfCancellationRequested();
            switch (solver.Solve(effort))
            {
                case LpStatus.Optimal:
                    var values = new double[named.Program.ColumnCount];
                    solver.GetValues(values);
                    return new(TrainingStatus.Optimal, solver.Objective + named.Constant, solver.Objective + named.Constant, values);
                case LpStatus.Infeasible:
                    return new(TrainingStatus.Infeasible);
                case LpStatus.Unbounded:
                    return new(TrainingStatus.Unbounded);
            }
        }

        throw new SolverException(
            "The managed simplex gave no answer for the extensive form that passed its checks. " +
            "Leave the LP solver on auto, or choose HiGHS.");
    }
}
