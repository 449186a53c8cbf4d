using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>Where cuts are made, and which are kept.</summary>
internal sealed class CutSwitches : ISwitches
{
    private readonly ValueOption<CutType> cuts = NewOption.Choice(
        "--cuts", "One cut a node, or one an outcome.", ["auto", "single", "multi"], [CutType.Auto, CutType.Single, CutType.Multi]);

    private readonly ValueOption<IntegerCutType> integerCuts = NewOption.Choice(
        "--integer-cuts", "Cuts from stages with integer variables. Default: lagrangian.",
        ["auto", "benders", "strengthened", "lagrangian"], Enum.GetValues<IntegerCutType>());

    private readonly ValueOption<Toggle> pruneCuts = NewOption.OnOff(
        "--prune-cuts", "Drop outgrown cuts in long runs. Default: on, unless the tree is small.");

    private readonly ValueOption<Toggle> coarseCuts = NewOption.OnOff(
        "--coarse-cuts", "Make early cuts from clustered outcomes. Default: where it pays.");

    private readonly ValueOption<Toggle> damping = NewOption.OnOff(
        "--damping", "Pull early trial states towards their mean. Default: on with --method auto.");

    private readonly ValueOption<double> futureBound = NewOption.Number(
        "--future-bound", "V", "A bound on every cost-to-go. Default: derived.");

    public Option[] All => [cuts, integerCuts, pruneCuts, coarseCuts, damping, futureBound];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        Cuts = parsed.GetValue(cuts) ?? CutType.Auto,
        IntegerCuts = parsed.GetValue(integerCuts) ?? IntegerCutType.Auto,
        PruneCuts = parsed.IsOn(pruneCuts),
        CoarseCuts = parsed.IsOn(coarseCuts),
        Damping = parsed.IsOn(damping),
        FutureBound = parsed.GetValue(futureBound),
    };
}
