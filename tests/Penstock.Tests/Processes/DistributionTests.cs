using Penstock.Modeling;

namespace Penstock.Tests.Processes;

public sealed class DistributionTests
{
    public static TheoryData<Func<object>, string> Faults => new()
    {
        { () => Distribution.Normal(0, -1), "deviation of zero or more" },
        { () => Distribution.LogNormal(double.NaN, 1), "finite numbers" },
        { () => Distribution.Uniform(2, 1), "the lower one first" },
        { () => Distribution.Normal([0, 0], [[1, 0.5], [0.4, 1]]), "symmetric" },
        { () => Distribution.Normal([0, 0], [[1, 2], [2, 1]]), "not positive semidefinite" },
        { () => Distribution.Normal([0, 0], [[0, 1], [1, 1]]), "not positive semidefinite" },
        { () => Distribution.Normal([0, 0, 0], [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]), "not positive semidefinite" },
        { () => Distribution.Normal([0, 0], [[1, 0]]), "not 2 by 2" },
        { () => Distribution.Normal([0], [[-1]]), "variance" },
        { () => Distribution.Normal([], []), "no variables" },
        { () => Distribution.Correlated([Distribution.Uniform(0, 1)], [[4]]), "not 1" },
        { () => Distribution.Correlated([Distribution.Normal([0, 0], [[1, 0], [0, 1]])], [[1]]), "marginal 0" },
        { () => Model(Distribution.Normal(0, 1), "a", "b"), "one name for each" },
        { () => Model(Distribution.LogNormal(500, 20), "a"), "Node '0': the distribution of 'a'" },
        { () => Model(Distribution.FromQuantile(_ => double.NaN), "a"), "gave NaN" },
        { () => Model(Distribution.Normal(0, 1), "a").Resample(0), "at least one" },
        { () => Model(Distribution.Normal(0, 1), "a").Resample(int.MaxValue), "fewer samples" },
        { () => Model(Distribution.Normal(0, 1), "a").Resample(5, (SamplingMethod)9), "Sobol" },
        { () => PolicyGraph.Linear(1, (stage, _) => stage.Random("a", [1, 2])).Resample(5), "outcomes are listed" },
    };

    [Theory]
    [MemberData(nameof(Faults))]
    public void A_bad_distribution_or_sample_is_refused(Func<object> make, string words) =>
        Assert.Contains(words, Assert.Throws<ModelException>(make).Message, StringComparison.Ordinal);

    [Theory]
    [InlineData(SamplingMethod.Sobol, 0.005)]
    [InlineData(SamplingMethod.LatinHypercube, 0.005)]
    [InlineData(SamplingMethod.MonteCarlo, 0.1)]
    public void Each_distribution_has_its_mean_and_variance(SamplingMethod method, double tolerance)
    {
        (Distribution, double, double)[] cases =
        [
            (Distribution.Normal(3, 2), 3, 4),
            (Distribution.Uniform(2, 8), 5, 3),
            (Distribution.LogNormal(1, 0.25), Math.Exp(1.03125), (Math.Exp(0.0625) - 1) * Math.Exp(2.0625)),
            (Distribution.FromQuantile(Math.Sqrt), 2.0 / 3, 1.0 / 18),
        ];
        foreach ((Distribution distribution, double mean, double variance) in cases)
        {
            double[] values = Columns(Model(distribution, "a").Resample(8192, method))[0];
            Assert.Equal(1, values.Average() / mean, tolerance);
            Assert.Equal(1, Covariance(values, values) / variance, tolerance);
        }
    }

    [Fact]
    public void A_singular_covariance_is_reproduced_and_its_dependence_is_exact()
    {
        // The third is the sum of the first two, and the fourth is certain.
        double[][] covariance = [[4, -1, 3, 0], [-1, 9, 8, 0], [3, 8, 11, 0], [0, 0, 0, 0]];
        double[][] columns = Columns(Model(Distribution.Normal([1, 2, 3, 7], covariance), "a", "b", "c", "d").Resample(4096));
        for (int i = 0; i < 16; i++)
            Assert.Equal(covariance[i / 4][i % 4], Covariance(columns[i / 4], columns[i % 4]), 0.05);
        Assert.All(Enumerable.Range(0, 4096), k => Assert.Equal(columns[0][k] + columns[1][k], columns[2][k], 1e-9));
        Assert.Equal([7], columns[3].Distinct());
    }

    [Fact]
    public void Joint_lognormals_have_the_covariance_in_their_logarithms_at_any_scale()
    {
        double[][] logs = [.. Columns(Model(Distribution.LogNormal([0, 5], [[1, 5e-7], [5e-7, 1e-12]]), "a", "b").Resample(4096))
            .Select(column => Array.ConvertAll(column, value => Math.Log(value)))];
        Assert.Equal(5, logs[1].Average(), 1e-8);
        Assert.Equal(5e-7, Covariance(logs[0], logs[1]), 1e-8);
    }

    [Fact]
    public void A_copula_keeps_the_marginals_and_gives_the_known_rank_correlation()
    {
        var joint = Distribution.Correlated([Distribution.Uniform(0, 1), Distribution.FromQuantile(Math.Sqrt)], [[1, -0.7], [-0.7, 1]]);
        double[][] columns = Columns(Model(joint, "a", "b").Resample(4096));
        Assert.Equal(2.0 / 3, columns[1].Average(), 1e-3);
        Assert.Equal(6 / Math.PI * Math.Asin(-0.35), 12 * Covariance(columns[0], [.. columns[1].Select(value => value * value)]), 3e-3);
    }

    [Fact]
    public void Listed_variables_stay_exact_and_in_their_places_beside_sampled_ones()
    {
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            stage.Random("a", Distribution.Uniform(10, 11));
            stage.Random("b", [1, 2], [0.25, 0.75]);
            stage.Random("c", Distribution.Uniform(20, 21));
        }).Resample(8);
        double[][] columns = Columns(model);
        Assert.Equal(16, columns[0].Length);
        Assert.All(columns[0], value => Assert.InRange(value, 10, 11));
        Assert.All(columns[2], value => Assert.InRange(value, 20, 21));
        Assert.Equal(1.75, columns[1].Zip(model.Nodes[0].Outcomes.Probabilities, (value, chance) => value * chance).Sum(), 1e-12);
    }

    [Fact]
    public void A_seed_fixes_the_sample_nodes_differ_and_one_warning_describes_it()
    {
        PolicyGraph built = PolicyGraph.Linear(2, (stage, _) => stage.Random("a", Distribution.Normal(0, 1)));
        PolicyGraph other = built.Resample(10, SamplingMethod.MonteCarlo, 5);
        Assert.Equal(Columns(built), Columns(other.Resample(64)));
        Assert.NotEqual(Columns(built), Columns(built.Resample(64, seed: 2)));
        Assert.NotEqual(built.Nodes[0].Outcomes.Values, built.Nodes[1].Outcomes.Values);
        Assert.Contains("64 draws (Sobol, seed 1)", Assert.Single(built.Warnings), StringComparison.Ordinal);
        Assert.Contains("10 draws (MonteCarlo, seed 5)", Assert.Single(other.Warnings), StringComparison.Ordinal);
    }

    internal static double Covariance(double[] a, double[] b)
    {
        (double meanA, double meanB) = (a.Average(), b.Average());
        return a.Zip(b, (x, y) => (x - meanA) * (y - meanB)).Average();
    }

    private static PolicyGraph Model(Distribution distribution, params string[] names) =>
        PolicyGraph.Linear(1, (stage, _) => stage.JointRandom(names, distribution));

    private static double[][] Columns(PolicyGraph model)
    {
        OutcomeSet outcomes = model.Nodes[0].Outcomes;
        return [.. Enumerable.Range(0, outcomes.Width).Select(i => outcomes.Values.Chunk(outcomes.Width).Select(row => row[i]).ToArray())];
    }
}
