using System.Diagnostics;

namespace Penstock.Training;

/// <summary>The two things from outside that end a run: the caller's cancellation and the clock.</summary>
internal sealed class Halt(TimeSpan? limit, CancellationToken cancellation)
{
    // An iteration that is let finish leaves a state from which a run resumes bit for bit.
    private static readonly long Grace = Stopwatch.Frequency / 2;
    private readonly long _start = Stopwatch.GetTimestamp();
    private long _cancelledAt;

    public TimeSpan Elapsed => Stopwatch.GetElapsedTime(_start);

    public TimeSpan? Limit { get; } = limit;

    /// <summary>Time before the limit that is kept for the final estimate.</summary>
    public TimeSpan Reserve { get; set; }

    public CancellationToken Cancellation { get; } = cancellation;

    public bool IsCancelled => Cancellation.IsCancellationRequested;

    public bool IsOutOfTime => Limit is { } limit && Elapsed >= limit;

    /// <summary>Whether work that changes nothing, or has not begun, should be dropped.</summary>
    public bool IsDue => IsCancelled || (Limit is { } limit && Elapsed >= limit - Reserve);

    /// <summary>Whether even an iteration that is under way must be abandoned. Once true, it stays so.</summary>
    public bool IsUrgent => IsOutOfTime || (IsCancelled && IsGraceOver());

    private bool IsGraceOver()
    {
        long now = Stopwatch.GetTimestamp();
        Interlocked.CompareExchange(ref _cancelledAt, now, 0);
        return now - _cancelledAt > Grace;
    }
}
