using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>The options of <c>solve</c> that only <c>--method b2</c> reads.</summary>
internal sealed class BendersSquaredSwitches : ISwitches
{
    private readonly ValueOption<int> purge = NewOption.Count("--purge-after", 1, "B²: drop cuts that N iterations in a row have not used.");

    private readonly ValueOption<Toggle> extendPaths = NewOption.OnOff(
        "--extend-paths", "B²: lengthen earlier paths with the horizon. Default: on.");

    private readonly ValueOption<Toggle> tail = NewOption.Choice(
        "--tail", "B²: what follows the horizon in the estimate. Default: the policy.", ["policy", "constant"],
        [Toggle.Off, Toggle.On]);

    private readonly ValueOption<double> tailValue = NewOption.Number(
        "--tail-value", "V", "B²: a value that some policy attains from any state on, in place of --tail.");

    public Option[] All => [purge, extendPaths, tail, tailValue];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with { BendersSquared = Read(parsed) };

    /// <summary>Null if none of the options was given.</summary>
    private BendersSquaredOptions? Read(ParseResult parsed)
    {
        double? value = parsed.GetValue(tailValue);
        if (value is not null && parsed.GetValue(tail) is not null)
            throw new ModelException("--tail and --tail-value each say what follows the horizon. Keep one.");
        return Array.TrueForAll(All, option => parsed.GetResult(option) is null) ? null : new()
        {
            PurgeAfter = parsed.GetValue(purge),
            ExtendPaths = parsed.IsOn(extendPaths) ?? true,
            ConstantStateTail = parsed.IsOn(tail) ?? false,
            Tail = value is double constant ? _ => constant : null,
        };
    }
}
