using Penstock.Tests.Training;

namespace Penstock.Tests.Bounds;

/// <summary>The ways to prove an inner bound.</summary>
public static class Ways
{
    public static string[] All { get; } = ["inner", "dual", "worst-gap", "eddp"];

    public static TheoryData<string> Each => [.. All];

    internal static TrainingOptions Options(string way) => Models.Fully with
    {
        Gap = 1e-7,
        Iterations = 450,
        Certify = way switch { "inner" => Certificate.Inner, "dual" => Certificate.Dual, _ => Certificate.None },
        Method = way switch { "eddp" => Method.Eddp, "worst-gap" => Method.WorstGap, _ => Method.Auto },
    };

    /// <summary>Trains, with the optimum between the bounds after every iteration, until they meet.</summary>
    internal static void AssertCloses(PolicyGraph model, TrainingStatus status, double? optimum, double unit, TrainingOptions options)
    {
        double room = 1e-7 * (1 + Math.Abs(optimum ?? 0)), last = double.PositiveInfinity;
        TrainingResult result = Sddp.Train(model, options, new Watcher(now =>
        {
            Assert.False(model.Sign * ((now.Bound / unit) - optimum) > room, $"the bound {now.Bound / unit} passes {optimum}");
            Assert.False(model.Sign * (optimum - (now.InnerBound / unit)) > room, $"the inner {now.InnerBound / unit} passes {optimum}");
            Assert.False(status == TrainingStatus.Infeasible && now.InnerBound is not null, "an infeasible model has an inner bound");
            Assert.False(model.Sign * now.InnerBound > last, "the inner bound got worse");
            last = model.Sign * now.InnerBound ?? last;
        }));
        Assert.Equal(status, result.Status);
        if (optimum is not double value)
            return;
        Assert.NotEqual(StopReason.Iterations, result.StoppedBy);
        Assert.Equal(value, result.Bound.Value / unit, 10 * room);
        Assert.Equal(value, result.InnerBound.Value / unit, 10 * room);
    }
}
