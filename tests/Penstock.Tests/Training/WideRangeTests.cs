using Penstock.Extensive;
using Penstock.Lp;

namespace Penstock.Tests.Training;

/// <summary>Costs or units that lie many powers of ten apart change no result.</summary>
public sealed class WideRangeTests
{
    private const double None = double.PositiveInfinity;
    private static readonly TrainingOptions Training = new() { Method = Method.Sddp, Threads = 1, Simulations = 0, Iterations = 30 };
    private static readonly TrainingOptions Extensive = new() { Method = Method.Extensive };

    [Theory]
    [InlineData(LpBackend.Managed, false)]
    [InlineData(LpBackend.Managed, true)]
    [InlineData(LpBackend.Highs, false)]
    [InlineData(LpBackend.Highs, true)]
    public void A_huge_penalty_earns_nothing_just_past_its_kink(LpBackend lp, bool isCurved) => Assert.All([1e8, 1e9, 1e11], penalty =>
    {
        var model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State stock = stage.State("stock", 0, 4, initial: 0);
            (Variable lacking, Variable left) = (stage.Variable("lacking", 0), stage.Variable("left", 0));
            stage.Require(stock.In + lacking - left == 3 * t);
            Expression cost = stock.Out + (penalty * lacking) - (0.25 * left), idle = stage.Variable("idle", 0, 1);
            stage.Minimize(isCurved ? cost + (idle * idle) : cost);
        });

        TrainingResult result = Sddp.Train(model, Training with { Lp = lp });

        Assert.Equal(3, result.Bound.Value, 1e-6);
        Assert.Equal(3, result.InnerBound.Value, 1e-6);
    });

    [Fact]
    public void The_extensive_form_sees_small_costs_beside_a_huge_penalty() => Assert.All(Enumerable.Range(0, 8), seed =>
        AssertSame(Valley(seed, [1, 1, 1], 1e3), Valley(seed, [1, 1, 1], 1e16), Extensive));

    [Theory]
    [InlineData(LpBackend.Managed)]
    [InlineData(LpBackend.Highs)]
    public void The_extensive_form_takes_states_in_very_different_units(LpBackend lp) => Assert.All(Enumerable.Range(0, 12), seed =>
        AssertSame(Valley(seed, [1, 1, 1], 1e3), Valley(seed, [1e9, 1e-3, 1e-3], 1e3), Extensive with { Lp = lp }));

    [Fact]
    public void Scaling_carries_very_different_units_along_a_tree()
    {
        LinearProgram program = ExtensiveForm.Build(Valley(0, [1e9, 1e-3, 1e-3], 1e3)).Named.Program;

        var scaling = new Scaling(program, isPatient: true);

        Assert.All(program.ColumnUpper.Zip(scaling.Column, (upper, unit) => upper / unit).Where(double.IsFinite), range =>
            Assert.InRange(range, 1, 64));
    }

    [Fact]
    public void The_extensive_form_branches_beside_tiny_quantities() => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        foreach (double[] units in (double[][])[[1e9, 1e-4, 1e9], [1e-5, 1e-5, 1e7], [1e-6, 1e-6, 1]])
            AssertSame(Valley(seed, [1, 1, 1], 1e3, commits: true), Valley(seed, units, 1e3, commits: true), Extensive);
    });

    [Fact]
    public void A_big_coefficient_leaves_the_bound_valid_on_HiGHS() => Assert.All(Enumerable.Range(0, 4), seed =>
    {
        double optimum = Sddp.Train(Shop(seed, 100, None), Extensive).Bound.Value;

        TrainingResult result = Sddp.Train(Shop(seed, 1e8, 1e15), Training with { Lp = LpBackend.Highs, Iterations = 8 });

        Assert.InRange(result.Bound.Value, 0.9 * optimum, (1 + 1e-7) * optimum);
        Assert.InRange(result.InnerBound.Value, (1 - 1e-7) * optimum, 1.01 * optimum);
    });

    private static void AssertSame(PolicyGraph plain, PolicyGraph model, TrainingOptions options)
    {
        double optimum = Sddp.Train(plain, Extensive).Bound.Value;
        Assert.Equal(optimum, Sddp.Train(model, options).Bound.Value, 1e-7 * Math.Abs(optimum));
    }

    // The units are those of two reservoirs and of power. The plant can meet any demand, so the penalty is never paid.
    private static PolicyGraph Valley(int seed, double[] units, double penalty, bool commits = false) =>
        PolicyGraph.Linear(commits ? 3 : 4, (stage, t) =>
        {
            var random = new Random((10 * seed) + t);
            Expression Quantity(string name, double unit, double most = None) => stage.Variable(name, 0, most * unit) / unit;
            Expression rain = stage.Random("rain", [1e-3 * random.NextDouble(), random.NextDouble(), 1 + random.NextDouble()]);
            (Expression plant, Expression lost) = (Quantity("plant", units[2], 3), Quantity("lost", units[2]));
            (Expression power, Expression cost) = (plant + lost, ((1 + random.NextDouble()) * plant) + (penalty * lost));
            for (int k = 0; k < 2; k++)
            {
                State volume = stage.State($"volume{k}", 0.2 * units[k], 3 * units[k], initial: units[k]);
                (Expression used, Expression spilt) = (Quantity($"used{k}", units[k], 1), Quantity($"spilt{k}", units[k]));
                stage.Require(volume.Out == volume.In + (units[k] * (rain - used - spilt)));
                power += (0.5 + random.NextDouble()) * used;
                cost += 1e-3 * (spilt + (volume.Out / units[k]));
            }

            if (commits)
            {
                Variable on = stage.Variable("on", 0, 1, isInteger: true);
                stage.Require(units[2] * (plant - (10 * on)) <= 0);
                cost += 0.3 * on;
            }

            stage.Require(units[2] * (power - 1 - random.NextDouble()) == 0);
            stage.Minimize(cost);
        });

    private static PolicyGraph Shop(int seed, double big, double none) => PolicyGraph.Linear(3, (stage, t) =>
    {
        var random = new Random((10 * seed) + t);
        (State stock, State ordered) = (stage.State("stock", 0, 2, initial: 1), stage.State("ordered", 0, none, initial: 0));
        (Variable sold, Variable lost) = (stage.Variable("sold", 0, none), stage.Variable("lost", 0, none));
        Variable orders = stage.Variable("orders", 0, 1, isInteger: true);
        stage.Require(stock.Out == stock.In + ordered.In - sold - stage.Variable("scrapped", 0, 5));
        stage.Require(sold + lost == stage.Random("demand", [random.NextDouble(), 2 * random.NextDouble()]));
        stage.Require(ordered.Out <= big * orders);
        stage.Minimize((18 * stock.Out) + (172 * ordered.Out) + (366 * orders) + (1.8e7 * lost));
    });
}
