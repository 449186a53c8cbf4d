using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Rows or columns, filed by how many entries they have. A negative number ends a list.</summary>
internal readonly unsafe struct CountLists
{
    // Items are at their own index and the head for a count c is at ~c, so the lists are rings and no link needs a test.
    private readonly Link* _links;

    public CountLists(Arena memory, int capacity) => _links = memory.Take<Link>((2L * capacity) + 1) + capacity + 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Reset(int largestCount)
    {
        for (int head = ~largestCount; head < 0; head++)
            _links[head].Previous = _links[head].Next = head;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int First(int count) => _links[~count].Next;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Next(int item) => _links[item].Next;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int item, int count)
    {
        Link* links = _links;
        int head = ~count, last = links[head].Previous;
        links[item].Previous = last;
        links[item].Next = head;
        links[last].Next = item;
        links[head].Previous = item;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Remove(int item)
    {
        Link* links = _links;
        int previous = links[item].Previous, next = links[item].Next;
        links[previous].Next = next;
        links[next].Previous = previous;
    }

    private struct Link
    {
        public int Previous;
        public int Next;
    }
}
