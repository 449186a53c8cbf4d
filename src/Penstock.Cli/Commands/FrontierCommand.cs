using System.CommandLine;
using System.Text;
using Penstock.Cli.Output;
using Penstock.Cli.Report;
using Penstock.Formats;
using Penstock.Methods;

namespace Penstock.Cli.Commands;

internal sealed class FrontierCommand : ModelCommand
{
    private readonly ValueOption<FrontierMethod> method = NewOption.Choice(
        "--method", "The algorithm.", ["auto", "parametric", "bbsa", "dichotomic", "sddp"], Enum.GetValues<FrontierMethod>());

    private readonly Option<bool> bothEnds = new("--both-ends")
    {
        Description = "Sweep from both ends at once.",
        Arity = ArgumentArity.Zero,
    };

    private readonly ValueOption<int> threads = NewOption.Count("--threads", 1, "Threads to use. The result does not depend on it.");

    private readonly ValueOption<double> timeLimit = NewOption.Number(
        "--time-limit", "SECONDS", "Stop by then, with the points so far.", "seconds above 0 and at most 1e9", value =>
            value is > 0 and <= 1e9);

    private readonly ValueOption<int> weights = NewOption.Count("--max-weights", 2, "SDDP: the most weights to train at. Default: 25.");
    private readonly ValueOption<int> iterations = NewOption.Count("--iterations", 0, "SDDP: the iterations at each weight.");

    private readonly ValueOption<double> gap = NewOption.Number(
        "--gap", "G", "SDDP: the relative gap at each weight.", "a fraction of at least 0", value => value >= 0);

    private readonly ValueOption<int> simulations = NewOption.Count("--simulations", 2, "SDDP: the paths that evaluate each policy.");
    private readonly Option<string?> table =
        NewOption.Path("--out", "FILE", "Write the points and their solutions to a .csv or .json file.");
    private readonly Option<string?> plot = NewOption.Path("--plot", "FILE", "Draw the frontier in an .html file.");
    private readonly Option<string?> policy = NewOption.Path("--policy", "FILE", "Save a policy for --weight here.");
    private readonly Option<bool> json = NewOption.Json();

    public FrontierCommand(Invocation invocation)
        : base("frontier", "Trace the trade-off between two objectives.", invocation)
    {
        Option[] options = [method, bothEnds, threads, timeLimit, weights, iterations, gap, simulations, table, plot, policy, json];
        foreach (Option option in options)
            Options.Add(option);
    }

    protected override bool KeepsBothObjectives => true;

    protected override int Run(ParseResult parsed)
    {
        (string? tablePath, string? plotPath, string? policyPath) =
            (parsed.GetValue(table), parsed.GetValue(plot), parsed.GetValue(policy));
        RequireOutputs(parsed, tablePath, plotPath, policyPath);
        PolicyGraph model = Load(parsed);
        FrontierOptions options = ReadOptions(parsed);
        FrontierResult result = Pareto.Trace(model, options, Invocation.Cancellation);
        Invocation.Warn(result.Warnings.Except(model.Warnings));
        if (parsed.GetValue(json))
            FrontierOutput.WriteJson(Invocation.Output, result);
        else
            FrontierOutput.WriteText(Invocation.Output, result);
        if (result.Status is TrainingStatus.Infeasible or TrainingStatus.Unbounded)
            return ExitCode.NoOptimum;

        if (tablePath is not null)
            WriteFile(tablePath, ModelFile.SuffixOf(tablePath) == ".csv" ? FrontierOutput.WriteCsv : FrontierOutput.WriteJson, result);
        string title = model.Name == "" ? Path.GetFileName(ModelPath(parsed)) : model.Name;
        if (plotPath is not null)
            WriteFile(plotPath, (output, frontier) => output.Write(FrontierPage.Write(title, model, frontier)), result);
        bool isSaved = policyPath is null || result.Status == TrainingStatus.Interrupted || SavePolicy(parsed, result, options, policyPath);
        return Invocation.Cancellation.IsCancellationRequested ? ExitCode.Interrupted : isSaved ? ExitCode.Result : ExitCode.Failure;
    }

    private static void WriteFile(string path, Action<TextWriter, FrontierResult> write, FrontierResult result) =>
        AtomicFile.Write(path, stream =>
        {
            using var output = new StreamWriter(stream, new UTF8Encoding(false), leaveOpen: true) { NewLine = "\n" };
            write(output, result);
        });

    private FrontierOptions ReadOptions(ParseResult parsed) => new()
    {
        Method = parsed.GetValue(method) ?? FrontierMethod.Auto,
        BothEnds = parsed.GetValue(bothEnds),
        Threads = parsed.GetValue(threads),
        TimeLimit = parsed.GetValue(timeLimit) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
        MaxWeights = parsed.GetValue(weights),
        Iterations = parsed.GetValue(iterations),
        Gap = parsed.GetValue(gap),
        Simulations = parsed.GetValue(simulations),
        Seed = Seed(parsed),
    };

    // A bad name must show before the work, not after it.
    private void RequireOutputs(ParseResult parsed, string? tablePath, string? plotPath, string? policyPath)
    {
        if (policyPath is null != Weight(parsed) is null)
            throw new ModelException("For frontier, --policy and --weight go together: a file, and the weight whose policy it gets.");
        if (tablePath is not null && ModelFile.SuffixOf(tablePath) is not (".csv" or ".json"))
            throw new ModelException($"{tablePath}: the name does not tell which format to write. End it in .csv or .json.");
        if (plotPath is not null && ModelFile.SuffixOf(plotPath) is not (".html" or ".htm"))
            throw new ModelException($"{plotPath}: a plot is an HTML page. End the name in .html.");
        List<string> taken = [ModelPath(parsed)];
        foreach (string path in new[] { tablePath, plotPath, policyPath }.OfType<string>())
        {
            OutputFile.RequireOther(path, [.. taken]);
            taken.Add(path);
            Checkpoints.RequireWritable(path);
        }
    }

    private bool SavePolicy(ParseResult parsed, FrontierResult frontier, FrontierOptions options, string path)
    {
        // What time is left goes to training; with none, the shared cuts are the policy.
        var training = new TrainingOptions
        {
            PolicyPath = path,
            Iterations = options.Iterations,
            Gap = options.Gap,
            Threads = options.Threads,
            Seed = options.Seed,
            Simulations = 0,
            TimeLimit = options.TimeLimit < frontier.Elapsed ? TimeSpan.Zero : options.TimeLimit - frontier.Elapsed,
            Sampling = parsed.GetValue<int?>("--samples") is int samples ? new() { Samples = samples, Seed = options.Seed } : null,
        };
        TrainingResult result = frontier.TrainAt(Weight(parsed)!.Value, training, Invocation.Cancellation);
        Invocation.Warn(result.Warnings.Except(frontier.Warnings));
        return result.IsPolicySaved;
    }
}
