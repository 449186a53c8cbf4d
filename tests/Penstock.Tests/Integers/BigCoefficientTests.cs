using Penstock.Execution;
using Penstock.Lp;
using Penstock.Stages;

namespace Penstock.Tests.Integers;

public sealed class BigCoefficientTests
{
    private static TrainingOptions Whole => new() { Method = Method.Extensive };

    [Theory]
    [InlineData(1e9, 1, false)]
    [InlineData(1e6, 1e-3, false)]
    [InlineData(1e9, 1, true)]
    public void A_needlessly_big_coefficient_changes_no_optimum(double big, double unit, bool isReversed)
    {
        double optimum = Sddp.Train(Lots(20, 1), Whole).Bound.Value;
        PolicyGraph model = Lots(big, unit, isReversed);
        Assert.Equal(optimum, Sddp.Train(model, Whole).Bound.Value, 1e-6);
        TrainingResult trained = Sddp.Train(
            model.WithBinaryStates(new Dictionary<string, double> { ["stock"] = unit }),
            new() { Method = Method.Sddp, Lp = LpBackend.Highs, Threads = 1, Simulations = 0 });
        Assert.Equal(optimum, trained.Bound.Value, 1e-4);
    }

    [Fact]
    public void A_solution_that_is_whole_only_within_tolerance_is_refused()
    {
        var error = Assert.Throws<SolverException>(() => Sddp.Train(Lots(1e9, 1, discards: true), Whole));
        Assert.Contains("Constraint 'setup", error.Message);
        Assert.Contains("by 1E+09", error.Message);
    }

    [Theory]
    [InlineData(1e9, false)]
    [InlineData(1e13, false)]
    [InlineData(1e15, false)]
    [InlineData(1e13, true)]
    public void A_fraction_within_tolerance_lets_no_lot_through(double big, bool isReversed)
    {
        TrainingResult result = Sddp.Train(
            Lots(big, 1, isReversed).WithBinaryStates(new Dictionary<string, double> { ["stock"] = 1 }),
            new() { Method = Method.Sddp, Threads = 1, Simulations = 0 });

        Assert.Equal(Sddp.Train(Lots(20, 1), Whole).Bound.Value, result.Bound.Value, 1e-4);
    }

    [Theory]
    [InlineData(Method.Extensive, 1e12, double.PositiveInfinity, true)]
    [InlineData(Method.Extensive, 1e12, 5, false)]
    [InlineData(Method.Extensive, 1e6, double.PositiveInfinity, false)]
    [InlineData(Method.Sddp, 1e12, double.PositiveInfinity, true)]
    [InlineData(Method.Sddp, 1e12, 5, false)]
    public void A_big_coefficient_that_cannot_be_cut_down_gets_a_warning(Method method, double big, double capacity, bool warns)
    {
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            (Variable lot, Variable runs) = (stage.Variable("lot", 0, capacity), stage.Variable("runs", 0, 1, isInteger: true));
            stage.Require("setup", lot <= big * runs);
            stage.Require(lot >= 3);
            stage.Minimize(lot - runs);
        });

        TrainingResult result = Sddp.Train(model, new() { Method = method, Threads = 1 });

        Assert.Equal(2, result.Bound.Value, 1e-9);
        Assert.Equal(warns, result.Warnings.Any(warning => warning.Contains("'setup") && warning.Contains("by far more than")));
    }

    [Theory]
    [InlineData(1e8)]
    [InlineData(1e10)]
    [InlineData(3.7e11)]
    public void Large_quantities_beside_integers_change_no_optimum(double unit)
    {
        Assert.Equal(Sddp.Train(Lake(1), Whole).Bound.Value, Sddp.Train(Lake(unit), Whole).Bound.Value, 1e-7);

        static PolicyGraph Lake(double unit) => PolicyGraph.Linear(3, (stage, t) =>
        {
            State volume = stage.State("volume", 0.31 * unit, 3.1 * unit, initial: 0.77 * unit);
            (Variable flow, Variable spill) = (stage.Variable("flow", 0, 1.3), stage.Variable("spill", 0));
            (Variable thermal, Variable runs) = (stage.Variable("thermal", 0), stage.Variable("runs", 0, 1, isInteger: true));
            stage.Require(volume.Out == volume.In + (unit * (stage.Random("inflow", [0.13, 0.71]) - flow - spill)));
            stage.Require(thermal <= 2 * runs);
            stage.Require((0.87 * flow) + thermal == 0.9);
            stage.Minimize(((1 + t) * thermal) + (0.3 * runs));
        });
    }

    [Fact]
    public void A_halted_search_without_end_gives_up()
    {
        // x + y is odd and x − y is even, which no amount of branching shows.
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            Variable[] x = [.. Enumerable.Range(0, 4).Select(j => stage.Variable($"x{j}", 0, isInteger: true))];
            stage.Require(x[0] + x[1] - (2 * x[2]) == 1);
            stage.Require(x[0] - x[1] == 2 * x[3]);
            stage.Minimize(x[0]);
        });
        var settings = new StageSettings { Interruption = new() { IsDue = () => true, Grace = TimeSpan.Zero } };
        var graph = new CompiledGraph(model, settings, _ => 1);
        using var engine = new Engine(graph, new() { Threads = 1 }, new Halt(TimeSpan.Zero, default));
        using var solver = new StageSolver(graph.StationOf[0].Stage);
        solver.Start(graph.StationOf[0].Cuts, new Basis());
        Assert.NotEqual(LpStatus.Optimal, engine.Solve(solver, graph.Root, 0, []));
        Assert.True(settings.Interruption.HasGivenUp);
    }

    /// <summary>Lots with a setup cost. Only the balance limits a lot, and not even that if stock can be discarded.</summary>
    private static PolicyGraph Lots(double big, double unit, bool isReversed = false, bool discards = false) =>
        PolicyGraph.Linear(3, (stage, t) =>
        {
            State stock = stage.State("stock", 0, 6 * unit, initial: unit);
            (Variable lot, Variable lost) = (stage.Variable("lot", 0), stage.Variable("lost", 0));
            Variable flag = stage.Variable("flag", 0, 1, isInteger: true);
            Expression runs = isReversed ? 1 - flag : flag, demand = unit * stage.Random("demand", [t + 1, 8 - t]);
            stage.Require("setup", big * runs >= lot);
            stage.Require(lot >= 3 * unit * runs);
            stage.Require(lost <= demand);
            stage.Require(discards ? stock.Out <= stock.In + lot + lost - demand : stock.Out == stock.In + lot + lost - demand);
            stage.Minimize((15 * runs) + (((2 * lot) + stock.Out + (30 * lost)) / unit));
        });
}
