using System.CommandLine;
using Penstock.Cli.Output;

namespace Penstock.Cli.Commands;

internal sealed class SolveCommand : ModelCommand
{
    private readonly Option<int?> iterations = NewOption.Count(
        "--iterations", 0, "Stop after N iterations. Turns the default stopping rule off.");

    private readonly Option<double?> timeLimit = NewOption.Number(
        "--time-limit", "SECONDS", "Stop by then, whatever the other rules say.", "seconds above 0 and at most 1e9",
        value => value is > 0 and <= 1e9);

    private readonly Option<double?> gap = NewOption.Number(
        "--gap", "G", "Stop at this relative gap: 0.01 is 1%. Turns the default rule off.", "a fraction of at least 0",
        value => value >= 0);

    private readonly Option<double?> targetBound = NewOption.Number(
        "--target-bound", "V", "Stop when the bound reaches V. Turns the default rule off.");

    private readonly Option<int?> paths = NewOption.Count("--paths", 1, "Forward paths per iteration.");

    private readonly Option<int?> threads = NewOption.Count(
        "--threads", 1, "Threads to use. Default: all. The result does not depend on it.");

    private readonly Option<int?> simulations = NewOption.Count("--simulations", 0, "Fresh paths for the final estimate; 0 skips it.");

    private readonly Option<Method?> method = NewOption.Choice(
        "--method", "The algorithm.", ["auto", "sddp", "extensive"], [Method.Auto, Method.Sddp, Method.Extensive]);

    private readonly Option<LpBackend?> lp = NewOption.Choice(
        "--lp", "The stage solver; managed never calls HiGHS.", ["auto", "managed", "highs"],
        [LpBackend.Auto, LpBackend.Managed, LpBackend.Highs]);

    private readonly Option<CutType?> cuts = NewOption.Choice(
        "--cuts", "One cut a node, or one an outcome.", ["auto", "single", "multi"], [CutType.Auto, CutType.SingleCut, CutType.MultiCut]);

    private readonly Option<double?> futureBound = NewOption.Number(
        "--future-bound", "V", "A bound on every cost-to-go. Default: derived.");

    private readonly Option<string?> diagnostics = NewOption.Path(
        "--diagnostics", "DIR", "Where an infeasible or unsolvable stage is written. Default: a new temporary folder.");

    private readonly Option<bool> json = NewOption.Json();

    public SolveCommand(Invocation invocation)
        : base("solve", "Train a policy. A plain LP is a model of one stage.", invocation)
    {
        Option[] options =
            [iterations, timeLimit, gap, targetBound, paths, threads, simulations, method, lp, cuts, futureBound, diagnostics, json];
        foreach (Option option in options)
            Options.Add(option);
    }

    protected override int Run(ParseResult parsed)
    {
        bool asJson = parsed.GetValue(json);
        PolicyGraph model;
        try
        {
            model = Load(parsed);
        }
        catch (OperationCanceledException) when (asJson)
        {
            ResultJson.Write(Invocation.Output, new TrainingResult(TrainingStatus.Interrupted, StopReason.Interrupt));
            return ExitCode.Interrupted;
        }

        TrainingResult result;
        using (var progress = new ProgressDisplay(Invocation.Error, model.Sense, inPlace: Invocation.ErrorIsTerminal && !asJson))
            result = Sddp.Train(model, ReadOptions(parsed), progress, Invocation.Cancellation);

        Invocation.Warn(result.Warnings.Except(model.Warnings));
        if (asJson)
            ResultJson.Write(Invocation.Output, result);
        else
            ResultText.Write(Invocation.Output, result, model.Sense);
        return Invocation.Cancellation.IsCancellationRequested ? ExitCode.Interrupted
            : result.Status is TrainingStatus.Infeasible or TrainingStatus.Unbounded ? ExitCode.NoOptimum
            : ExitCode.Result;
    }

    private TrainingOptions ReadOptions(ParseResult parsed) => new()
    {
        Iterations = parsed.GetValue(iterations),
        TimeLimit = parsed.GetValue(timeLimit) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
        Gap = parsed.GetValue(gap),
        TargetBound = parsed.GetValue(targetBound),
        Paths = parsed.GetValue(paths),
        Threads = parsed.GetValue(threads),
        Seed = Seed(parsed),
        Simulations = parsed.GetValue(simulations),
        Method = parsed.GetValue(method) ?? Method.Auto,
        Lp = parsed.GetValue(lp) ?? LpBackend.Auto,
        Cuts = parsed.GetValue(cuts) ?? CutType.Auto,
        FutureBound = parsed.GetValue(futureBound),
        DiagnosticsFolder = parsed.GetValue(diagnostics)
            ?? Path.Combine(Path.GetTempPath(), $"penstock-{Path.GetRandomFileName().Replace(".", "")}"),
    };
}
