using Penstock.Cuts;

namespace Penstock.Tests.Training;

/// <summary>What the tests of training share.</summary>
internal static class Models
{
    public static TrainingOptions Fully { get; } = new() { Threads = 1, Simulations = 0 };

    public static double Optimum(PolicyGraph model) => Sddp.Train(model, new() { Method = Method.Extensive }).Bound.Value;

    public static void AssertOptimal(double optimum, TrainingResult result)
    {
        Assert.Equal(TrainingStatus.Optimal, result.Status);
        Assert.Equal(optimum, result.Bound.Value, 2e-7 * Math.Abs(optimum));
        Assert.Equal(optimum, result.InnerBound.Value, 2e-7 * Math.Abs(optimum));
    }

    /// <summary>The bits of every cut, pool by pool and in order.</summary>
    public static long[] CutBits(Policy policy) =>
    [
        .. from function in policy.Graph.Functions
           from pool in (CutPool[])[.. function.Cuts.Optimality, function.Cuts.Feasibility]
           from cut in Enumerable.Range(0, pool.Count)
           from number in (double[])[pool.Intercept(cut), .. pool.CopySlopes(cut, new double[pool.Dimension])]
           select BitConverter.DoubleToInt64Bits(number),
    ];

    /// <summary>A stock that must be gone after three stages, of which the later two can each sell only so much.</summary>
    public static PolicyGraph Clearance(double stock) => PolicyGraph.Linear(3, (stage, t) =>
    {
        State left = stage.State("stock", 0, t < 2 ? 5000 : 0, initial: stock);
        Variable sold = stage.Variable("sold", 0, 1000);
        stage.Require("balance", left.Out == left.In - sold + (t == 2 ? stage.Random("returns", [0, 200], [0.99, 0.01]) : 0));
        stage.Minimize((5 - t) * sold);
    });
}
