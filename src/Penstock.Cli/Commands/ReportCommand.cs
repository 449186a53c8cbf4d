using System.CommandLine;
using System.Text;
using Penstock.Cli.Output;
using Penstock.Cli.Report;
using Penstock.Formats;

namespace Penstock.Cli.Commands;

internal sealed class ReportCommand(Invocation invocation) : SimulatingCommand(
    "report", "Simulate a saved policy, and chart it in one HTML file.", invocation, "The .html file to write.", needsOutput: true)
{
    protected override int Run(ParseResult parsed)
    {
        string path = Target(parsed)!;
        if (Path.GetExtension(path).ToUpperInvariant() is not (".HTML" or ".HTM"))
            throw new ModelException($"{path}: a report is an HTML page. End the name in .html.");
        Policy policy = LoadPolicy(parsed);
        string title = policy.Model.Name == "" ? Path.GetFileName(ModelPath(parsed)) : policy.Model.Name;
        SimulationResult result = null!;

        // The file is opened first, so that a bad name is reported before the work and not after it.
        AtomicFile.Write(path, stream =>
        {
            var survey = new Survey(policy, ReadOptions(parsed), Patterns(parsed), Invocation.Cancellation);
            stream.Write(Encoding.UTF8.GetBytes(ReportPage.Write(title, policy, survey)));
            result = survey.Result;
        });
        Invocation.Warn(result.Warnings);
        Invocation.Output.WriteLine($"Wrote {Format.Name(path)}");
        return result.FailedPaths > 0 ? ExitCode.NoOptimum : ExitCode.Result;
    }
}
