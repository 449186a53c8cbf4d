using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Penstock.Cli;

/// <summary>Connects <see cref="Tool"/> to the process: its streams and its signals.</summary>
internal static class Program
{
    // Wrappers such as `timeout` deliver one signal twice, to the process and to its group.
    private static readonly TimeSpan Echo = TimeSpan.FromMilliseconds(100);

    private static int Main(string[] args)
    {
        bool isRank = RankLaunch.IsAsked(args);
        if (!isRank && args is ["solve" or "simulate" or "report", _, ..])
            Rehearsal.Begin();
        DivertNativeOutput();
        var cancellation = new CancellationTokenSource();
        long firstSignal = 0;
        using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
        using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);

        // Open MPI gives a rank a pseudo-terminal even if the output goes to a file, and .NET greets a terminal with an escape code.
        if (isRank)
            Environment.SetEnvironmentVariable("TERM", "dumb");

        // Files and pipes get UTF-8 in any locale.
        TextWriter output = isRank || Console.IsOutputRedirected ? Utf8(Console.OpenStandardOutput()) : Console.Out;
        TextWriter error = Console.IsErrorRedirected ? Utf8(Console.OpenStandardError()) : Console.Error;
        bool terminal = !Console.IsErrorRedirected && Environment.GetEnvironmentVariable("TERM") != "dumb";
        return Tool.Run(args, new Invocation(output, error, cancellation.Token) { ErrorIsTerminal = terminal, Join = JoinAndRehearse });

        void OnSignal(PosixSignalContext signal)
        {
            long first = Interlocked.CompareExchange(ref firstSignal, Stopwatch.GetTimestamp(), 0);
            signal.Cancel = first == 0 || Stopwatch.GetElapsedTime(first) < Echo;
            cancellation.Cancel();
        }
    }

    // As MPI starts, its UCX layer rewrites the C library's munmap, which crashes a thread that is compiling just then.
    private static Cluster JoinAndRehearse()
    {
        Cluster cluster = MpiCluster.Join();
        Rehearsal.Begin();
        return cluster;
    }

    // HiGHS 1.12 prints a line when it repairs an integer solution, whatever its options say, and that would spoil --json.
    // In glibc, stdout is a variable that may be set, and .NET does not write through it.
    private static void DivertNativeOutput()
    {
        nint process = NativeLibrary.GetMainProgramHandle();
        if (NativeLibrary.TryGetExport(process, "gnu_get_libc_version", out _)
            && NativeLibrary.TryGetExport(process, "stdout", out nint output)
            && NativeLibrary.TryGetExport(process, "stderr", out nint error))
            Marshal.WriteIntPtr(output, Marshal.ReadIntPtr(error));
    }

    private static StreamWriter Utf8(Stream stream) => new(stream) { AutoFlush = true };
}
