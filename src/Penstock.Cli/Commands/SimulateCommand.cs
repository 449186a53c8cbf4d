using System.CommandLine;
using System.Security.Cryptography;
using Penstock.Cli.Output;
using Penstock.Cli.Tables;
using Penstock.Formats;

namespace Penstock.Cli.Commands;

internal sealed class SimulateCommand : SimulatingCommand
{
    private readonly Option<string?> scenarios = NewOption.Path(
        "--scenarios", "FILE", "Follow the paths of a CSV file: a row for each step, a column for each random variable.");

    private readonly ValueOption<DecimalMark> decimalMark = NewOption.Choice(
        "--decimal", "The decimal mark of --scenarios. Default: found from its numbers.", ["point", "comma"],
        [DecimalMark.Point, DecimalMark.Comma]);

    private readonly Option<bool> validation = new("--validation")
    {
        Description = "Follow the model's validation scenarios.",
        Arity = ArgumentArity.Zero,
    };

    private readonly Option<bool> outOfSample = new("--out-of-sample")
    {
        Description = "Draw from the model's full distributions, not from the sample that the policy trained on.",
        Arity = ArgumentArity.Zero,
    };

    private readonly ValueOption<int> length = NewOption.Count(
        "--length", 1, "End each path after N steps, discounted. Default: cycles are left at random.");

    private readonly ValueOption<PathSampling> pathSampling = NewOption.PathSampling();
    private readonly Option<bool> json = NewOption.Json();

    public SimulateCommand(Invocation invocation)
        : base("simulate", "Walk a saved policy along sampled or given paths.", invocation,
            "Write every step to a .csv, a .parquet, or a StochOptFormat result .json.")
    {
        foreach (Option option in (Option[])[scenarios, decimalMark, validation, outOfSample, pathSampling, length, json])
            Options.Add(option);
        Options.Add(RankLaunch.NewOption());
    }

    private enum Output
    {
        None,
        Csv,
        Parquet,
        Json,
    }

    protected override IEnumerable<string> WarningsOf(PolicyGraph graph, ParseResult parsed) =>
        parsed.GetValue(outOfSample) ? graph.WarningsOfTheTrueModel : graph.Warnings;

    protected override int Run(ParseResult parsed)
    {
        (string? source, string? target) = (parsed.GetValue(scenarios), Target(parsed, parsed.GetValue(scenarios)));
        SimulationOptions options = ReadOptions(parsed) with
        {
            Length = parsed.GetValue(length),
            OutOfSample = parsed.GetValue(outOfSample),
            PathSampling = parsed.GetValue(pathSampling),
        };
        bool isSampled = options is not { Paths: null, OutOfSample: false, PathSampling: null };
        int sources = (isSampled ? 1 : 0) + (source is null ? 0 : 1) + (parsed.GetValue(validation) ? 1 : 0);
        Output output = OutputOf(target);
        if (sources > 1)
        {
            string sampling = options.OutOfSample ? "--out-of-sample" : options.Paths is null ? "--path-sampling" : "--simulations";
            throw new ModelException($"Paths come from one source. Give only one of {sampling}, --scenarios and --validation.");
        }

        if (source is null && parsed.GetValue(decimalMark) is not null)
            throw new ModelException("--decimal says how to read a scenario file. Give --scenarios too, or leave it out.");
        if (target is null && Patterns(parsed).Length > 0)
            throw new ModelException("--columns picks the columns of a file. Give --out too, or leave it out.");

        Policy policy = LoadPolicy(parsed);
        (ScenarioSet? given, string[]? labels, List<string> warnings) = (null, null, []);
        if (source is not null)
            (given, labels, warnings) = ScenarioFile.Read(source, policy.Model, parsed.GetValue(decimalMark));
        else if (parsed.GetValue(validation) || (sources == 0 && output == Output.Json && policy.Model.ValidationScenarios.Length > 0))
            given = ScenarioSet.Validation(policy.Model);
        Invocation.Warn(warnings);
        if (given?.Count == 0)
            throw new ModelException($"{ModelPath(parsed)}: the model has no validation scenarios. Use --simulations or --scenarios.");
        options = options with { Scenarios = given, Cluster = Invocation.Cluster };

        SimulationResult result = target is null || !Invocation.Writes
            ? policy.Simulate(options, null, Invocation.Cancellation)
            : SimulateInto(target, policy, options, stream => Open(output, stream, parsed, policy.Model, labels));
        Invocation.Warn(result.Warnings);
        result = result with { Warnings = [.. WarningsOf(policy.Model, parsed), .. warnings, .. result.Warnings] };
        if (parsed.GetValue(json))
            SimulationSummary.WriteJson(Invocation.Output, result);
        else
            SimulationSummary.WriteText(Invocation.Output, policy, result, options, source ?? "the model's file", target);
        return result.FailedPaths > 0 ? ExitCode.NoOptimum : ExitCode.Result;
    }

    private static Output OutputOf(string? path) => path switch
    {
        null => Output.None,
        _ when EndsIn(path, ".csv", ".csv.gz") => Output.Csv,
        _ when EndsIn(path, ".parquet") => Output.Parquet,
        _ when EndsIn(path, ".json", ".json.gz") => Output.Json,
        _ => throw new ModelException($"{path}: the name does not say which format to write. End it in .csv, .parquet or .json."),
    };

    private static bool EndsIn(string path, params string[] endings) =>
        Array.Exists(endings, ending => path.EndsWith(ending, StringComparison.OrdinalIgnoreCase));

    private SimulationResult SimulateInto(string path, Policy policy, SimulationOptions options, Func<Stream, IStepWriter> open)
    {
        SimulationResult result = null!;
        AtomicFile.Write(path, stream =>
        {
            using IStepWriter writer = open(stream);
            result = policy.Simulate(options, writer.Write, Invocation.Cancellation);
            writer.Finish(result.Paths);
        });
        return result;
    }

    private IStepWriter Open(Output output, Stream stream, ParseResult parsed, PolicyGraph model, string[]? labels)
    {
        var table = new StepTable(model, Patterns(parsed));
        if (output != Output.Json)
            return output == Output.Csv ? new CsvSteps(stream, table, model, labels) : new ParquetSteps(stream, table, labels);
        using FileStream file = File.OpenRead(ModelPath(parsed));
        return new SofResultSteps(stream, table, Convert.ToHexStringLower(SHA256.HashData(file)));
    }
}
