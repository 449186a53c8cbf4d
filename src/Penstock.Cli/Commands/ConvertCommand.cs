using System.CommandLine;
using Penstock.Cli.Output;

namespace Penstock.Cli.Commands;

internal sealed class ConvertCommand : ModelCommand
{
    private readonly Argument<string> target = new("OUT")
    {
        Description = "A .sof.json for StochOptFormat, or an .mps for the extensive form; add .gz to compress it.",
    };

    public ConvertCommand(Invocation invocation)
        : base("convert", "Write a model as StochOptFormat, or its extensive form as MPS.", invocation) => Arguments.Add(target);

    protected override int Run(ParseResult parsed)
    {
        string path = parsed.GetRequiredValue(target);
        OutputFile.RequireOther(path, ModelPath(parsed));
        ModelFile.Save(Load(parsed), path);
        Invocation.Output.WriteLine($"Wrote {Format.Name(path)}");
        return ExitCode.Result;
    }
}
