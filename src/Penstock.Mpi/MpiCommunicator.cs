using System.Security.Cryptography;
using System.Text;
using Penstock.Execution.Ranks;
using static System.FormattableString;

namespace Penstock.Mpi;

/// <summary>The ranks of MPI's world.</summary>
internal sealed unsafe class MpiCommunicator : ICommunicator
{
    // Longer than most waits within a pass: a core that naps is slow to wake, above all in a virtual machine.
    private const double SpinSeconds = 0.2;
    private readonly Shim _shim;
    private readonly double _spin;
    private bool _isBroken;

    public MpiCommunicator(Shim shim)
    {
        int rank, size;
        if ((_shim = shim).Join(&rank, &size) is not 0 and int code)
            throw new SolverException($"MPI did not start: {shim.Describe(code)}.");
        (Rank, Size) = (rank, size);
        Launcher.RequireMatch(size, Environment.GetEnvironmentVariable);
        int neighbours = CountNeighbours();
        (Cores, _spin) = (Math.Max(1, Environment.ProcessorCount / neighbours), neighbours > Environment.ProcessorCount ? 0 : SpinSeconds);
    }

    public int Rank { get; }

    public int Size { get; }

    public int Cores { get; }

    public void Gather(ReadOnlySpan<byte> own, Span<byte> all, ReadOnlySpan<int> counts, ReadOnlySpan<int> offsets, bool toFirst)
    {
        fixed (byte* sent = own, received = all)
        fixed (int* lengths = counts, starts = offsets)
        {
            int code = _shim.Gather(sent, received, lengths, starts, toFirst ? 1 : 0, _spin);
            if (_isBroken = code != 0)
            {
                throw new SolverException(
                    Invariant($"Rank {Rank} lost touch with the others: {_shim.Describe(code)}. Resume from the last checkpoint."));
            }
        }
    }

    // Ending MPI waits for every rank. Without that, the launcher ends the rest when this process exits.
    public void Dispose()
    {
        if (!_isBroken)
            _shim.Leave();
    }

    /// <summary>The ranks that run on the same cores of the same machine, this one included.</summary>
    private int CountNeighbours()
    {
        const string Status = "/proc/self/status";
        string? cores = File.Exists(Status)
            ? File.ReadLines(Status).FirstOrDefault(line => line.StartsWith("Cpus_allowed:", StringComparison.Ordinal)) : null;
        byte[] own = SHA256.HashData(Encoding.UTF8.GetBytes($"{Environment.MachineName} {cores}")), all = new byte[own.Length * Size];
        int[] counts = [.. Enumerable.Repeat(own.Length, Size)], offsets = [.. counts.Select((count, rank) => count * rank)];
        Gather(own, all, counts, offsets, toFirst: false);
        return all.Chunk(own.Length).Count(other => other.AsSpan().SequenceEqual(own));
    }
}
