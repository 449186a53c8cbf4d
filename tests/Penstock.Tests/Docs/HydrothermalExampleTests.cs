using System.Text.Json.Nodes;
using Hydrothermal;
using Penstock.Tests.Formats;

namespace Penstock.Tests.Docs;

public sealed class HydrothermalExampleTests
{
    private static readonly string Saved = Repository.PathOf("examples/hydrothermal.sof.json");

    [Fact]
    public void The_saved_model_is_the_one_that_the_project_builds()
    {
        using var folder = new ScratchFolder();
        string fresh = folder.PathOf("fresh.sof.json");
        ModelFile.Save(HydrothermalModel.Build(), fresh);
        Assert.True(
            JsonNode.DeepEquals(JsonNode.Parse(File.ReadAllText(fresh)), JsonNode.Parse(File.ReadAllText(Saved))),
            "The file is out of date. Run: dotnet run --project examples/Hydrothermal -- examples/hydrothermal.sof.json");
    }

    [Fact]
    public void The_defaults_reach_a_policy_whose_simulated_cost_meets_the_bound()
    {
        TrainingResult result = Sddp.Train(ModelFile.Load(Saved));
        Assert.Equal(TrainingStatus.Converged, result.Status);
        Assert.Empty(result.Warnings);
        double bound = result.Bound.Value, noise = 2 * result.Estimate.HalfWidth;
        Assert.InRange(result.Estimate.Mean, bound - noise, (1.01 * bound) + noise);
    }
}
