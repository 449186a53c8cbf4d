using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>Deterministic bounds from the other side.</summary>
internal sealed class CertificateSwitches : ISwitches
{
    private readonly ValueOption<Certificate> certify = NewOption.Choice(
        "--certify", "Also prove a bound from the other side.", ["inner", "dual"], [Certificate.Inner, Certificate.Dual]);

    private readonly ValueOption<double> lipschitz = NewOption.Number(
        "--lipschitz", "L", "The most that a cost-to-go changes for a unit of one state. Default: derived where possible.",
        "a number from 0 to below 1e20", value => value is >= 0 and < 1e20);

    private readonly ValueOption<double> saturationRadius = NewOption.Number(
        "--saturation-radius", "R", "EDDP's radius, relative to the states' ranges. Default: 0.001.",
        "a fraction from 1e-8 to below 1", value => value is >= 1e-8 and < 1);

    public Option[] All => [certify, lipschitz, saturationRadius];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        Certify = parsed.GetValue(certify) ?? Certificate.None,
        Lipschitz = parsed.GetValue(lipschitz),
        SaturationRadius = parsed.GetValue(saturationRadius),
    };
}
