namespace Penstock.Numerics;

/// <summary>
/// Hands out zeroed, cache-line-aligned memory that never moves. The memory is managed: it lives as long as the arena does,
/// so whoever holds a pointer holds the arena too, and nothing needs to be freed.
/// </summary>
internal sealed unsafe class Arena
{
    private const int Line = 64;
    private const int SmallestChunk = 4096;
    private readonly List<long[]> _chunks = [];
    private byte* _next;
    private long _left;

    /// <summary>Rounds a count of doubles up to a whole number of the widest vectors, which kernels rely on.</summary>
    public static int Pad(int count) => (count + 7) & ~7;

    /// <summary>Moves an array that has its arena to itself into a new arena, with more room.</summary>
    public static T* Enlarge<T>(ref Arena? owner, T* items, long count, long capacity)
        where T : unmanaged
    {
        var memory = new Arena();
        T* larger = memory.Take<T>(capacity);
        Buffer.MemoryCopy(items, larger, count * sizeof(T), count * sizeof(T));
        GC.KeepAlive(owner);
        owner = memory;
        return larger;
    }

    /// <summary>Room for at least the padded count.</summary>
    public T* Take<T>(long count)
        where T : unmanaged
    {
        long bytes = ((((count + 7) & ~7L) * sizeof(T)) + Line - 1) & ~(Line - 1L);
        if (bytes > _left || _next is null)
        {
            _left = Math.Max(bytes, SmallestChunk);
            long[] chunk = GC.AllocateArray<long>(checked((int)((_left + Line) / sizeof(long))), pinned: true);
            _chunks.Add(chunk);
            fixed (long* start = chunk)
                _next = (byte*)(((nuint)start + Line - 1) & ~(nuint)(Line - 1));
        }

        byte* taken = _next;
        _next += bytes;
        _left -= bytes;
        return (T*)taken;
    }

    public T* Copy<T>(ReadOnlySpan<T> source)
        where T : unmanaged
    {
        T* target = Take<T>(source.Length);
        source.CopyTo(new Span<T>(target, source.Length));
        return target;
    }
}
