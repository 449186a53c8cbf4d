using System.Runtime.CompilerServices;
using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>Helpers for arrays indexed by slot, a pivot's place in the order of elimination. Slots come in words of 64.</summary>
internal static unsafe class Slots
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int Words(int slots) => (slots + 63) >> 6;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Add(ulong* set, int slot) => set[slot >> 6] |= 1UL << slot;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Remove(ulong* set, int slot) => set[slot >> 6] &= ~(1UL << slot);

    /// <summary>Zeroes whole words of values, and their marks.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Clear<T>(T* values, ulong* marks, int words)
        where T : unmanaged
    {
        for (int word = 0; word < words; word++)
        {
            marks[word] = 0;
            for (byte* next = (byte*)(values + (word << 6)), end = next + (64 * sizeof(T)); next < end; next += 256)
            {
                Unsafe.InitBlockUnaligned(next, 0, 128);
                Unsafe.InitBlockUnaligned(next + 128, 0, 128);
            }
        }
    }

    /// <summary>A longer array that starts with the old one's items and goes on with zeros.</summary>
    public static T* Extend<T>(Arena memory, T* old, int count, int room)
        where T : unmanaged
    {
        T* longer = memory.Take<T>(room);
        new Span<T>(old, count).CopyTo(new Span<T>(longer, count));
        return longer;
    }
}
