using System.Diagnostics;
using System.Text.Json.Nodes;
using Penstock.Tests.Cli;
using static Penstock.Tests.Policies.Samples;

namespace Penstock.Tests.Policies;

public sealed class SolvePolicyTests : IDisposable
{
    private readonly ToolSession tool = new();

    private string Saved => tool.PathOf("a.policy");

    public void Dispose() => tool.Dispose();

    [Fact]
    public void ResumingKeepsTheSeedAndTheSample()
    {
        string model = tool.Save(Hydro(14, outcomes: 9));
        JsonNode whole = Solve(model, "--iterations", "20", "--samples", "4", "--seed", "8");
        Solve(model, "--iterations", "10", "--samples", "4", "--seed", "8", "--policy", Saved);
        Solve(model, "--iterations", "4", "--resume", Saved, "--policy", Saved);
        JsonNode rest = Solve(model, "--iterations", "6", "--resume", Saved);
        Assert.Equal(((double)whole["bound"], 6), ((double)rest["bound"], (int)rest["iterations"]));
        Assert.Contains("What differs: outcomes", ToolSession.Run("solve", model, "--resume", Saved, "--samples", "5").Error);
    }

    [Fact]
    public void TheHorizonRollsAndCutsTravel()
    {
        string model = tool.Save(Hydro(4, outcomes: 3)), cuts = tool.PathOf("cuts.json");
        double optimum = (double)Solve(model, "--policy", Saved, "--export-cuts", cuts)["bound"];
        JsonNode imported = Solve(model, "--import-cuts", cuts, "--iterations", "0");
        Assert.Equal(optimum, (double)imported["bound"], 1e-6);
        Assert.Contains("on trust", (string)imported["warnings"][0]);

        double moved = Sddp.Train(Hydro(4, outcomes: 3).WithInitialState([5, 7.5]), new() { Method = Method.Extensive }).Bound.Value;
        Assert.Equal(
            moved, (double)Solve(model, "--resume", Saved, "--initial-state", "lake0=5", "--initial-state", "lake1=7.5")["bound"], 1e-3);
        Assert.Equal(
            optimum, (double)Solve(tool.Save(Hydro(2, outcomes: 3)), "--terminal-value", Saved, "--terminal-node", "1")["bound"], 1e-3);
    }

    [Fact]
    public void AskingForAPolicyGetsOneWhereAutoWouldNotTrain()
    {
        PolicyGraph whole = PolicyGraph.Linear(1, (stage, _) => stage.Maximize(stage.Variable("count", 0, 3, isInteger: true)));
        Solve(tool.Save(whole), "--policy", Saved);
        Assert.True(File.Exists(Saved));
    }

    [Theory]
    [InlineData("overwrite", "--policy", "MODEL")]
    [InlineData("overwrite", "--export-cuts", "MODEL")]
    [InlineData("not a Penstock policy", "--resume", "MODEL")]
    [InlineData("Keep one", "--resume", "a", "--import-cuts", "b")]
    [InlineData("go together", "--terminal-node", "1")]
    [InlineData("NAME=VALUE", "--initial-state", "stock=1,5")]
    [InlineData("no state 'x'", "--initial-state", "x=1")]
    [InlineData("no file to save to", "--checkpoint-interval", "5")]
    public void MisuseIsRefused(string cause, params string[] options)
    {
        string model = tool.Save(ToolSession.Newsvendor());
        (int code, _, string error) = ToolSession.Run(["solve", model, .. options.Select(word => word == "MODEL" ? model : word)]);
        Assert.Equal(2, code);
        Assert.Contains(cause, error);
    }

    [Fact]
    public void KillingTheToolDuringACheckpointLeavesAGoodFile()
    {
        string path = tool.Save(Hydro(30, lakes: 4)), folder = Path.GetDirectoryName(path);
        string dotnet = Path.Join(System.Runtime.InteropServices.RuntimeEnvironment.GetRuntimeDirectory(), "..", "..", "..", "dotnet");
        string[] arguments =
        [
            Path.Join(AppContext.BaseDirectory, "Penstock.Cli.dll"), "solve", path, "--iterations", "100000", "--threads", "1",
            "--policy", Saved, "--checkpoint-interval", "0",
        ];

        // A temporary file that is left behind shows that the kill came while a checkpoint was being written.
        for (int attempt = 0; !IsWriting(); attempt++)
        {
            Assert.True(attempt < 30);
            File.Delete(Saved);
            using var process = Process.Start(new ProcessStartInfo(Path.GetFullPath(dotnet), arguments) { RedirectStandardError = true });
            SpinWait.SpinUntil(() => process.HasExited || (File.Exists(Saved) && IsWriting()));
            Assert.False(process.HasExited);
            process.Kill();
            process.WaitForExit();
        }

        PolicyGraph model = ModelFile.Load(path);
        var policy = Policy.Load(Saved, model);
        Assert.Equal(
            Content(Train(model, (int)policy.State.Iteration + 2)), Content(Sddp.Train(model, Run(2) with { Resume = policy }).Policy));

        bool IsWriting() => Directory.GetFiles(folder, "*.tmp").Length > 0;
    }

    private static JsonNode Solve(string model, params string[] options)
    {
        (int code, string output, string error) =
            ToolSession.Run(["solve", model, "--json", "--simulations", "0", "--threads", "1", .. options]);
        Assert.True(code == 0, error);
        return JsonNode.Parse(output);
    }
}
