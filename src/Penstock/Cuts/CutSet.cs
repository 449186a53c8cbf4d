namespace Penstock.Cuts;

/// <summary>All that is known of one cost-to-go function, over the states that its successors read.</summary>
internal sealed class CutSet
{
    /// <summary>Creates empty pools.</summary>
    /// <param name="dimension">The number of states.</param>
    /// <param name="parts">How many cost-to-go columns add up to the function.</param>
    /// <param name="select">Whether the optimality pools keep a level-one selection.</param>
    public CutSet(int dimension, int parts, bool select = false)
    {
        Optimality = new CutPool[parts];
        for (int part = 0; part < parts; part++)
            Optimality[part] = new CutPool(dimension) { Selection = select ? new LevelOneSelection() : null };
        Feasibility = new CutPool(dimension);
    }

    /// <summary>One pool for each cost-to-go column, which lies on or above all of the pool's cuts.</summary>
    public CutPool[] Optimality { get; }

    /// <summary>A state is feasible only where none of these is above zero. Their unit is that of a Farkas ray's margin.</summary>
    public CutPool Feasibility { get; }

    /// <summary>A pool by its number: the optimality pools, then the feasibility pool.</summary>
    public CutPool this[int pool] => pool < Optimality.Length ? Optimality[pool] : Feasibility;
}
