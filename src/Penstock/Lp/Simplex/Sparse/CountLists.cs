using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Rows or columns, filed by how many entries they have. A negative number ends a list.</summary>
internal readonly unsafe struct CountLists
{
    // Items are at their own index and the head for a count c is at -2 - c, so no link needs a test. Index -1 absorbs writes.
    private readonly Link* _links;

    public CountLists(Arena memory, int capacity) => _links = memory.Take<Link>((2L * capacity) + 2) + capacity + 2;

    public void Reset(int largestCount) => new Span<long>(_links - 2 - largestCount, largestCount + 1).Fill(-1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int First(int count) => _links[-2 - count].Next;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Next(int item) => _links[item].Next;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(int item, int count)
    {
        Link* links = _links;
        int head = -2 - count, next = links[head].Next;
        links[item].Previous = head;
        links[item].Next = next;
        links[next].Previous = item;
        links[head].Next = item;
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
