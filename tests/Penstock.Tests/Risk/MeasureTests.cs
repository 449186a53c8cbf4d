namespace Penstock.Tests.Risk;

/// <summary>Each measure against its definition.</summary>
public sealed class MeasureTests
{
    [Theory]
    [InlineData("worst")]
    [InlineData("avar:0.07")]
    [InlineData("eavar:0.3,0.6")]
    [InlineData("box:0.04")]
    [InlineData("wasserstein:0.3")]
    [InlineData("wasserstein:1.5")]
    [InlineData("wasserstein:100")]
    public void A_polyhedral_measure_equals_its_linear_program(string text)
    {
        foreach ((double[] p, double[] costs, Random random) in Cases())
        {
            double[][] points = [.. p.Select(_ => (double[])[random.Next(4), random.Next(3)])];
            int[] nodes = [.. p.Select(_ => random.Next(2))];
            Assert.Equal(
                NestedForm.Value(text, p, costs, points, nodes), Gambles.Value(RiskMeasure.Parse(text), p, costs, points, nodes), 1e-8);
        }
    }

    [Theory]
    [InlineData(0.02)]
    [InlineData(0.3)]
    [InlineData(0.8)]
    [InlineData(5)]
    public void The_chi_squared_measure_is_the_worst_mean_over_the_ball(double radius)
    {
        foreach ((double[] p, double[] costs, _) in Cases())
        {
            // The maximiser is the projection of p + step × costs on the simplex, for the longest step that stays in the ball.
            double[] Projected(double step)
            {
                double[] Lowered(double by) => [.. p.Zip(costs, (q, cost) => Math.Max(q + (step * cost) - by, 0))];
                return Lowered(Bisect(-1e6, 1e6, by => Lowered(by).Sum() >= 1));
            }

            double longest = Bisect(0, 1e4, step => Projected(step).Zip(p, (a, b) => (a - b) * (a - b)).Sum() <= radius * radius);
            double expected = Projected(longest).Zip(costs, (q, cost) => q * cost).Sum();
            Assert.Equal(expected, Gambles.Value(RiskMeasure.ModifiedChiSquared(radius), p, costs), 1e-7);
        }
    }

    [Fact]
    public void The_entropic_measure_is_the_log_of_a_mean_and_holds_at_extreme_scales()
    {
        foreach ((double[] p, double[] costs, _) in Cases())
        {
            double mean = p.Zip(costs, (q, cost) => q * cost).Sum();
            double expected = Math.Log(p.Zip(costs, (q, cost) => q * Math.Exp(0.7 * cost)).Sum()) / 0.7;
            Assert.Equal(expected, Gambles.Value(RiskMeasure.Entropic(0.7), p, costs), 1e-12);
            Assert.Equal(expected + 1e6, Gambles.Value(RiskMeasure.Entropic(0.7), p, [.. costs.Select(cost => cost + 1e6)]), 1e-8);
            Assert.Equal(mean, Gambles.Value(RiskMeasure.Entropic(1e-15), p, costs), 1e-12);
            Assert.Equal(costs.Max(), Gambles.Value(RiskMeasure.Entropic(1e12), p, costs), 1e-10);
        }
    }

    [Fact]
    public void Text_reads_back_as_the_same_measure()
    {
        RiskMeasure nested = RiskMeasure.Mixture(
            (0.5, RiskMeasure.Parse("0.5*worst+0.5*entropic:1e+20")), (0, RiskMeasure.Box(0.1)), (0.5, RiskMeasure.AVaR(1e-7)));
        Assert.Equal("0.25*worst + 0.25*entropic:1E+20 + 0.5*avar:1E-07", nested.ToString());
        Assert.All([.. Gambles.Measures.Select(RiskMeasure.Parse), nested], m => Assert.Equal(m, RiskMeasure.Parse(m.ToString())));
        Assert.All(
            ["avar:1", "eavar:0,0.1", "entropic:0", "chi2:0", "box:0", "wasserstein:0", " 1 * Expectation "],
            text => Assert.Same(RiskMeasure.Expectation, RiskMeasure.Parse(text)));
    }

    [Theory]
    [InlineData("avar:0", "tail is 0")]
    [InlineData("avar:95", "such as 0.05")]
    [InlineData("eavar:1.5,0.1", "lambda is 1.5")]
    [InlineData("eavar:NaN,0.1", "lambda is NaN")]
    [InlineData("entropic:-1", "gamma is -1")]
    [InlineData("chi2:Infinity", "finite")]
    [InlineData("wasserstein:-2", "radius is -2")]
    [InlineData("0.5*worst+0.4*expectation", "weights is 0.9")]
    [InlineData("-1*worst+2*expectation", "weight of worst")]
    [InlineData("eavar:0.5", "eavar:LAMBDA,TAIL")]
    [InlineData("avar:0,5", "a point for decimals")]
    [InlineData("custom:mine", "not a risk measure")]
    [InlineData("", "not a risk measure")]
    public void A_bad_measure_is_refused_with_the_remedy(string text, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => RiskMeasure.Parse(text)).Message);

    [Theory]
    [InlineData(0.5, 0.4, 0, "sum to 0.9")]
    [InlineData(1.5, -0.5, 0, "the weight -0.5")]
    [InlineData(double.NaN, 1, 0, "the weight NaN")]
    [InlineData(0.5, 0.5, double.PositiveInfinity, "the offset Infinity")]
    public void A_users_bad_weights_are_refused_by_node_and_name(double first, double second, double offset, string message)
    {
        string text = Refusal(new Scripted(_ => (first, second, offset)));
        Assert.StartsWith("After node '0', the risk measure 'mine' gave", text);
        Assert.Contains(message, text);
    }

    [Fact]
    public void A_users_measure_that_seeks_risk_is_found_not_to_be_convex() =>
        Assert.Contains("not convex", Refusal(new Scripted(isFirstWorse => isFirstWorse ? (0, 1, 0) : (1, 0, 0))));

    private static string Refusal(IRiskMeasure measure) => Assert.Throws<ModelException>(
        () => Sddp.Train(Gambles.Shop([4, 10], [0.5, 0.5]), new() { Risk = RiskMeasure.Custom("mine", measure) })).Message;

    private static double Bisect(double low, double high, Predicate<double> holds)
    {
        for (int step = 0; step < 64; step++)
            (low, high) = holds((low + high) / 2) ? ((low + high) / 2, high) : (low, (low + high) / 2);
        return low;
    }

    // Whole costs make ties, and cubes make some outcomes rare.
    private static IEnumerable<(double[] Probabilities, double[] Costs, Random Random)> Cases() => Enumerable.Range(0, 12).Select(seed =>
    {
        var random = new Random(seed);
        double[] weights = [.. Enumerable.Range(0, 2 + seed).Select(_ => Math.Pow(0.1 + random.NextDouble(), 3))];
        return (Array.ConvertAll(weights, w => w / weights.Sum()), Array.ConvertAll(weights, _ => (double)random.Next(-5, 6)), random);
    });

    private sealed class Scripted(Func<bool, (double, double, double)> answer) : IRiskMeasure
    {
        public double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights)
        {
            (weights[0], weights[1], double offset) = answer(costs[0] >= costs[1]);
            return offset;
        }
    }
}
