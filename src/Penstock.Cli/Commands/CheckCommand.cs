using System.CommandLine;
using Penstock.Cli.Output;
using Penstock.Modeling;

namespace Penstock.Cli.Commands;

internal sealed class CheckCommand : ModelCommand
{
    private readonly Option<bool> json = NewOption.Json();

    public CheckCommand(Invocation invocation)
        : base("check", "Validate a model, and print its sizes and coefficient ranges.", invocation) => Options.Add(json);

    protected override int Run(ParseResult parsed)
    {
        PolicyGraph model = Load(parsed);
        var summary = ModelSummary.Of(model);
        if (parsed.GetValue(json))
            SummaryReport.WriteJson(Invocation.Output, model, summary);
        else
            SummaryReport.WriteText(Invocation.Output, model, summary);
        return ExitCode.Result;
    }
}
