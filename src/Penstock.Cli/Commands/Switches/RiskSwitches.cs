using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>How outcomes are valued.</summary>
internal sealed class RiskSwitches : ISwitches
{
    private readonly Option<RiskMeasure?> risk = NewOption.Risk(
        "--risk", "The nested risk measure: expectation, worst, avar:TAIL, eavar:LAMBDA,TAIL, entropic:GAMMA, chi2:RADIUS, " +
        "wasserstein:RADIUS, box:RADIUS, or a mixture such as 0.9*expectation+0.1*worst.");

    private readonly Option<RiskMeasure?> rootRisk = NewOption.Risk("--root-risk", "The measure over the first stage. Default: --risk.");

    private readonly ValueOption<double> riskSampling = NewOption.Number(
        "--risk-sampling", "SHARE", "The share of forward paths drawn by the measure's weights. Default: 0.5.",
        "a share from 0 to below 1", value => value is >= 0 and < 1);

    public Option[] All => [risk, rootRisk, riskSampling];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        Risk = parsed.GetValue(risk),
        RootRisk = parsed.GetValue(rootRisk),
        RiskSampling = parsed.GetValue(riskSampling),
    };
}
