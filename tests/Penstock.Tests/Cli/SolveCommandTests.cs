using System.Text.Json;
using static Penstock.Tests.Cli.ToolSession;

namespace Penstock.Tests.Cli;

public sealed class SolveCommandTests : IDisposable
{
    private readonly ToolSession session = new();

    public void Dispose() => session.Dispose();

    [Theory]
    [InlineData("--method extensive")]
    [InlineData("--method sddp --lp managed --cuts multi --gap 1e-7 --paths 2 --threads 1 --seed -3 --future-bound 1000")]
    [InlineData("--time-limit 60")]
    public void The_newsvendor_orders_20_for_a_profit_of_35(string options)
    {
        (int code, JsonElement json) = Solve(Newsvendor(), options);
        Assert.Equal((0, "optimal"), (code, json.GetProperty("status").GetString()));
        Assert.Equal(35, json.GetProperty("bound").GetDouble(), 1e-6);
        Assert.Equal(20, json.GetProperty("first_stage").GetProperty("stock").GetDouble(), 1e-6);
    }

    [Fact]
    public void The_iteration_limit_and_the_path_count_reach_the_engine()
    {
        PolicyGraph model = PolicyGraph.Linear(30, (stage, _) => stage.Minimize(stage.Variable("x", stage.Random("least", [1, 2, 4]))));
        (_, JsonElement json) = Solve(model, "--method sddp --iterations 2 --simulations 17");
        Assert.Equal(("iterations", 2), (json.GetProperty("stopped_by").GetString(), json.GetProperty("iterations").GetInt32()));
        Assert.Equal(17, json.GetProperty("estimate").GetProperty("paths").GetInt32());
    }

    [Fact]
    public void An_infeasible_model_exits_with_3_and_a_diagnosis()
    {
        (int code, JsonElement json) = Solve(Newsvendor(leastSold: 15), "--method sddp");
        Assert.Equal((3, "infeasible"), (code, json.GetProperty("status").GetString()));
        Assert.Contains("sold", json.GetProperty("diagnosis").GetString());
        Assert.NotEmpty(Directory.GetFiles(session.PathOf("diagnostics")));
    }

    [Fact]
    public void The_summary_shows_the_first_decisions_with_their_names_made_safe()
    {
        (int code, string output, string error) = Run("solve", session.Save(Newsvendor("a\u001b[2J")));
        Assert.Equal(0, code);
        Assert.DoesNotContain("error", error);
        Assert.Contains(@"a\u001b[2J  20", output);
    }

    private (int Code, JsonElement Json) Solve(PolicyGraph model, string options)
    {
        string[] args = ["solve", session.Save(model), "--json", "--diagnostics", session.PathOf("diagnostics"), .. options.Split(' ')];
        (int code, string output, _) = Run(args);
        return (code, JsonElement.Parse(output));
    }
}
