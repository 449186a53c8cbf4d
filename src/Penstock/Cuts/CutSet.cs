namespace Penstock.Cuts;

/// <summary>All that is known of one cost-to-go function, over the states that its successors read.</summary>
internal sealed class CutSet
{
    /// <summary>Creates empty pools.</summary>
    /// <param name="dimension">The number of states.</param>
    /// <param name="parts">How many cost-to-go columns add up to the function, the premium's included.</param>
    /// <param name="select">Whether the optimality pools keep a level-one selection.</param>
    /// <param name="hasPremium">Whether the last column is a <see cref="Premium"/>.</param>
    public CutSet(int dimension, int parts, bool select = false, bool hasPremium = false)
    {
        Optimality = new CutPool[parts];
        for (int part = 0; part < parts; part++)
            Optimality[part] = new CutPool(dimension) { Selection = select ? new LevelOneSelection() : null };
        if (hasPremium)
            Optimality[^1] = Premium = new CutPool(parts - 1);
        Feasibility = new CutPool(dimension);
    }

    /// <summary>One pool for each cost-to-go column, which lies on or above all of the pool's cuts.</summary>
    public CutPool[] Optimality { get; }

    /// <summary>
    /// The last optimality pool, if a risk measure ranks the other columns: what it adds to their sum. Its cuts are functions of
    /// those columns instead of the state. No slope is below −1, so the total never falls as a column rises.
    /// </summary>
    public CutPool? Premium { get; }

    /// <summary>A state is feasible only where none of these is above zero. Their unit is that of a Farkas ray's margin.</summary>
    public CutPool Feasibility { get; }

    /// <summary>A pool by its number: the optimality pools, then the feasibility pool.</summary>
    public CutPool this[int pool] => pool < Optimality.Length ? Optimality[pool] : Feasibility;

    /// <summary>The sum of the columns at a state, or minus infinity if a pool is empty.</summary>
    /// <param name="state">The state.</param>
    /// <param name="slopes">Unless it is empty, the derivative by the k-th state is added to its entry <c>places[k]</c>.</param>
    /// <param name="places">Where each state's slope goes.</param>
    public double Value(ReadOnlySpan<double> state, Span<double> slopes = default, ReadOnlySpan<int> places = default)
    {
        double value = 0;
        int parts = Premium?.Dimension ?? Optimality.Length, ranking = -1;
        if (Premium is not null)
        {
            Span<double> heights = stackalloc double[parts];
            for (int part = 0; part < parts; part++)
                heights[part] = Optimality[part].Value(state);
            value = double.NegativeInfinity;
            if (heights.Contains(value) || (ranking = Premium.Highest(heights, ref value)) < 0)
                return value;
        }

        for (int part = 0; part < parts; part++)
        {
            double height = double.NegativeInfinity, share = Premium is null ? 1 : 1 + Premium.Slope(ranking, part);
            int cut = Optimality[part].Highest(state, ref height);
            value += height;
            for (int k = 0; cut >= 0 && !slopes.IsEmpty && k < state.Length; k++)
                slopes[places[k]] += share * Optimality[part].Slope(cut, k);
        }

        return value;
    }
}
