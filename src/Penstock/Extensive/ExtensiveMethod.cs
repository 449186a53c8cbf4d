using System.Diagnostics;
using Penstock.Lp;
using Penstock.Lp.Branching;
using Penstock.Numerics;

namespace Penstock.Extensive;

/// <summary>What a solver made of a whole program, in the minimised sense and with the constant.</summary>
/// <param name="Status">Optimal, infeasible, unbounded if feasible, or interrupted.</param>
/// <param name="Bound">What no solution is below, if known.</param>
/// <param name="Objective">The value of <paramref name="Values"/>.</param>
/// <param name="Values">The best solution found, if any.</param>
internal sealed record ProgramAnswer(TrainingStatus Status, double? Bound = null, double? Objective = null, double[]? Values = null);

/// <summary>Solves a model as its extensive form.</summary>
internal static class ExtensiveMethod
{
    private const double DefaultGap = 1e-9, LeastSize = 1e-6;

    public static TrainingResult Solve(PolicyGraph model, TrainingOptions options, CancellationToken cancellation)
    {
        long began = Stopwatch.GetTimestamp();
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(cancellation);
        if (options.TimeLimit <= TimeSpan.Zero)
            stop.Cancel();
        else if (options.TimeLimit is { TotalMilliseconds: < int.MaxValue } limit)
            stop.CancelAfter(limit);

        var form = ExtensiveForm.Build(model);
        NamedProgram named = form.Named;
        int solves = 0;

        // HiGHS divides a gap by the objective, and the engine by the bound.
        double ownGap = options.Gap / (1 + options.Gap) ?? DefaultGap;
        ProgramAnswer Run(NamedProgram program)
        {
            solves++;
            return program.Products.Length > 0 ? QuadraticRoute.Solve(program, options.Lp, stop.Token)
                : options.Lp == LpBackend.Managed ? ManagedRoute.Solve(program, stop.Token)
                : HighsRoute.Solve(program, ownGap, options.TimeLimit - Stopwatch.GetElapsedTime(began), stop.Token);
        }

        // A direction of endless descent means an unbounded model only if there is a feasible point to start from.
        ProgramAnswer answer = WithoutFarBounds(named, Run) ?? Run(named);
        if (answer.Status == TrainingStatus.Unbounded)
        {
            TrainingStatus feasibility = Run(named.WithoutCosts()).Status;
            answer = feasibility == TrainingStatus.Optimal ? answer : new(feasibility);
        }

        double? gap = answer is { Bound: { } low, Objective: { } high } ? Arithmetic.Gap(low, high, LeastSize) : null;
        (TrainingStatus status, StopReason reason) = answer.Status switch
        {
            TrainingStatus.Interrupted when cancellation.IsCancellationRequested => (answer.Status, StopReason.Interrupt),
            TrainingStatus.Interrupted => (TrainingStatus.Limit, StopReason.TimeLimit),
            _ => (answer.Status, options.Gap is not null && gap > DefaultGap ? StopReason.Gap : StopReason.Proof),
        };
        return new(status, reason)
        {
            // Adding zero turns a negative zero into a plain one.
            Bound = (model.Sign * answer.Bound) + 0.0,
            InnerBound = (model.Sign * answer.Objective) + 0.0,
            Gap = gap,
            FirstStage = answer.Values is null ? null : form.FirstStage(answer.Values),
            FirstStageOutcomes = answer.Values is null ? 0 : form.FirstStageOutcomes,
            LpSolves = solves,
            Elapsed = Stopwatch.GetElapsedTime(began),
            Diagnosis = status switch
            {
                TrainingStatus.Infeasible => "The extensive form is infeasible: no decisions meet the constraints of every scenario.",
                TrainingStatus.Unbounded => "The extensive form is feasible and unbounded. Look for a missing bound or constraint.",
                _ => null,
            },
            Warnings = [.. model.Warnings, .. Doubts(named), .. Unused(options)],
        };
    }

    // Far bounds seldom bind, and a solver that is given them may rest on them. Null if they may be needed after all.
    private static ProgramAnswer? WithoutFarBounds(NamedProgram named, Func<NamedProgram, ProgramAnswer> run)
    {
        if (FarBounds.Drop(named.Program, named.IntegerColumns) is not { } open)
            return null;
        try
        {
            ProgramAnswer answer = run(named with { Program = open });
            bool holds = answer.Values is null || FarBounds.Hold(named.Program, open, answer.Values);
            return holds && answer.Status != TrainingStatus.Unbounded ? answer : null;
        }
        catch (SolverException)
        {
            return null;
        }
    }

    private static string[] Doubts(NamedProgram named) =>
        BigCoefficients.Warning(named with { Program = BigCoefficients.Tighten(named.Program, named.IntegerColumns) }) is { } warning
            ? [warning] : [];

    private static string[] Unused(TrainingOptions options)
    {
        (bool IsSet, string Name)[] settings =
        [
            (options.Iterations is not null, "iteration limit"),
            (options.TargetBound is not null, "target bound"),
            (options.AbsoluteGap is not null, "absolute gap"),
            (options.GapTest is not null, "gap test"),
            (options.Stall is not null, "stall"),
            (options.StopWhenAll is [_, ..], "groups of rules"),
            (options.PathSampling is not null, "path sampling"),
            (options.Paths is not null, "number of paths"),
            (options.Simulations > 0, "number of simulations"),
            (options.Cuts != CutType.Auto, "cut type"),
            (options.IntegerCuts != IntegerCutType.Auto, "type of integer cuts"),
            (options.CoarseCuts == true, "coarse cuts"),
            (options.Damping == true, "damping"),
            (options.PruneCuts == true, "pruning"),
            (options.FutureBound is not null, "future bound"),
        ];
        string names = string.Join(", ", settings.Where(setting => setting.IsSet).Select(setting => setting.Name));
        return names.Length == 0 ? [] : [$"The extensive form is solved in one piece, so these options had no effect: {names}."];
    }
}
