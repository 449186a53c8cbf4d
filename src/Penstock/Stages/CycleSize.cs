namespace Penstock.Stages;

/// <summary>Rough sizes of a graph's cycles, by which work is planned. No result's validity rests on them.</summary>
/// <param name="Lap">The steps in one lap of the longest cycle, taken by its shortest way round; at least one.</param>
/// <param name="Steps">The discounted number of steps that a path spends in cycles; zero if there is none.</param>
/// <param name="Outcomes">The mean number of outcomes at such a step.</param>
internal readonly record struct CycleSize(int Lap, double Steps, double Outcomes)
{
    public static CycleSize Of(CompiledGraph graph)
    {
        (int lap, double steps, double solves) = (1, 0, 0);
        foreach (CostToGo[] cycle in graph.Order.Components)
        {
            if (!cycle[0].IsInCycle || cycle[0].Depth == 0)
                continue;
            HashSet<CostToGo?> members = [.. cycle];
            double stay = Math.Exp(cycle.Average(function => Math.Log(
                function.Weights.Where((_, k) => members.Contains(function.Outcomes[k].Branch.Station.Future)).Sum())));
            double own = 1 / Math.Max(1 - stay, 1e-12);
            (lap, steps) = (Math.Max(lap, ShortestLap(cycle[0], members)), steps + own);
            solves += own * cycle.Average(function => function.Outcomes.Length);
        }

        return new(lap, steps, steps > 0 ? solves / steps : 0);
    }

    private static int ShortestLap(CostToGo start, HashSet<CostToGo?> unseen)
    {
        int length = 0;
        for (CostToGo[] level = [start]; unseen.Contains(start); length++)
            level = [.. level.SelectMany(function => function.Branches, (_, branch) => branch.Station.Future!).Where(unseen.Remove)];
        return length;
    }
}
