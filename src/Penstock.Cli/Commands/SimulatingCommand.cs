using System.CommandLine;

namespace Penstock.Cli.Commands;

/// <summary>A command that simulates a saved policy and writes a file about it.</summary>
internal abstract class SimulatingCommand : PolicyCommand
{
    private readonly ValueOption<int> simulations = NewOption.Count("--simulations", 1, "Paths to sample. Default: 1000.");
    private readonly Option<string?> target;

    private readonly ValueOption<int> threads = NewOption.Count(
        "--threads", 1, "Threads to use. Default: all. The result does not depend on it.");

    private readonly Option<string[]> columns = new("--columns")
    {
        Description = "Only these figures, such as 'volume*,dual:demand'. It may be repeated.",
        HelpName = "NAMES",
    };

    protected SimulatingCommand(string name, string description, Invocation invocation, string output, bool needsOutput = false)
        : base(name, description, invocation)
    {
        target = NewOption.Path("--out", "FILE", output);
        target.Required = needsOutput;
        foreach (Option option in (Option[])[simulations, target, columns, threads])
            Options.Add(option);
    }

    protected string[] Patterns(ParseResult parsed) => parsed.GetValue(columns) ?? [];

    protected SimulationOptions ReadOptions(ParseResult parsed) =>
        new() { Paths = parsed.GetValue(simulations), Threads = parsed.GetValue(threads), Seed = Seed(parsed) };

    /// <summary>The file to write, which is none of those that are read.</summary>
    protected string? Target(ParseResult parsed, string? otherInput = null)
    {
        string? path = parsed.GetValue(target);
        OutputFile.RequireOther(path, ModelPath(parsed), PolicyPath(parsed), TerminalPath(parsed), otherInput);
        return path;
    }
}
