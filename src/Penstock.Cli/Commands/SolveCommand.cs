using System.CommandLine;
using Penstock.Cli.Commands.Switches;
using Penstock.Cli.Output;
using Penstock.Methods;
using Penstock.Policies.Files;
using Penstock.Training;

namespace Penstock.Cli.Commands;

internal sealed class SolveCommand : PolicyCommand
{
    private readonly ISwitches[] groups =
    [
        new StoppingSwitches(),
        new StatisticalSwitches(),
        new MethodSwitches(),
        new CutSwitches(),
        new CertificateSwitches(),
        new RiskSwitches(),
        new BendersSquaredSwitches(),
        new DsaSwitches(),
    ];

    private readonly Option<string?> diagnostics = NewOption.Path(
        "--diagnostics", "DIR", "Where an infeasible or unsolvable stage is written. Default: a new temporary folder.");

    private readonly Option<string?> resume = NewOption.Path("--resume", "FILE", "Train on from a saved policy.");

    private readonly ValueOption<double> checkpointInterval = NewOption.Number(
        "--checkpoint-interval", "SECONDS", "The time between saves of --policy. Default: 60.", "seconds from 0 to 1e9",
        value => value is >= 0 and <= 1e9);

    private readonly Option<string?> importCuts = NewOption.Path("--import-cuts", "FILE", "Start from a cuts file of SDDP.jl.");
    private readonly Option<string?> exportCuts = NewOption.Path("--export-cuts", "FILE", "Write the cuts as SDDP.jl reads them.");
    private readonly Option<bool> json = NewOption.Json();

    public SolveCommand(Invocation invocation)
        : base("solve", "Train a policy. A plain LP is a model of one stage.", invocation, "Save the policy here, also at checkpoints.")
    {
        Option[] options =
            [.. groups.SelectMany(group => group.All), diagnostics, resume, checkpointInterval, importCuts, exportCuts, json];
        foreach (Option option in options)
            Options.Add(option);
        Options.Add(RankLaunch.NewOption());
    }

    protected override int Run(ParseResult parsed)
    {
        bool asJson = parsed.GetValue(json);
        RequireDistinctFiles(parsed);
        PolicyGraph model;
        try
        {
            model = Invocation.Together(() => LoadModel(parsed, parsed.GetValue(resume)));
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
        if (export is not null && Invocation.Writes && result.Policy is { } policy)
            Invocation.Warn(policy.ExportCuts(export));
        return options.PolicyPath is not null && result is { Policy: not null, IsPolicySaved: false } ? ExitCode.Failure
            : Invocation.Cancellation.IsCancellationRequested ? ExitCode.Interrupted
            : result.Status is TrainingStatus.Infeasible or TrainingStatus.Unbounded ? ExitCode.NoOptimum
            : ExitCode.Result;
    }

    // Whatever would stop the export must show before the training, not after it.
    private TrainingOptions ForExport(TrainingOptions options, string path)
    {
        if (options.Method switch { Method.Extensive => "The extensive form", Method.Dsa => "DSA", _ => null } is { } method)
            throw new ModelException($"{method} has no cuts to export. Use --method sddp, or leave --export-cuts out.");
        if (Invocation.Writes)
            Checkpoints.RequireWritable(path);
        if (options.Resume is { } saved)
            JuliaCutsWriter.RequireWritable(saved.Graph);
        if (options is { Cuts: CutType.Multi, Risk.IsCoherent: false })
            throw new ModelException($"SDDP.jl's cuts file cannot hold multi-cuts under {options.Risk}. Use --cuts single.");
        return options with
        {
            Method = options.Method == Method.Auto ? Method.Sddp : options.Method,
            Cuts = options is { Cuts: CutType.Auto, Resume: null } ? CutType.Single : options.Cuts,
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
            Cluster = Invocation.Cluster,
            Resume = start,
            PolicyPath = PolicyPath(parsed),
            CheckpointInterval = parsed.GetValue(checkpointInterval) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
            Sampling = start?.State.Sampling ?? (Samples(parsed) is int samples ? new() { Samples = samples, Seed = Seed(parsed) } : null),
        };
        return parsed.GetValue<long?>("--seed") is long seed ? options with { Seed = seed } : options;
    }

    private TrainingOptions ReadOptions(ParseResult parsed)
    {
        TrainingOptions given = groups.Aggregate(new TrainingOptions(), (options, group) => group.Apply(parsed, options));
        string? usual = given.Method == Method.Dsa ? null
            : Path.Combine(Path.GetTempPath(), $"penstock-{Path.GetRandomFileName().Replace(".", "")}");
        return given with { DiagnosticsFolder = parsed.GetValue(diagnostics) ?? usual };
    }
}
