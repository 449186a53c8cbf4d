using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>When a run stops.</summary>
internal sealed class StoppingSwitches : ISwitches
{
    private readonly ValueOption<int> iterations = NewOption.Count(
        "--iterations", 0, "Stop after N iterations. Turns the default stopping rule off.");

    private readonly ValueOption<double> timeLimit = NewOption.Number(
        "--time-limit", "SECONDS", "Stop by then, whatever the other rules say.", "seconds above 0 and at most 1e9",
        value => value is > 0 and <= 1e9);

    private readonly ValueOption<double> gap = NewOption.Number(
        "--gap", "G", "Stop at this relative gap: 0.01 is 1%. Turns the default rule off.", "a fraction of at least 0",
        value => value >= 0);

    private readonly ValueOption<double> targetBound = NewOption.Number(
        "--target-bound", "V", "Stop when the bound reaches V. Turns the default rule off.");

    public Option[] All => [iterations, timeLimit, gap, targetBound];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        Iterations = parsed.GetValue(iterations),
        TimeLimit = parsed.GetValue(timeLimit) is double seconds ? TimeSpan.FromSeconds(seconds) : null,
        Gap = parsed.GetValue(gap),
        TargetBound = parsed.GetValue(targetBound),
    };
}
