namespace Penstock.Bench;

/// <summary>
/// The two families of Nannicini, Traversi and Wolfler Calvo's paper on B². Each is a stage, told whether it is the certain first
/// one. The same arguments always give the same model.
/// </summary>
internal static class EndlessModels
{
    /// <summary>Production planning with backlog: each plan makes several products, and unmet demand waits at a price.</summary>
    public static Action<StageBuilder, bool> Production(int plans, int products, int outcomes, int seed)
    {
        var data = new Random(seed);
        int[] cost = [.. Enumerable.Range(0, plans).Select(_ => data.Next(1, 101))];
        double[] waiting = [.. Enumerable.Range(0, products).Select(_ => data.Next(75, 126) / (75.0 * products))];
        int[][] yields = [.. waiting.Select(_ => Enumerable.Range(0, int.MaxValue)
            .Select(_ => Array.ConvertAll(cost, c => data.NextDouble() < 0.75 ? data.Next(Math.Max(0, c - 10), c + 11) : 0))
            .First(row => row.Sum() > 0))];
        double[][] demands = Around([.. yields.Select(row => row.Sum() / 2.0)], outcomes + 1, data);
        return (stage, isFirst) =>
        {
            var demand = stage.JointRandom(Names("demand", products), isFirst ? demands[..1] : demands[1..]);
            Variable[] effort = [.. Names("effort", plans).Select(name => stage.Variable(name, lower: 0))];
            Expression total = Sum(plans, j => cost[j] * effort[j]);
            for (int i = 0; i < products; i++)
            {
                var backlog = stage.State($"backlog[{i}]", lower: 0, initial: 0);
                stage.Require(Sum(plans, j => yields[i][j] * effort[j]) + backlog.Out >= backlog.In + demand[i]);
                total += waiting[i] * backlog.Out;
            }

            stage.Minimize(total);
        };
    }

    /// <summary>Rebalancing: moving a bike overnight costs 1 and a lost ride 100. Riders want the given share of the fleet.</summary>
    public static Action<StageBuilder, bool> Rebalancing(int stations, double saturation, int outcomes, int seed)
    {
        var data = new Random(seed);
        int pairs = stations * stations;
        double[] usual = [.. Enumerable.Range(0, pairs).Select(p => p / stations == p % stations ? 0.0 : data.Next(0, 101))];
        double fleet = usual.Sum();
        double[][] demands = Around([.. usual.Select(rides => saturation * rides)], outcomes, data);
        return (stage, isFirst) =>
        {
            var demand = stage.JointRandom(Names("demand", pairs), isFirst ? [new double[pairs]] : demands);
            Variable[] moved = Flows("moved"), ridden = Flows("ridden"), lost = Flows("lost");
            State[] bikes = [.. Names("bikes", stations).Select(name => stage.State(name, lower: 0, initial: fleet / stations))];
            for (int i = 0; i < stations; i++)
            {
                int from = i * stations;
                stage.Require(Sum(stations, j => moved[from + j] + ridden[from + j] - moved[(j * stations) + i]) <= bikes[i].In);
                stage.Require(bikes[i].Out <= Sum(stations, j => ridden[(j * stations) + i]));
                foreach (int j in Enumerable.Range(0, stations).Where(j => j != i))
                    stage.Require(ridden[from + j] + lost[from + j] >= demand[from + j]);
            }

            stage.Require(Sum(pairs, p => ridden[p]) == fleet);
            stage.Require(Sum(stations, i => bikes[i].Out) >= fleet);
            stage.Minimize(Sum(pairs, p => moved[p] + (100 * lost[p])));

            Variable[] Flows(string kind) => [.. Names(kind, pairs).Select(name => stage.Variable(name, lower: 0))];
        };
    }

    /// <summary>The first stage, and then the other one for ever.</summary>
    public static PolicyGraph ForEver(this Action<StageBuilder, bool> build, double discount) => new PolicyGraphBuilder()
        .AddNode("first", stage => build(stage, true)).AddNode("cycle", stage => build(stage, false))
        .AddRootArc("first").AddArc("first", "cycle", discount).AddArc("cycle", "cycle", discount).Build();

    /// <summary>The same, cut off after so many stages.</summary>
    public static PolicyGraph Truncated(this Action<StageBuilder, bool> build, double discount, int stages) =>
        PolicyGraph.Linear(stages, (stage, t) => build(stage, t == 0), discount);

    // Whole numbers within a quarter of the means.
    private static double[][] Around(double[] means, int count, Random data) =>
        [.. Enumerable.Range(0, count).Select(_ => Array.ConvertAll(means, mean => Math.Round(mean * (0.75 + (data.NextDouble() / 2)))))];

    private static string[] Names(string kind, int count) => [.. Enumerable.Range(0, count).Select(k => $"{kind}[{k}]")];

    private static Expression Sum(int count, Func<int, Expression> term) =>
        Enumerable.Range(0, count).Select(term).Aggregate((a, b) => a + b);
}
