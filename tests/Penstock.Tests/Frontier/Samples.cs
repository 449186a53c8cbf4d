namespace Penstock.Tests.Frontier;

/// <summary>Models with two objectives, and the check of a frontier against HiGHS.</summary>
internal static class Samples
{
    /// <summary>Example 1 of Raith, Lusby and Sohrabi Yousefkhan, with -x2 in the first objective as its solutions require.</summary>
    public static PolicyGraph ExampleOne() => PolicyGraph.Linear(2, (stage, t) =>
    {
        State y1 = stage.State("y1", 0), y2 = stage.State("y2", 0), y3 = stage.State("y3", 0);
        if (t == 0)
        {
            stage.Require(y1.Out - (6 * y2.Out) - (4 * y3.Out) >= -2);
            stage.Minimize((2 * y1.Out) - (4 * y3.Out));
            stage.AlsoMinimize((4 * y1.Out) - (6 * y2.Out) - (3 * y3.Out));
            return;
        }

        Variable x1 = stage.Variable("x1", 0), x2 = stage.Variable("x2", 0);
        stage.Require((2 * x1) + (6 * x2) + (4 * y1.In) + (3 * y2.In) + (6 * y3.In) <= 5);
        stage.Require((5 * x1) + (3 * y2.In) + (5 * y3.In) <= 2);
        stage.Minimize((4 * x1) - x2);
        stage.AlsoMinimize((-2 * x1) - (2 * x2));
    });

    /// <summary>Cost against emissions, with two reservoirs. Gas is dearer and cleaner than coal, and imports are cleanest.</summary>
    public static PolicyGraph Hydro(int stages, int outcomes) => PolicyGraph.Linear(stages, (stage, t) => Hydro(stage, t, outcomes));

    public static void Hydro(StageBuilder stage, int t, int outcomes)
    {
        State upper = stage.State("upper", 0, 60, initial: 30), lower = stage.State("lower", 0, 40, initial: 20);
        RandomVariable rain = stage.Random("rain", Enumerable.Range(0, outcomes).Select(k => 50.0 * (k + 0.5) / outcomes));
        Variable first = stage.Variable("first", 0, 35), second = stage.Variable("second", 0, 45);
        Variable coal = stage.Variable("coal", 0, 30), gas = stage.Variable("gas", 0, 40), import = stage.Variable("import", 0);
        stage.Require(upper.Out <= upper.In + rain - first);
        stage.Require(lower.Out <= lower.In + first - second);
        stage.Require(first + (0.5 * second) + coal + gas + import == 80 + (10 * (t % 3)));
        stage.Minimize(((20 + (3 * (t % 4))) * coal) + ((45 - (2 * (t % 3))) * gas) + ((90 + (5 * (t % 2))) * import));
        stage.AlsoMinimize(((1 - (0.05 * (t % 5))) * coal) + ((0.4 + (0.03 * (t % 2))) * gas) + (0.05 * import));
    }

    /// <summary>
    /// A random model in small whole numbers, so that ties and degenerate vertices abound. The seed also picks the senses, the
    /// objectives' units, and whether the model may be infeasible or unbounded.
    /// </summary>
    public static PolicyGraph Random(int seed, int stages, int outcomes, int size)
    {
        var random = new Random(seed);
        (bool isWild, int states) = (random.Next(4) == 0, random.Next(1, size + 1));
        (int firstSign, int secondSign) = (random.Next(3) == 0 ? -1 : 1, random.Next(3) == 0 ? -1 : 1);
        double unit = random.Next(4) == 0 ? Math.Pow(10, random.Next(-3, 4)) : 1;
        return PolicyGraph.Linear(stages, (stage, t) =>
        {
            // Every row holds, often with equality, where all variables are one, unless the model is wild.
            State[] carried = [.. Enumerable.Range(0, states).Select(k => stage.State($"s{k}", Lower(), Upper(), initial: 1))];
            Variable[] own =
                [.. Enumerable.Range(0, random.Next(1, (2 * size) + 1)).Select(j => stage.Variable($"x{j}", Lower(), Upper()))];
            RandomVariable noise = stage.Random("noise", Enumerable.Range(0, t == 0 && seed % 5 > 0 ? 1 : outcomes).Select(k => (double)k));
            Variable[] decisions = [.. own, .. carried.Select(state => state.Out)],
                all = [.. decisions, .. carried.Select(state => state.In)];
            for (int rows = random.Next(t == 0 ? 0 : 1, (2 * size) + 1); rows > 0; rows--)
            {
                (Expression body, int atOne) = Sum(all, random.Next(3) == 0 ? 2.0 / all.Length : 0.5);
                int slack = random.Next(isWild ? -1 : 0, 2) * random.Next(3);
                stage.Require(random.Next(6) switch
                {
                    0 => body == atOne,
                    1 => body + (noise * own[0]) >= atOne - slack,
                    2 => body + noise >= atOne - slack,
                    _ => body <= atOne + slack,
                });
            }

            Expression first = Sum(decisions, 0.8).Body + (noise * own[0]) + 3,
                second = unit * (Sum(t == 0 ? decisions : all, 0.7).Body - noise);
            (firstSign > 0 ? (Action<Expression>)stage.Minimize : stage.Maximize)(firstSign * first);
            (secondSign > 0 ? (Action<Expression>)stage.AlsoMinimize : stage.AlsoMaximize)(secondSign * second);
        });

        double Lower() => isWild && random.Next(6) == 0 ? double.NegativeInfinity : random.Next(-1, 2);

        double Upper() => isWild && random.Next(3) == 0 ? double.PositiveInfinity : random.Next(1, 5);

        (Expression Body, int AtOne) Sum(Variable[] variables, double density)
        {
            int[] factors = Array.ConvertAll(variables, _ => random.NextDouble() < density ? random.Next(-3, 4) : 0);
            return (variables.Zip(factors, (variable, factor) => factor * variable).Aggregate((a, b) => a + b), factors.Sum());
        }
    }

    public static TrainingResult SolveWhole(PolicyGraph model, double weight) =>
        Sddp.Train(model.Weighted(weight), new() { Method = Method.Extensive, Lp = LpBackend.Highs });

    /// <summary>A point's objective in the weighted model.</summary>
    public static double At(PolicyGraph model, FrontierPoint point, double weight) =>
        (weight * point.First) + ((1 - weight) * (model.Sense == model.SecondSense ? 1 : -1) * point.Second);

    /// <summary>A point that is optimal at both ends of its weights, which cover 0 to 1, leaves no room for a missing corner.</summary>
    public static void AssertIsWholeFrontier(PolicyGraph model, FrontierResult result, double tolerance = 1e-7)
    {
        Assert.Equal(TrainingStatus.Optimal, result.Status);
        FrontierPoint[] byWeight = [.. result.Points.OrderBy(point => point.LowWeight)];
        Assert.Equal([.. byWeight.Select(point => point.LowWeight), 1], [0, .. byWeight.Select(point => point.HighWeight)]);
        Assert.Equal(result.Points.Select(point => point.First).Distinct().Order(), result.Points.Select(point => point.First));
        foreach ((FrontierPoint point, double weight) in byWeight.Select(point => (point, point.LowWeight)).Append((byWeight[^1], 1)))
        {
            double best = SolveWhole(model, weight).Bound!.Value;
            Assert.Equal(best, At(model, point, weight), tolerance * (1 + Math.Abs(point.First) + Math.Abs(point.Second)));
        }
    }
}
