using Penstock.Cli.Output;

namespace Penstock.Cli;

/// <summary>What a command may touch of the outside world, so that tests can run it in process.</summary>
internal sealed record Invocation(TextWriter Output, TextWriter Error, CancellationToken Cancellation)
{
    public bool ErrorIsTerminal { get; init; }

    public void Warn(IEnumerable<string> warnings)
    {
        foreach (string warning in warnings)
            Error.WriteLine($"warning: {Format.Message(warning)}");
    }
}

internal static class ExitCode
{
    public const int Result = 0, Failure = 1, BadInput = 2, NoOptimum = 3, Interrupted = 130;
}
