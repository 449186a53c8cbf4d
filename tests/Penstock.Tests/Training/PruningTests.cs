namespace Penstock.Tests.Training;

public class PruningTests
{
    private static readonly TrainingOptions Long = new() { Iterations = 700, Simulations = 0, Threads = 1 };

    private static PolicyGraph Valley => PolicyGraph.Linear(9, (stage, t) =>
    {
        State upper = stage.State("upper", 0, 100, initial: 50), lower = stage.State("lower", 0, 60, initial: 30);
        Variable first = stage.Variable("first", 0, 40), second = stage.Variable("second", 0, 55);
        Variable gas = stage.Variable("gas", 0, 20), oil = stage.Variable("oil", 0);
        stage.Require(upper.Out <= upper.In + stage.Random("north", [3.1, 19.7, 41.3]) - first);
        stage.Require(lower.Out <= lower.In + first + stage.Random("south", [1.3, 8.9, 23.9]) - second);
        stage.Require(first + (0.83 * second) + gas + oil >= 64 + (t % 3 * 7.7));
        stage.Minimize((10 * gas) + (47 * oil));
    }, discount: 0.97);

    [Fact]
    public void Pruning_leaves_far_fewer_cuts_and_the_same_bound()
    {
        TrainingResult pruned = Sddp.Train(Valley, Long), whole = Sddp.Train(Valley, Long with { PruneCuts = false });

        Assert.Equal(1, pruned.Bound.Value / whole.Bound.Value, 1e-4);
        Assert.InRange(CountCuts(pruned), 1, CountCuts(whole) * 3 / 4);
    }

    [Fact]
    public void A_run_resumed_before_a_pruning_ends_with_the_same_cuts()
    {
        Policy half = Sddp.Train(Valley, Long with { Iterations = 200 }).Policy;
        TrainingResult resumed = Sddp.Train(Valley, Long with { Iterations = 500, Resume = half }), whole = Sddp.Train(Valley, Long);

        Assert.Equal((whole.Bound, CountCuts(whole)), (resumed.Bound, CountCuts(resumed)));
    }

    private static int CountCuts(TrainingResult result) => result.Policy.Graph.Functions.Sum(function => function.Cuts[0].Count);
}
