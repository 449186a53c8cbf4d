using System.Numerics;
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
/// A unit triangular matrix in slot order, stored either by rows or by columns: its lines. A solve visits only the lines whose
/// value is non-zero. It finds them with vector compares, a word at a time, and each line knows which slots of its own word and
/// which other words it reaches, so that the loop over entries does no bookkeeping.
/// </summary>
internal sealed unsafe class Triangle(Arena memory, Pool<Entry> pool)
{
    private const int SpareRoom = 2;
    private Line* _lines;
    private ulong* _used;

    /// <summary>How many entries the solves have visited since <see cref="Reset"/>.</summary>
    public long Work { get; private set; }

    public void Extend(int slots, int room)
    {
        _lines = Slots.Extend(memory, _lines, slots, room);
        _used = Slots.Extend(memory, _used, Slots.Words(slots), Slots.Words(room));
    }

    /// <summary>Empties the first lines, which must include all that were ever filled.</summary>
    public void Reset(int slots)
    {
        new Span<Line>(_lines, slots).Clear();
        new Span<ulong>(_used, Slots.Words(slots)).Clear();
        Work = 0;
    }

    public bool IsEmpty(int slot) => _lines[slot].Count == 0;

    /// <summary>Makes solves pass over a line.</summary>
    public void Retire(int slot) => Slots.Remove(_used, slot);

    /// <summary>Adopts entries that are grouped by line, and gives their transpose to another empty triangle.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Load(Entry* first, Entry* end, int slots, Triangle transpose)
    {
        if (first == end)
            return;
        Line* lines = _lines, across = transpose._lines;
        for (Entry* entry = end - 1; entry >= first; entry--)
        {
            Line* line = lines + entry->Line;
            line->First = entry;
            line->Count++;
            line->Reach(entry->Line, entry->Index);
            across[entry->Index].Room++;
        }

        Entry* next = pool.Take(end - first);
        for (int word = 0; word < Slots.Words(slots); word++)
        {
            ulong used = 0, usedAcross = 0;
            for (int slot = word << 6, last = Math.Min(slot + 64, slots); slot < last; slot++)
            {
                int room = across[slot].Room;
                across[slot].First = next;
                next += room;
                usedAcross |= (ulong)((uint)-room >> 31) << slot;
                used |= (ulong)((uint)-lines[slot].Count >> 31) << slot;
            }

            _used[word] = used;
            transpose._used[word] = usedAcross;
        }

        for (Entry* entry = first; entry < end; entry++)
            across[entry->Index].Add(entry->Index, entry->Line, entry->Value);
    }

    /// <summary>Fills a new last line with a multiple of some entries, and adds them to the transpose.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Append(int slot, Entry* entries, int count, double scale, Triangle transpose)
    {
        if (count == 0)
            return;
        Line line = new() { First = pool.Take(count), Room = count };
        Line* across = transpose._lines;
        ulong* usedAcross = transpose._used;
        for (Entry* entry = entries, end = entries + count; entry < end; entry++)
        {
            int index = entry->Index;
            double value = entry->Value * scale;
            line.Add(slot, index, value);
            Line* other = across + index;
            if (other->Count >= other->Room)
            {
                Move(other);
                Slots.Add(usedAcross, index);
            }

            other->Add(index, slot, value);
        }

        _lines[slot] = line;
        Slots.Add(_used, slot);
    }

    /// <summary>Solves in place, for lines that reach only later slots.</summary>
    /// <returns>The summary of words that may be non-zero, given that of <paramref name="touched"/> before.</returns>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ulong Ascend(double* values, ulong touched, int words)
    {
        long work = 0;
        for (int word = 0; word < words; word++)
        {
            ulong used = _used[word];
            if ((used & (0 - ((touched >> word) & 1))) == 0)
                continue;
            double* block = values + (word << 6);
            Line* lines = _lines + (word << 6);
            for (ulong pending = Slots.NonZeros(block) & used; pending != 0;)
            {
                nint bit = (nint)ulong.TrailingZeroCount(pending);
                pending &= pending - 1;
                double value = block[bit];
                if (Math.Abs(value) <= Slots.Tiny)
                    continue;
                Line* line = lines + bit;
                pending |= line->Near & used;
                touched |= line->Far;
                work += line->Subtract(value, values);
            }
        }

        Work += work;
        return touched;
    }

    /// <summary>As <see cref="Ascend"/>, for lines that reach only earlier slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ulong Descend(double* values, ulong touched, int words)
    {
        long work = 0;
        for (int word = words - 1; word >= 0; word--)
        {
            ulong used = _used[word];
            if ((used & (0 - ((touched >> word) & 1))) == 0)
                continue;
            double* block = values + (word << 6);
            Line* lines = _lines + (word << 6);
            for (ulong pending = Slots.NonZeros(block) & used; pending != 0;)
            {
                int bit = BitOperations.LeadingZeroCount(pending) ^ 63;
                pending ^= 1UL << bit;
                double value = block[bit];
                if (Math.Abs(value) <= Slots.Tiny)
                    continue;
                Line* line = lines + bit;
                pending |= line->Near & used;
                touched |= line->Far;
                work += line->Subtract(value, values);
            }
        }

        Work += work;
        return touched;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Move(Line* line)
    {
        int count = line->Count;
        line->Room = (2 * count) + SpareRoom;
        Entry* from = line->First, to = line->First = pool.Take(line->Room);
        for (int i = 0; i < count; i++)
            to[i] = from[i];
    }

    private struct Line
    {
        public Entry* First;
        public int Count;
        public int Room;

        /// <summary>The slots that the line reaches within its own word.</summary>
        public ulong Near;

        /// <summary>The summary of the words that it reaches.</summary>
        public ulong Far;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Reach(int slot, int index)
        {
            Near |= ((slot ^ index) < 64 ? 1UL : 0UL) << index;
            Far |= Slots.WordBit(index);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Add(int slot, int index, double value)
        {
            Entry* entry = First + Count++;
            entry->Value = value;
            entry->Index = index;
            Reach(slot, index);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly int Subtract(double multiple, double* values)
        {
            Entry* entry = First, end = entry + Count;
            do
                values[entry->Index] -= multiple * entry->Value;
            while (++entry < end);
            return Count;
        }
    }
}
