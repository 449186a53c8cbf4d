namespace Penstock.Bench;

/// <summary>Families of models with synthetic numbers. The same arguments always give the same model.</summary>
internal static class Models
{
    private static readonly double[] BlockHours = [0.2, 0.5, 0.3], BlockLoad = [1.3, 1, 0.8];

    /// <summary>
    /// A national system: four regions around a hub, each with one equivalent reservoir and a long merit order.
    /// A stage has 9 rows and 143 columns.
    /// </summary>
    public static PolicyGraph Hydrothermal(int stages, int outcomes = 82) => PolicyGraph.Linear(stages, (stage, t) =>
    {
        double[] demand = [4000, 1100, 1000, 600], meanInflow = [3300, 850, 750, 700];
        int[] plants = [40, 20, 25, 10];
        var data = new Random(1);
        var inflow = Inflows(stage, t, meanInflow, outcomes);
        Expression cost = 0;
        Expression[] supply = [0, 0, 0, 0, 0];
        for (int from = 0; from < supply.Length; from++)
        {
            foreach (int to in Enumerable.Range(0, supply.Length).Where(to => to != from))
            {
                var flow = stage.Variable($"flow[{from},{to}]", 0, data.Between(50, 400));
                (supply[from], supply[to]) = (supply[from] - flow, supply[to] + flow);
                cost += 0.01 * flow;
            }
        }

        for (int r = 0; r < demand.Length; r++)
        {
            var stored = stage.State($"stored[{r}]", 0, 4 * meanInflow[r], initial: 1.5 * meanInflow[r]);
            var hydro = stage.Variable($"hydro[{r}]", 0, 1.3 * meanInflow[r]);
            var spill = stage.Variable($"spill[{r}]", lower: 0);
            stage.Require($"water[{r}]", stored.Out == stored.In + inflow[r] - hydro - spill);
            cost += MeritOrder(stage, $"plant[{r}]", plants[r], 0.3 * demand[r], data, ref supply[r]);
            for (int depth = 0; depth < 4; depth++)
            {
                var deficit = stage.Variable($"deficit[{r},{depth}]", 0, demand[r] * (depth < 3 ? 0.1 : 1));
                supply[r] += deficit;
                cost += 1000 * (depth + 1) * deficit;
            }

            stage.Require($"demand[{r}]", supply[r] + hydro == demand[r] * (1 + (0.03 * Season(t))));
        }

        stage.Require("hub", supply[^1] == 0);
        stage.Minimize(cost);
    });

    /// <summary>
    /// Rivers of up to five reservoirs whose power depends on the head, feeding a ring of zones in three load blocks.
    /// A stage has <see cref="CascadeRows"/> rows.
    /// </summary>
    public static PolicyGraph Cascade(int reservoirs, int stages, int outcomes) => PolicyGraph.Linear(stages, (stage, t) =>
    {
        var data = new Random(2);
        int zones = Zones(reservoirs);
        double[] meanInflow = [.. Enumerable.Range(0, reservoirs).Select(_ => data.Between(20, 100))], zoneLoad = new double[zones];
        var inflow = Inflows(stage, t, meanInflow, outcomes);
        Expression[][] supply = [.. zoneLoad.Select(_ => new Expression[] { 0, 0, 0 })];
        Expression released = 0, cost = 0;
        double river = 0;
        for (int r = 0; r < reservoirs; r++)
        {
            if (r % 5 == 0)
                (released, river) = (0, 0);
            river += meanInflow[r];
            double capacity = river * data.Between(1, 4), yield = data.Between(0.5, 1.4);
            var volume = stage.State($"volume[{r}]", 0, capacity, initial: capacity / 2);
            Expression arriving = inflow[r] + released;
            released = stage.Variable($"spill[{r}]", lower: 0);
            for (int b = 0; b < BlockHours.Length; b++)
            {
                var turbined = stage.Variable($"turbined[{r},{b}]", 0, 1.8 * river);
                var power = stage.Variable($"power[{r},{b}]", lower: 0);
                stage.Require(power <= yield * turbined);
                stage.Require(power <= yield * ((0.6 * turbined) + (0.3 * river / capacity * volume.Out) + (0.2 * river)));
                released += BlockHours[b] * turbined;
                supply[r % zones][b] += power;
            }

            stage.Require($"water[{r}]", volume.Out == volume.In + arriving - released);
            zoneLoad[r % zones] += 1.5 * yield * river;
        }

        for (int b = 0; b < BlockHours.Length; b++)
            cost += BlockHours[b] * Dispatch(stage, b, zoneLoad, [.. supply.Select(zone => zone[b])]);
        stage.Minimize(cost);
    });

    public static int CascadeRows(int reservoirs) => (7 * reservoirs) + (BlockHours.Length * Zones(reservoirs));

    private static int Zones(int reservoirs) => Math.Clamp(reservoirs / 5, 1, 5);

    private static double Season(int stage) => Math.Cos(Math.PI * (stage % 12) / 6);

    private static double Between(this Random random, double low, double high) => low + ((high - low) * random.NextDouble());

    // Skewed, seasonal, and correlated through one factor for the whole system.
    private static IReadOnlyList<RandomVariable> Inflows(StageBuilder stage, int t, double[] means, int outcomes)
    {
        var random = new Random(100 + (t % 12));
        double[] Draw(double common) =>
            [.. means.Select(mean => mean * (1 + (0.5 * Season(t))) * Math.Exp(common + random.Between(-0.4, 0.3)))];
        double[][] draws = [.. Enumerable.Range(0, outcomes).Select(_ => Draw(random.Between(-0.5, 0.45)))];
        return stage.JointRandom(means.Select((_, r) => $"inflow[{r}]"), draws);
    }

    // Adds the plants' output to the supply, and returns their cost.
    private static Expression MeritOrder(StageBuilder stage, string name, int plants, double capacity, Random data, ref Expression supply)
    {
        Expression cost = 0;
        for (int p = 0; p < plants; p++)
        {
            var output = stage.Variable($"{name}[{p}]", 0, capacity / plants * data.Between(0.3, 1.7));
            supply += output;
            cost += Math.Exp(data.Between(3, 6.7)) * output;
        }

        return cost;
    }

    // Meets one block's load in every zone, and returns the cost.
    private static Expression Dispatch(StageBuilder stage, int block, double[] zoneLoad, Expression[] supply)
    {
        var data = new Random(3);
        Expression cost = 0;
        for (int z = 0; z < supply.Length && supply.Length > 1; z++)
        {
            var line = stage.Variable($"line[{z},{block}]", -0.2 * zoneLoad[z], 0.2 * zoneLoad[z]);
            supply[z] -= line;
            supply[(z + 1) % supply.Length] += line;
        }

        for (int z = 0; z < supply.Length; z++)
        {
            var shed = stage.Variable($"shed[{z},{block}]", lower: 0);
            cost += MeritOrder(stage, $"plant[{z},{block}]", 8, 0.7 * zoneLoad[z], data, ref supply[z]) + (2000 * shed);
            stage.Require($"demand[{z},{block}]", supply[z] + shed == BlockLoad[block] * zoneLoad[z]);
        }

        return cost;
    }
}
