namespace Penstock.Tests.Simulation;

/// <summary>Small models to simulate, and ways to look at a simulation.</summary>
internal static class Reservoirs
{
    /// <summary>A reservoir of 200 and fuel that gets dearer meet a demand of 150. A sign of -1 maximises the mirror image.</summary>
    public static PolicyGraph Valley(
        int stages = 3, double sign = 1, double discount = 1, string name = "volume", string inflow = "inflow") =>
        PolicyGraph.Linear(stages, (stage, t) => Dispatch(stage, 50 * (1 + (t % 3)), sign, name, inflow), discount);

    public static PolicyGraph Endless(double discount) => new PolicyGraphBuilder()
        .AddNode("wet", stage => Dispatch(stage, 50)).AddNode("dry", stage => Dispatch(stage, 120))
        .AddRootArc("wet").AddArc("wet", "dry").AddArc("dry", "wet", discount).Build();

    /// <summary>The second Markov state, in which fuel is dear, is never left.</summary>
    public static PolicyGraph Markov() => PolicyGraph.Markovian(
        [[[1.0]], [[0.5, 0.5]], [[0.5, 0.5], [0, 1.0]]], (stage, t, markov) => Dispatch(stage, 50 + (10 * t) + (100 * markov)));

    public static Policy Train(PolicyGraph model, int iterations = 40) =>
        Sddp.Train(model, new() { Iterations = iterations, Simulations = 0, Threads = 1 }).Policy!;

    public static Dictionary<string, double>[] Inflows(params double[] values) =>
        Array.ConvertAll(values, value => new Dictionary<string, double> { ["inflow"] = value });

    public static List<T> Collect<T>(this Policy policy, SimulationOptions options, Func<SimulationStep, T> read)
    {
        List<T> all = [];
        policy.Simulate(options, step => all.Add(read(step)));
        return all;
    }

    private static void Dispatch(StageBuilder stage, double price, double sign = 1, string name = "volume", string inflow = "inflow")
    {
        State volume = stage.State(name, 0, 200, initial: 200);
        Variable hydro = stage.Variable("hydro", 0), spill = stage.Variable("spill", 0), thermal = stage.Variable("thermal", 0);
        stage.Require("water", volume.Out == volume.In + stage.Random(inflow, [0, 50, 100]) - hydro - spill);
        stage.Require("demand", hydro + thermal == 150);
        if (sign > 0)
            stage.Minimize(price * thermal);
        else
            stage.Maximize(-price * thermal);
    }
}
