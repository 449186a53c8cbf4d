using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>How paths are drawn, the finer stopping rules, and how rules combine.</summary>
internal sealed class StatisticalSwitches : ISwitches
{
    // Each rule goes by the name of its option.
    private static readonly Dictionary<string, StopReason> Rules = new(StringComparer.OrdinalIgnoreCase)
    {
        ["gap"] = StopReason.Gap,
        ["gap-test"] = StopReason.GapTest,
        ["stall"] = StopReason.Stall,
        ["target-bound"] = StopReason.TargetBound,
        ["iterations"] = StopReason.Iterations,
    };

    private readonly ValueOption<double> absoluteGap = NewOption.Number(
        "--absolute-gap", "G", "Stop at this gap in the objective's units. Turns the default rule off.", "a number of at least 0",
        value => value >= 0);

    private readonly Option<GapTest?> gapTest = NewOption.Numbers<GapTest>(
        "--gap-test", "G[,ALPHA,GAMMA]",
        "Stop when a test tells the gap from G. It errs by going on with probability ALPHA, and by stopping with GAMMA. Default: 0.05.",
        numbers => numbers switch
        {
            [double tolerance] => new(tolerance),
            [double tolerance, double first, double second] => new(tolerance) { TypeOneError = first, TypeTwoError = second },
            _ => null,
        });

    private readonly Option<Stall?> stall = NewOption.Numbers<Stall>(
        "--stall", "N,FRACTION", "Stop when N iterations have gained at most this fraction of the bound. It proves no gap.",
        numbers => numbers is [double count, double tolerance] && count == (int)count ? new((int)count, tolerance) : null);

    private readonly Option<string[]> stopWhenAll = new("--stop-when-all")
    {
        Description = "Rules that stop only together, such as 'gap,stall'. Repeat it for other groups; any one group is enough.",
        HelpName = "RULES",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly ValueOption<PathSampling> pathSampling = NewOption.PathSampling();

    public Option[] All => [absoluteGap, gapTest, stall, stopWhenAll, pathSampling];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        AbsoluteGap = parsed.GetValue(absoluteGap),
        GapTest = parsed.GetValue(gapTest),
        Stall = parsed.GetValue(stall),
        StopWhenAll = parsed.GetValue(stopWhenAll) is [_, ..] groups ? Array.ConvertAll(groups, ReadGroup) : null,
        PathSampling = parsed.GetValue(pathSampling),
    };

    private static StopReason[] ReadGroup(string text) => Array.ConvertAll(text.Split(',', StringSplitOptions.TrimEntries), word =>
        Rules.TryGetValue(word, out StopReason rule) ? rule
            : throw new ModelException($"--stop-when-all cannot name '{word}'. Give some of {string.Join(", ", Rules.Keys)}."));
}
