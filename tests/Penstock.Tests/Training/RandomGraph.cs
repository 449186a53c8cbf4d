namespace Penstock.Tests.Training;

/// <summary>What a random graph is meant to stress. Whether it then has an optimum is left to chance.</summary>
public enum GraphFamily
{
    /// <summary>Boxed states and complete recourse.</summary>
    Plain,

    /// <summary>Few slacks, so that feasibility cuts are needed or the model is infeasible.</summary>
    MissingRecourse,

    /// <summary>States without bounds and with rewards, whose cost-to-go has no floor.</summary>
    FreeStates,

    /// <summary>Free states and decisions with few penalties and slacks: optimal, unbounded or infeasible.</summary>
    Loose,

    /// <summary>Every variable, row and the objective in a unit of its own.</summary>
    BadlyScaled,

    /// <summary>A certain first stage with eight or more states, and a last second one.</summary>
    WideTwoStage,

    /// <summary>Enough outcomes at a node for its cuts to start coarse.</summary>
    ManyOutcomes,

    /// <summary>Bad units, and stages that cost next to nothing, steep penalties and huge bounds that stand for none.</summary>
    Lopsided,
}

/// <summary>A small seeded policy graph without cycles: a chain, a Markov lattice or an uneven graph, in either sense.</summary>
internal sealed class RandomGraph
{
    private readonly GraphFamily _family;
    private readonly int _seed;

    public RandomGraph(GraphFamily family, int seed)
    {
        (_family, _seed) = (family, (seed * 16) + (int)family);
        Natural = Build(scaled: false, out _);
        Model = Build(family is GraphFamily.BadlyScaled or GraphFamily.Lopsided, out Plan plan);
        (CostUnit, StateUnits) = (plan.CostUnit, plan.StateUnits);
    }

    public PolicyGraph Model { get; }

    /// <summary>The same model in units where all numbers are near one.</summary>
    public PolicyGraph Natural { get; }

    /// <summary>The objective of <see cref="Model"/> is that of <see cref="Natural"/> times this.</summary>
    public double CostUnit { get; }

    public double[] StateUnits { get; }

    /// <summary>The extensive form of <see cref="Natural"/>, by HiGHS.</summary>
    public TrainingResult Truth() => Solve(Natural);

    /// <summary>The same for all that follows a node, from a state in natural units.</summary>
    public TrainingResult TruthAfter(int node, double[] state) =>
        Solve(new PolicyGraph(Natural.Sense, Natural.States, state, Natural.Nodes[node].Successors, Natural.Nodes));

    private static TrainingResult Solve(PolicyGraph model) => Sddp.Train(model, new() { Method = Method.Extensive, Lp = LpBackend.Highs });

    private PolicyGraph Build(bool scaled, out Plan used)
    {
        var dice = new Dice(_seed);
        var units = new Dice(~_seed);
        double Unit(int low, int high) => scaled ? Math.Pow(10, low + (units.NextDouble() * (high - low))) : 1;
        int states = _family == GraphFamily.WideTwoStage ? dice.Next(8, 12) : dice.Next(1, 4);
        var plan = new Plan(
            _family >= GraphFamily.BadlyScaled
                ? dice.Pick(GraphFamily.Plain, GraphFamily.Plain, GraphFamily.MissingRecourse, GraphFamily.FreeStates)
                : _family,
            dice.Pick(Sense.Minimize, Sense.Maximize),
            dice.Chance(0.5),
            [.. Enumerable.Range(0, states).Select(_ => Unit(-3, 9))],
            Unit(-5, 7),
            () => Unit(-4, 5));
        if (_family == GraphFamily.Lopsided)
            plan = plan with { Weights = [0, 1e-5, 1, 1], Penalty = dice.Pick(50, 1e5), NoBound = dice.Pick(plan.NoBound, 1e6, 1e9) };

        // Coarse cuts need stages whose costs and matrix are certain.
        if (_family != GraphFamily.Lopsided && dice.Chance(_family == GraphFamily.ManyOutcomes ? 0.8 : 0.3))
            plan = plan with { HasRandomPrices = false };

        used = plan;
        int[] widths = _family switch
        {
            GraphFamily.WideTwoStage => [1, dice.Next(1, 3)],
            GraphFamily.ManyOutcomes => [1, 1, 1, .. Enumerable.Repeat(1, dice.Next(2))],
            _ when dice.Chance(0.35) => [.. Enumerable.Repeat(1, dice.Next(1, 6))],
            _ => [.. Enumerable.Range(0, dice.Next(2, 5)).Select(_ => dice.Next(1, 4))],
        };
        var graph = new PolicyGraphBuilder();
        int few = widths.Length == 4 ? dice.Next(1, 4) : -1;
        for (int t = 0, program = dice.Next(); t < widths.Length; t++)
        {
            for (int j = 0; j < widths[t]; j++)
            {
                program = dice.Chance(j == 0 ? 0.25 : 0.6) ? program : dice.Next();
                int outcomes = _family switch
                {
                    GraphFamily.WideTwoStage => t == 0 ? 1 : dice.Pick(3, 8, 40),
                    GraphFamily.ManyOutcomes => t == 0 ? 1 : t == few ? 1 : dice.Next(34, 42),
                    _ => dice.Next(1, 4),
                };
                graph.AddNode($"{t},{j}", stage => new RandomStage(stage, plan, new Dice(program)).Write(dice, outcomes));
            }
        }

        Connect(graph, widths, dice);
        return graph.Build();
    }

    private void Connect(PolicyGraphBuilder graph, int[] widths, Dice dice)
    {
        double discount = dice.Pick(1, 1, 0.9, 0.5);
        bool isUneven = _family != GraphFamily.ManyOutcomes && dice.Chance(0.4);
        foreach ((int j, double probability) in dice.Probabilities(widths[0]).Index())
            graph.AddRootArc($"0,{j}", probability);
        for (int t = 0; t + 1 < widths.Length; t++)
        {
            // An uneven graph skips stages and ends early. Nodes that repeat a row of probabilities share their cost-to-go.
            string[] next = [.. Enumerable.Range(t + 1, isUneven ? Math.Min(2, widths.Length - t - 1) : 1)
                .SelectMany(later => Enumerable.Range(0, widths[later]), (later, j) => $"{later},{j}")];
            double[] row = null;
            for (int i = 0; i < widths[t]; i++)
            {
                if (isUneven && t > 0 && dice.Chance(0.2))
                    continue;
                row = row is not null && dice.Chance(0.3) ? row : dice.Probabilities(next.Length);
                for (int j = 0; j < next.Length; j++)
                    graph.AddArc($"{t},{i}", next[j], discount * row[j]);
            }
        }
    }

    /// <summary>What all stages agree on. Whole numbers make ties and degenerate bases.</summary>
    private sealed record Plan(GraphFamily Kind, Sense Sense, bool IsWhole, double[] StateUnits, double CostUnit, Func<double> NextUnit)
    {
        /// <summary>What a stage's whole objective may be multiplied by.</summary>
        public double[] Weights { get; init; } = [1];

        /// <summary>Whether costs and the coefficients of decisions may be random. Those of incoming states always may.</summary>
        public bool HasRandomPrices { get; init; } = true;

        public double Penalty { get; init; } = 50;

        public double NoBound { get; init; } = double.PositiveInfinity;
    }

    private sealed class RandomStage(StageBuilder stage, Plan plan, Dice dice)
    {
        private readonly bool _isOpen = plan.Kind is GraphFamily.FreeStates or GraphFamily.Loose;
        private IReadOnlyList<RandomVariable> _noise;
        private Expression _cost = 0;
        private int _count;

        public void Write(Dice noise, int outcomes)
        {
            double[] Draw() => [.. Enumerable.Range(0, 3).Select(_ => plan.IsWhole ? noise.Next(-2, 3) : (4 * noise.NextDouble()) - 2)];
            _noise = stage.JointRandom(
                ["a", "b", "c"], [.. Enumerable.Range(0, outcomes).Select(_ => Draw())], noise.Probabilities(outcomes));
            Expression[] controls = [.. Enumerable.Range(0, dice.Next(1, 3) + (plan.StateUnits.Length / 2)).Select(_ => Control())];
            List<Expression> all = [.. controls];
            foreach ((int k, double unit) in plan.StateUnits.Index())
            {
                double lower = _isOpen && dice.Chance(0.6) ? -plan.NoBound : dice.Pick(0, 0, -4);
                double upper = _isOpen && dice.Chance(0.7) ? plan.NoBound : dice.Pick(3, 6, 10);
                State state = stage.State($"x{k}", lower * unit, upper * unit, initial: (k % 3) * unit);
                (Expression before, Expression after) = (state.In / unit, state.Out / unit);
                Expression growth = dice.Chance(0.2) ? 1 + (0.25 * Noise()) : dice.Pick(1, 1, 1, 0.5, 0, -1);
                Require(after - (growth * before) - Mix(controls) - (dice.Chance(0.7) ? Noise() : 0), 0, 0);
                _cost += (dice.Chance(0.5) ? Coefficient(2) * after : 0) + (dice.Chance(0.4) ? Coefficient(2) * before : 0);
                if (_isOpen && dice.Chance(plan.Kind == GraphFamily.Loose ? 0.5 : 0.85))
                    Penalize(after - (dice.Pick(1, 1, 1, 100) * Number(5)), dice.Pick(3, 8, 20));
                all.AddRange([before, after]);
            }

            for (int rows = dice.Next(3); rows > 0; rows--)
            {
                double slack = 2 + Math.Abs(Number(6));
                Require(Mix([.. all]) + Coefficient(2), dice.Pick(-slack, double.NegativeInfinity), slack);
            }

            _cost += dice.Chance(0.3) ? Coefficient(10) : 0;
            _cost *= dice.Pick(plan.Weights);
            if (plan.Sense == Sense.Minimize)
                stage.Minimize(plan.CostUnit * _cost);
            else
                stage.Maximize(-plan.CostUnit * _cost);
        }

        private double Number(int size) => plan.IsWhole ? dice.Next(-size, size + 1) : size * ((2 * dice.NextDouble()) - 1);

        private RandomVariable Noise() => _noise[dice.Next(_noise.Count)];

        private Expression Coefficient(int size) => Number(size) + (dice.Chance(0.2) && plan.HasRandomPrices ? 0.5 * Noise() : 0);

        private Expression Mix(Expression[] terms) =>
            Expression.Sum([.. terms.Where(_ => dice.Chance(2.0 / (terms.Length + 1))).Select(term => Coefficient(2) * term)]);

        private Expression Variable(double lower, double upper)
        {
            double unit = plan.NextUnit();
            return stage.Variable($"u{_count++}", lower * unit, upper * unit) / unit;
        }

        private Expression Control()
        {
            bool isOpen = plan.Kind == GraphFamily.Loose && dice.Chance(0.3);
            Expression control = Variable(dice.Pick(0, 0, -3), isOpen ? double.PositiveInfinity : dice.Pick(2, 5, 8));
            _cost += Coefficient(4) * control;
            return control;
        }

        private Expression Slack(double price)
        {
            Expression slack = Variable(0, plan.NoBound);
            _cost += price * slack;
            return slack;
        }

        private void Penalize(Expression miss, double price) =>
            stage.Require(plan.NextUnit() * (miss + Slack(price) - Slack(price)) == 0);

        private void Require(Expression body, double lower, double upper)
        {
            double chance = plan.Kind switch { GraphFamily.MissingRecourse => 0.55, GraphFamily.Loose => 0.7, _ => 1 };
            foreach (int side in (int[])[1, -1])
                body += dice.Chance(chance) ? side * Slack(dice.Pick(1, 5, 12, plan.Penalty)) : 0;
            double unit = plan.NextUnit();
            stage.Require($"r{_count++}", lower * unit, unit * body, upper * unit);
        }
    }

    // Neighbouring seeds give related streams, so the seed is scrambled first.
    private sealed class Dice(int seed) : Random((int)(new Numerics.RandomStream(seed).NextDouble() * int.MaxValue))
    {
        public bool Chance(double probability) => NextDouble() < probability;

        public T Pick<T>(params T[] choices) => choices[Next(choices.Length)];

        /// <summary>Some are zero, and some are rare.</summary>
        public double[] Probabilities(int count)
        {
            double[] weights = [.. Enumerable.Range(0, count).Select(_ => Chance(0.1) ? 0 : Chance(0.05) ? 0.01 : 0.2 + NextDouble())];
            weights[Next(count)] += 0.1;
            return Array.ConvertAll(weights, weight => weight / weights.Sum());
        }
    }
}
