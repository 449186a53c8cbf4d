namespace Penstock.Tests.Cycles;

/// <summary>Cyclic models whose optima follow from a formula.</summary>
internal static class Loops
{
    private static readonly double[] Demands = [10, 20, 30, 40, 50];

    public static PolicyGraph Repeat(double discount, Action<StageBuilder> build) =>
        new PolicyGraphBuilder().AddNode("loop", build).AddRootArc("loop").AddArc("loop", "loop", discount).Build();

    /// <summary>Demand is met from stock or lost at 9; stock costs 1 to keep, and 2 to order for the next stage.</summary>
    public static PolicyGraph Inventory(double discount, double sign = 1) => Repeat(discount, stage => Stock(stage, sign));

    public static void Stock(StageBuilder stage, double sign = 1, double initial = 0)
    {
        State stock = stage.State("stock", lower: 0, initial: initial);
        Variable left = stage.Variable("left", lower: 0), ordered = stage.Variable("ordered", lower: 0);
        RandomVariable demand = stage.Random("demand", Demands);
        Variable lost = stage.Variable("lost", 0, demand);
        stage.Require(left == stock.In - demand + lost);
        stage.Require(stock.Out == left + ordered);
        Expression cost = (2 * ordered) + left + (9 * lost);
        if (sign > 0)
            stage.Minimize(cost);
        else
            stage.Maximize(-1 * cost);
    }

    /// <summary>From an empty store, the first demand is lost, and the best policy then orders up to one level for ever.</summary>
    public static double InventoryOptimum(double discount) => (9 * Demands.Average()) + Demands.Min(level => (2 * level)
        + (discount / (1 - discount) * Demands.Average(demand => demand < level
            ? level - demand + (2 * demand) : (9 * (demand - level)) + (2 * level))));

    /// <summary>A heap that shrinks by one a stage at most. Each stage costs the square of what is left, to the nearest tangent.</summary>
    public static void Heap(StageBuilder stage, double size)
    {
        State heap = stage.State("heap", 0, size, initial: size);
        Variable cost = stage.Variable("cost", lower: 0);
        stage.Require(heap.Out >= heap.In - 1);
        for (double at = size / 4; at <= size; at += size / 4)
            stage.Require(cost >= (2 * at * heap.Out) - (at * at));
        stage.Minimize(cost + (size * Math.Sqrt(size) * (size - heap.Out) / 8));
    }

    /// <summary>
    /// The heap's optimum by dynamic programming over whole sizes, where all its kinks lie if the size divides by eight.
    /// </summary>
    public static double HeapOptimum(int size, double discount)
    {
        double[] cost = [.. Enumerable.Range(0, size + 1).Select(left => (size * Math.Sqrt(size) * (size - left) / 8)
            + Enumerable.Range(0, 5).Select(k => k * size / 4.0).Max(at => (2 * at * left) - (at * at)))];
        int best = Array.IndexOf(cost, cost.Min());
        double value = cost[best] / (1 - discount);
        for (int left = best; left < size; left++)
            value = cost[left] + (discount * value);
        return value;
    }

    /// <summary>A free state that is multiplied and shifted at random, and paid for. Nothing bounds its cost over all states.</summary>
    public static PolicyGraph Drift(double initial, double factor, double discount) => Repeat(discount, stage =>
    {
        State level = stage.State("level", initial: initial);
        stage.Require(level.Out == (factor * level.In) + stage.Random("shift", [-4, 1, 0]));
        stage.Minimize(level.Out);
    });

    public static double DriftValue(double initial, double factor, double discount) =>
        ((factor * initial) - (1 / (1 - discount))) / (1 - (discount * factor));

    public static void AssertBelow(double optimum, double? bound, double share) =>
        Assert.InRange(bound.Value, optimum - (share * Math.Abs(optimum)), optimum + (1e-8 * Math.Abs(optimum)));
}
