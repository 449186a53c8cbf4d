namespace Penstock.Bench;

/// <summary>Two-objective models: the three families of Raith, Lusby and Sohrabi Yousefkhan, drawn afresh, and two of power.</summary>
internal static class FrontierModels
{
    /// <summary>Fixed-charge transportation, relaxed. The master opens the routes.</summary>
    public static PolicyGraph Transportation(int size, int dearestUnit)
    {
        var random = new Random(size);
        int[] supply = [.. Enumerable.Range(0, size).Select(_ => random.Next(1, 21))], demand = [.. supply];
        random.Shuffle(demand);
        return PolicyGraph.Linear(2, (stage, t) =>
        {
            State[] open = [.. Enumerable.Range(0, size * size).Select(k => stage.State($"open{k}", 0, 1))];
            if (t == 0)
            {
                SetCosts(stage, open.Select(state => state.Out), random, 200, 800);
                return;
            }

            Variable[] flow =
                [.. open.Select((state, k) => stage.Variable($"flow{k}", 0, Math.Min(supply[k / size], demand[k % size]) * state.In))];
            for (int i = 0; i < size; i++)
            {
                stage.Require(Sum(flow.Where((_, k) => k / size == i)) == supply[i]);
                stage.Require(Sum(flow.Where((_, k) => k % size == i)) == demand[i]);
            }

            SetCosts(stage, flow, random, 0, dearestUnit);
        });
    }

    /// <summary>A portfolio whose return may miss its target by a limited total over all scenarios.</summary>
    public static PolicyGraph Portfolio(int scenarios, int assets) => Staged(assets, (stage, shares, random) =>
        stage.Require(Sum(shares) == 1), (stage, shares, random) =>
        {
            Variable[] miss = [.. Enumerable.Range(0, scenarios).Select(k => stage.Variable($"miss{k}", 0, 1))];
            foreach (Variable shortfall in miss)
                stage.Require(Sum(shares.Select(share => (0.8 + (0.7 * random.NextDouble())) * share)) + (1.12 * shortfall) >= 1.12);
            stage.Require(Sum(miss) <= 5);
            return miss;
        });

    /// <summary>Covering knapsacks: fifty in the master, and five that its items share with the subproblem's.</summary>
    public static PolicyGraph Knapsacks(int items) => Staged(2 * items, (stage, packed, random) => Cover(stage, packed, 50, random),
        (stage, packed, random) =>
        {
            Variable[] own = [.. Enumerable.Range(0, items).Select(k => stage.Variable($"own{k}", 0, 1))];
            Cover(stage, [.. packed[..items], .. own], 5, random);
            return own;
        });

    /// <summary>Cost against emissions: plants are built, and then run in each period of each scenario.</summary>
    public static PolicyGraph Expansion(int scenarios, int plants = 6, int periods = 4) => PolicyGraph.Linear(2, (stage, t) =>
    {
        State[] built = [.. Enumerable.Range(0, plants).Select(p => stage.State($"built{p}", 0, 100))];
        if (t == 0)
        {
            stage.Minimize(Sum(built.Select((size, p) => periods * (8 + (p * p)) * size.Out)));
            return;
        }

        var random = new Random(5);
        IReadOnlyList<RandomVariable> demand = stage.JointRandom(
            Enumerable.Range(0, periods).Select(h => $"demand{h}"),
            Enumerable.Range(0, scenarios)
                .Select(_ => Enumerable.Range(0, periods).Select(h => 40 + (30 * h * random.NextDouble())).ToArray()));
        List<Expression> cost = [], emissions = [];
        for (int h = 0; h < periods; h++)
        {
            Variable[] run =
                [.. built.Select((size, p) => stage.Variable($"run{p}.{h}", 0, (0.6 + (0.4 * random.NextDouble())) * size.In))];
            Variable bought = stage.Variable($"bought{h}", 0);
            stage.Require(Sum(run) + bought == demand[h]);
            cost.AddRange([300 * bought, .. run.Select((output, p) => (20 + (10 * random.NextDouble())) * output)]);
            emissions.AddRange([0.5 * bought, .. run.Select((output, p) => (1 - ((double)p / plants)) * output)]);
        }

        stage.Minimize(Sum(cost));
        stage.AlsoMinimize(Sum(emissions));
    });

    /// <summary>Cost against emissions over a year: a cascade of four reservoirs, and plants that are either cheap or clean.</summary>
    public static PolicyGraph Cascade(int stages) => PolicyGraph.Linear(stages, (stage, month) =>
    {
        RandomVariable rain = stage.Random("rain", Enumerable.Range(0, 20).Select(k => k * (1.5 + Math.Cos(month * Math.PI / 6))));
        List<Variable> released = [];
        for (int r = 0; r < 4; r++)
        {
            State volume = stage.State($"volume{r}", 0, 40 + (20 * r), initial: 30);
            Variable release = stage.Variable($"release{r}", 0, 30 + (20 * r));
            stage.Require(volume.Out <= volume.In + rain - release + (r == 0 ? 0 : (Expression)released[^1]));
            released.Add(release);
        }

        Variable[] plants = [.. Enumerable.Range(0, 10).Select(p => stage.Variable($"plant{p}", 0, p < 9 ? 25 : 300))];
        stage.Require(Sum(released) + Sum(plants) == 260);
        stage.Minimize(Sum(plants.Select((output, p) => (20 + (p * p)) * output)));
        stage.AlsoMinimize(Sum(plants.Select((output, p) => (1 + (0.1 * (p * 7 % 4)) - (0.1 * p)) * output)));
    });

    private static PolicyGraph Staged(
        int states, Action<StageBuilder, Variable[], Random> master, Func<StageBuilder, Variable[], Random, Variable[]> later)
    {
        var random = new Random(states);
        return PolicyGraph.Linear(2, (stage, t) =>
        {
            Variable[] shared = [.. Enumerable.Range(0, states).Select(k => stage.State($"y{k}", 0, 1)).Select(y => t == 0 ? y.Out : y.In)];
            if (t == 0)
                master(stage, shared, random);
            SetCosts(stage, t == 0 ? shared : later(stage, shared, random), random, 1, 100);
        });
    }

    private static void Cover(StageBuilder stage, Variable[] items, int rows, Random random)
    {
        for (int row = 0; row < rows; row++)
        {
            int[] weights = Array.ConvertAll(items, _ => random.Next(1, 101));
            stage.Require(Sum(items.Zip(weights, (item, weight) => weight * item)) >= 0.75 * weights.Sum());
        }
    }

    private static void SetCosts(StageBuilder stage, IEnumerable<Variable> variables, Random random, int least, int most)
    {
        stage.Minimize(Sum(variables.Select(variable => random.Next(least, most + 1) * variable)));
        stage.AlsoMinimize(Sum(variables.Select(variable => random.Next(least, most + 1) * variable)));
    }

    private static Expression Sum(IEnumerable<Expression> terms) => terms.Aggregate((a, b) => a + b);
}
