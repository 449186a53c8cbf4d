using System.CommandLine;
using System.Text;
using Penstock.Cli.Output;
using Penstock.Cli.Report;
using Penstock.Formats;

namespace Penstock.Cli.Commands;

internal sealed class ReportCommand(Invocation invocation) : SimulatingCommand(
    "report", "Simulate a saved policy, and chart it in one HTML file.", invocation, "The .html file to write.", needsOutput: true)
{
    private const int MostTotals = 1_000_000;

    protected override int Run(ParseResult parsed)
    {
        string path = Target(parsed)!;
        if (Path.GetExtension(path).ToUpperInvariant() is not (".HTML" or ".HTM"))
            throw new ModelException($"{path}: a report is an HTML page. End the name in .html.");
        Policy policy = LoadPolicy(parsed);
        SimulationOptions options = ReadOptions(parsed);
        SimulationResult result = null!;

        // The file is opened first, so that a bad name is reported before the work and not after it.
        AtomicFile.Write(path, stream =>
        {
            List<double> totals = [];
            var survey = new Survey(policy, options, Patterns(parsed), Invocation.Cancellation);
            result = policy.Simulate(options with { OnPath = Keep }, null, Invocation.Cancellation);
            string title = policy.Model.Name == "" ? Path.GetFileName(ModelPath(parsed)) : policy.Model.Name;
            stream.Write(Encoding.UTF8.GetBytes(ReportPage.Write(title, policy, result, totals, survey)));

            void Keep(double total)
            {
                if (totals.Count < MostTotals)
                    totals.Add(total);
            }
        });
        Invocation.Warn(result.Warnings);
        Invocation.Output.WriteLine($"Wrote {Format.Name(path)}");
        return result.FailedPaths > 0 ? ExitCode.NoOptimum : ExitCode.Result;
    }
}
