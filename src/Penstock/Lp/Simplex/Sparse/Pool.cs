using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Hands out room that is all given back at once. What was handed out stays in place when the pool grows.</summary>
internal sealed unsafe class Pool<T>(Arena memory)
    where T : unmanaged
{
    private T* _first;
    private T* _next;
    private T* _end;

    /// <summary>Room that holds whatever was there before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T* Take(long count)
    {
        if (_next + count > _end)
            Grow(count);
        T* taken = _next;
        _next += count;
        return taken;
    }

    public void Reset() => _next = _first;

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow(long count)
    {
        // The new block could hold all that the old one did and this request, twice over, so growth soon ends.
        long size = Math.Max(2 * (_end - _first + count), 256);
        _first = _next = memory.Take<T>(size);
        _end = _first + size;
    }
}
