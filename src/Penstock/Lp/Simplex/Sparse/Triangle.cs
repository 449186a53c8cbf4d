using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>An entry of a sparse matrix, at place <see cref="Index"/> of row or column <see cref="Line"/>.</summary>
internal struct Entry
{
    public double Value;
    public int Index;
    public int Line;
}

/// <summary>
/// A unit triangular matrix in slot order, stored either by rows or by columns: its lines. The entries lie in one array, in the
/// order of their lines unless <see cref="AppendAcross"/> has moved some.
/// </summary>
internal sealed unsafe partial class Triangle(Arena memory)
{
    private const int SpareRoom = 4;
    private Entry* _entries;
    private int _room;
    private Line* _lines;
    private ulong* _used;

    public int Count { get; private set; }

    public void Extend(int slots, int room)
    {
        _lines = Slots.Extend(memory, _lines, slots, room);
        _used = Slots.Extend(memory, _used, Slots.Words(slots), Slots.Words(room));
    }

    /// <summary>Empties the first lines, which must include all that were ever filled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reset(int slots)
    {
        new Span<Line>(_lines, slots).Clear();
        new Span<ulong>(_used, Slots.Words(slots)).Clear();
        Work = Count = 0;
    }

    /// <summary>Makes room for more entries, and returns where they go.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Entry* Reserve(long count)
    {
        if (Count + count > _room)
            Grow(count);
        return _entries + Count;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsEmpty(int slot) => _lines[slot].Count == 0;

    /// <summary>Makes the solves that skip zeros pass over a line.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Skip(int slot) => Slots.Remove(_used, slot);

    /// <summary>Takes a line out of all solves.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Erase(int slot)
    {
        Skip(slot);
        for (Entry* entry = _entries + _lines[slot].Start, end = entry + _lines[slot].Count; entry < end; entry++)
            entry->Value = 0;
    }

    /// <summary>Adopts the entries that were written into reserved room, and gives their transpose to another empty triangle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(Entry* end, int slots, Triangle transpose)
    {
        Entry* entries = _entries;
        int count = Count = (int)(end - entries);
        if (count == 0)
            return;
        Line* lines = _lines, across = transpose._lines;
        for (Entry* entry = entries; entry < end; entry++)
        {
            lines[entry->Line].Count++;
            across[entry->Index].Room++;
        }

        for (int word = 0, start = 0, startAcross = 0; word < Slots.Words(slots); word++)
        {
            ulong used = 0, usedAcross = 0;
            for (int slot = word << 6, last = Math.Min(slot + 64, slots); slot < last; slot++)
            {
                int length = lines[slot].Count, lengthAcross = across[slot].Room;
                lines[slot].Start = start;
                across[slot].Start = startAcross;
                start += length;
                startAcross += lengthAcross;
                used |= (ulong)((uint)-length >> 31) << slot;
                usedAcross |= (ulong)((uint)-lengthAcross >> 31) << slot;
            }

            _used[word] = used;
            transpose._used[word] = usedAcross;
        }

        Entry* target = transpose.Reserve(count);
        transpose.Count = count;
        for (Entry* entry = entries; entry < end; entry++)
            across[entry->Index].Add(target, entry->Index, entry->Line, entry->Value);
    }

    /// <summary>Fills a new last line with a multiple of some entries.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(int slot, Entry* entries, int count, double scale)
    {
        if (count == 0)
            return;
        Entry* target = Reserve(count);
        for (Entry* entry = entries, end = entries + count; entry < end; entry++, target++)
        {
            target->Value = entry->Value * scale;
            target->Index = entry->Index;
            target->Line = slot;
        }

        _lines[slot] = new Line { Start = Count, Count = count };
        Count += count;
        Slots.Add(_used, slot);
    }

    /// <summary>Adds a multiple of some entries, each to the end of the line that its index names, at a new last place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AppendAcross(int slot, Entry* entries, int count, double scale)
    {
        for (Entry* entry = entries, end = entries + count; entry < end; entry++)
        {
            Line* line = _lines + entry->Index;
            if (line->Count == line->Room)
            {
                Move(line);
                Slots.Add(_used, entry->Index);
            }

            line->Add(_entries, entry->Index, slot, entry->Value * scale);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Move(Line* line)
    {
        int count = line->Count;
        line->Room = (2 * count) + SpareRoom;
        Entry* to = Reserve(line->Room), from = _entries + line->Start;
        for (int i = 0; i < count; i++)
            to[i] = from[i];
        line->Start = Count;
        Count += line->Room;
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private void Grow(long count)
    {
        _room = checked((int)(2 * (Count + count)));
        _entries = Slots.Extend(memory, _entries, Count, _room);
    }

    private struct Line
    {
        public int Start;
        public int Count;
        public int Room;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(Entry* entries, int slot, int index, double value)
        {
            Entry* entry = entries + Start + Count++;
            entry->Value = value;
            entry->Index = index;
            entry->Line = slot;
        }
    }
}
