using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>The options of <c>solve</c> that only <c>--method dsa</c> reads.</summary>
internal sealed class DsaSwitches : ISwitches
{
    private readonly ValueOption<int> middleSteps = NewOption.Count(
        "--middle-steps", 2, "DSA: steps of each solve of a middle stage. Default: they grow with --iterations.");

    private readonly ValueOption<int> lastSteps = NewOption.Count(
        "--last-steps", 2, "DSA: steps of each solve of a last stage. Default: they grow with --iterations.");

    public Option[] All => [middleSteps, lastSteps];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) =>
        (parsed.GetValue(middleSteps), parsed.GetValue(lastSteps)) is var (middle, last) && (middle ?? last) is not null
            ? options with { Dsa = new() { MiddleSteps = middle, LastSteps = last } }
            : options;
}
