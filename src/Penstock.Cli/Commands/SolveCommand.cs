using System.CommandLine;
using Penstock.Cli.Output;
using Penstock.Formats.PolicyFiles;
using Penstock.Policies;

namespace Penstock.Cli.Commands;

internal sealed class SolveCommand : PolicyCommand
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
        "--method", "The algorithm.", ["auto", "sddp", "b2", "eddp", "worst-gap", "extensive"],
        [Method.Auto, Method.Sddp, Method.BendersSquared, Method.Eddp, Method.WorstGap, Method.Extensive]);

    private readonly Option<Certificate?> certify = NewOption.Choice(
        "--certify", "Also prove a bound from the other side.", ["inner", "dual"], [Certificate.Inner, Certificate.Dual]);

    private readonly Option<double?> lipschitz = NewOption.Number(
        "--lipschitz", "L", "The most that a cost-to-go changes for a unit of one state. Default: none is assumed.",
        "a number from 0 to below 1e20", value => value is >= 0 and < 1e20);

    private readonly Option<double?> saturationRadius = NewOption.Number(
        "--saturation-radius", "R", "EDDP's radius, relative to the states' ranges. Default: 0.001.",
        "a fraction from 1e-8 to below 1", value => value is >= 1e-8 and < 1);

    private readonly Option<LpBackend?> lp = NewOption.Choice(
        "--lp", "The stage solver; managed never calls HiGHS.", ["auto", "managed", "highs"],
        [LpBackend.Auto, LpBackend.Managed, LpBackend.Highs]);

    private readonly Option<CutType?> cuts = NewOption.Choice(
        "--cuts", "One cut a node, or one an outcome.", ["auto", "single", "multi"], [CutType.Auto, CutType.SingleCut, CutType.MultiCut]);

    private readonly Option<RiskMeasure?> risk = NewOption.Risk(
        "--risk", "The nested risk measure: expectation, worst, avar:TAIL, eavar:LAMBDA,TAIL, entropic:GAMMA, chi2:RADIUS, " +
        "wasserstein:RADIUS, box:RADIUS, or a mixture such as 0.9*expectation+0.1*worst.");

    private readonly Option<RiskMeasure?> rootRisk = NewOption.Risk("--root-risk", "The measure over the first stage. Default: --risk.");

    private readonly Option<double?> riskSampling = NewOption.Number(
        "--risk-sampling", "SHARE", "The share of forward paths drawn by the measure's weights. Default: 0.5.",
        "a share from 0 to below 1", value => value is >= 0 and < 1);

    private readonly Option<Toggle?> coarseCuts = NewOption.OnOff(
        "--coarse-cuts", "Make early cuts from clustered outcomes. Default: where it pays.");

    private readonly Option<Toggle?> damping = NewOption.OnOff(
        "--damping", "Pull early trial states towards their mean. Default: on with --method auto.");

    private readonly Option<Toggle?> pruneCuts = NewOption.OnOff(
        "--prune-cuts", "Drop outgrown cuts in long runs. Default: on, unless the tree is small.");

    private readonly Option<double?> futureBound = NewOption.Number(
        "--future-bound", "V", "A bound on every cost-to-go. Default: derived.");

    private readonly Option<string?> diagnostics = NewOption.Path(
        "--diagnostics", "DIR", "Where an infeasible or unsolvable stage is written. Default: a new temporary folder.");

    private readonly Option<string?> resume = NewOption.Path("--resume", "FILE", "Train on from a saved policy.");

    private readonly Option<double?> checkpointInterval = NewOption.Number(
        "--checkpoint-interval", "SECONDS", "The time between saves of --policy. Default: 60.", "seconds from 0 to 1e9",
        value => value is >= 0 and <= 1e9);

    private readonly Option<string?> importCuts = NewOption.Path("--import-cuts", "FILE", "Start from a cuts file of SDDP.jl.");
    private readonly Option<string?> exportCuts = NewOption.Path("--export-cuts", "FILE", "Write the cuts as SDDP.jl reads them.");
    private readonly BendersSquaredSwitches squared = new();
    private readonly Option<bool> json = NewOption.Json();

    public SolveCommand(Invocation invocation)
        : base("solve", "Train a policy. A plain LP is a model of one stage.", invocation, "Save the policy here, also at checkpoints.")
    {
        Option[] options =
        [
            iterations, timeLimit, gap, targetBound, paths, threads, simulations, method, lp, cuts, pruneCuts, futureBound, diagnostics,
            certify, lipschitz, saturationRadius,
            risk, rootRisk, riskSampling, coarseCuts, damping, resume, checkpointInterval, importCuts, exportCuts, .. squared.All, json,
        ];
        foreach (Option option in options)
            Options.Add(option);
    }

    protected override int Run(ParseResult parsed)
    {
        bool asJson = parsed.GetValue(json);
        RequireDistinctFiles(parsed);
        PolicyGraph model;
        try
        {
            model = LoadModel(parsed, parsed.GetValue(resume));
        }
        catch (OperationCanceledException) when (asJson)
        {
            ResultJson.Write(Invocation.Output, new TrainingResult(TrainingStatus.Interrupted, StopReason.Interrupt));
            return ExitCode.Interrupted;
        }

        string? export = parsed.GetValue(exportCuts);
        TrainingOptions options = ReadOptions(parsed, model);
        if (export is not null)
            options = ForExport(options, export);
        TrainingResult result;
        using (var progress = new ProgressDisplay(Invocation.Error, model.Sense, inPlace: Invocation.ErrorIsTerminal && !asJson))
            result = Sddp.Train(model, options, progress, Invocation.Cancellation);

        Invocation.Warn(result.Warnings.Except(model.Warnings));
        if (asJson)
            ResultJson.Write(Invocation.Output, result);
        else
            ResultText.Write(Invocation.Output, result, model.Sense);
        if (export is not null && result.Policy is { } policy)
            Invocation.Warn(policy.ExportCuts(export));
        return options.PolicyPath is not null && result is { Policy: not null, IsPolicySaved: false } ? ExitCode.Failure
            : Invocation.Cancellation.IsCancellationRequested ? ExitCode.Interrupted
            : result.Status is TrainingStatus.Infeasible or TrainingStatus.Unbounded ? ExitCode.NoOptimum
            : ExitCode.Result;
    }

    // Whatever would stop the export must show before the training, not after it.
    private static TrainingOptions ForExport(TrainingOptions options, string path)
    {
        if (options.Method == Method.Extensive)
            throw new ModelException("The extensive form has no cuts to export. Use --method sddp, or leave --export-cuts out.");
        Checkpoints.RequireWritable(path);
        if (options.Resume is { } saved)
            JuliaCutsWriter.RequireWritable(saved.Graph);
        if (options is { Cuts: CutType.MultiCut, Risk.IsCoherent: false })
            throw new ModelException($"SDDP.jl's cuts file cannot hold multi-cuts under {options.Risk}. Use --cuts single.");
        return options with
        {
            Method = options.Method == Method.Auto ? Method.Sddp : options.Method,
            Cuts = options is { Cuts: CutType.Auto, Resume: null } ? CutType.SingleCut : options.Cuts,
        };
    }

    private void RequireDistinctFiles(ParseResult parsed)
    {
        (string? saved, string? imported) = (parsed.GetValue(resume), parsed.GetValue(importCuts));
        if (saved is not null && imported is not null)
            throw new ModelException("--resume and --import-cuts each give the policy to start from. Keep one.");
        OutputFile.RequireOther(PolicyPath(parsed), ModelPath(parsed), TerminalPath(parsed), imported);
        OutputFile.RequireOther(parsed.GetValue(exportCuts), ModelPath(parsed), TerminalPath(parsed), saved, PolicyPath(parsed));
    }

    private TrainingOptions ReadOptions(ParseResult parsed, PolicyGraph model)
    {
        TrainingOptions options = ReadOptions(parsed);
        Policy? start = parsed.GetValue(resume) is { } saved ? Policy.Load(saved, model)
            : parsed.GetValue(importCuts) is { } imported ? Policy.ImportCuts(imported, model, options) : null;
        if (parsed.GetValue(importCuts) is not null)
            Invocation.Warn(start!.Warnings.Except([TrainingState.ImportWarning]));
        options = options with
        {
            Resume = start,
            PolicyPath = PolicyPath(parsed),
            CheckpointInterval = parsed.GetValue(checkpointInterval) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
            Sampling = start?.State.Sampling ?? (Samples(parsed) is int samples ? new() { Samples = samples, Seed = Seed(parsed) } : null),
        };
        return parsed.GetValue<long?>("--seed") is long seed ? options with { Seed = seed } : options;
    }

    private TrainingOptions ReadOptions(ParseResult parsed) => new()
    {
        Iterations = parsed.GetValue(iterations),
        TimeLimit = parsed.GetValue(timeLimit) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
        Gap = parsed.GetValue(gap),
        TargetBound = parsed.GetValue(targetBound),
        Paths = parsed.GetValue(paths),
        Threads = parsed.GetValue(threads),
        Simulations = parsed.GetValue(simulations),
        Method = parsed.GetValue(method) ?? Method.Auto,
        Certify = parsed.GetValue(certify) ?? Certificate.None,
        Lipschitz = parsed.GetValue(lipschitz),
        SaturationRadius = parsed.GetValue(saturationRadius),
        BendersSquared = squared.Read(parsed),
        Lp = parsed.GetValue(lp) ?? LpBackend.Auto,
        Cuts = parsed.GetValue(cuts) ?? CutType.Auto,
        Risk = parsed.GetValue(risk),
        RootRisk = parsed.GetValue(rootRisk),
        RiskSampling = parsed.GetValue(riskSampling),
        CoarseCuts = parsed.IsOn(coarseCuts),
        PruneCuts = parsed.IsOn(pruneCuts),
        Damping = parsed.IsOn(damping),
        FutureBound = parsed.GetValue(futureBound),
        DiagnosticsFolder = parsed.GetValue(diagnostics)
            ?? Path.Combine(Path.GetTempPath(), $"penstock-{Path.GetRandomFileName().Replace(".", "")}"),
    };
}
