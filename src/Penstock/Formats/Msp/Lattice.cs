using Penstock.Modeling;

namespace Penstock.Formats.Msp;

/// <summary>A value in a lattice node's state, by the number of its name.</summary>
internal readonly record struct LatticeValue(int Name, double Value);

/// <summary>A lattice node. Its arcs are sorted, add up to one, and are the same array in all nodes that have the same ones.</summary>
internal sealed record LatticeNode(string Name, int Stage, LatticeValue[] Values, Arc[] Successors);

/// <summary>A lattice as its file lists it. Each arc leads to the next stage, and no stage is empty.</summary>
internal sealed record Lattice(string Path, LatticeNode[] Nodes, int FirstStage, int StageCount, Dictionary<string, int> ValueNames);

/// <summary>Compares arrays by their items.</summary>
internal sealed class SameItems<T> : IEqualityComparer<T[]>
    where T : IEquatable<T>
{
    public bool Equals(T[]? x, T[]? y) => x.AsSpan().SequenceEqual(y);

    public int GetHashCode(T[] items)
    {
        var hash = default(HashCode);
        foreach (T item in items)
            hash.Add(item.GetHashCode());
        return hash.ToHashCode();
    }
}
