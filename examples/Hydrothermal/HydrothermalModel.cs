using Penstock;

namespace Hydrothermal;

/// <summary>
/// Two years of monthly dispatch in an invented power system. Snowmelt fills the alpine reservoir in early summer, and what it
/// releases runs on into the valley reservoir. Rain fills the lake in winter, when demand peaks. Water is in hm³, energy in GWh,
/// and money in thousands, so that a cost reads as a price per MWh.
/// </summary>
internal static class HydrothermalModel
{
    private const int Months = 24;
    private const double ShedCost = 900;

    // Without a price on it, the last months would empty every reservoir.
    private const double DrawdownCost = 110;

    // Inflows are monthly means from January on. Yield is in GWh per hm³.
    private static readonly Reservoir[] Reservoirs =
    [
        new("alpine", Capacity: 900, Initial: 520, Turbine: 170, Yield: 1.1, Inflow: [20, 18, 25, 60, 190, 260, 180, 95, 60, 45, 32, 24]),
        new("valley", Capacity: 350, Initial: 200, Turbine: 260, Yield: 0.5, Inflow: [40, 45, 65, 85, 70, 45, 25, 18, 25, 40, 50, 45]),
        new("lake", Capacity: 600, Initial: 380, Turbine: 200, Yield: 0.8, Inflow: [165, 150, 120, 85, 55, 30, 20, 25, 55, 110, 155, 175]),
    ];

    private static readonly (string Name, double Capacity, double Cost)[] Plants =
        [("biomass", 70, 28), ("coal", 130, 52), ("gas", 110, 85), ("imports", 60, 140), ("peaker", 40, 260)];

    private static readonly double[] Demand = [640, 610, 560, 490, 440, 420, 430, 440, 470, 520, 590, 650];

    // The weather of one month: each reservoir's inflow as a share of its mean, and its probability.
    private static readonly (double[] Shares, double Probability)[] Weather =
    [
        ([0.35, 0.30, 0.25], 0.10),
        ([0.60, 0.65, 0.85], 0.15),
        ([0.90, 0.75, 0.50], 0.15),
        ([1.00, 1.00, 1.00], 0.20),
        ([1.00, 1.20, 1.45], 0.15),
        ([1.40, 1.20, 1.00], 0.15),
        ([1.80, 2.00, 2.05], 0.10),
    ];

    public static PolicyGraph Build() => PolicyGraph.Linear(Months, BuildMonth, discount: 0.995);

    private static void BuildMonth(StageBuilder stage, int month)
    {
        // This month's weather is known. Demand is certain, but listing it with the outcomes lets the months share one program.
        var weather = month == 0 ? [([1, 1, 1], 1)] : Weather;
        var random = stage.JointRandom(
            [.. Reservoirs.Select(reservoir => $"inflow[{reservoir.Name}]"), "demand"],
            weather.Select(w => Reservoirs.Select((r, k) => Math.Round(w.Shares[k] * r.Inflow[month % 12])).Append(Demand[month % 12])),
            weather.Select(w => w.Probability));

        Expression supply = 0, cost = 0, fromAlpine = 0;
        foreach (var (k, reservoir) in Reservoirs.Index())
        {
            var volume = stage.State($"volume[{reservoir.Name}]", 0, reservoir.Capacity, initial: reservoir.Initial);
            var turbined = stage.Variable($"turbined[{reservoir.Name}]", 0, reservoir.Turbine);
            var spilled = stage.Variable($"spilled[{reservoir.Name}]", lower: 0);
            Expression inflow = reservoir.Name == "valley" ? random[k] + fromAlpine : random[k];
            stage.Require($"water[{reservoir.Name}]", volume.Out == volume.In + inflow - turbined - spilled);
            supply += reservoir.Yield * turbined;
            if (reservoir.Name == "alpine")
                fromAlpine = turbined + spilled;
            if (month == Months - 1)
            {
                var drawdown = stage.Variable($"drawdown[{reservoir.Name}]", lower: 0);
                stage.Require($"target[{reservoir.Name}]", volume.Out + drawdown >= reservoir.Initial);
                cost += DrawdownCost * drawdown;
            }
        }

        foreach (var plant in Plants)
        {
            var output = stage.Variable(plant.Name, 0, plant.Capacity);
            supply += output;
            cost += plant.Cost * output;
        }

        var shed = stage.Variable("shed", lower: 0);
        stage.Require("load", supply + shed == random[^1]);
        stage.Minimize(cost + (ShedCost * shed));
    }

    private sealed record Reservoir(string Name, double Capacity, double Initial, double Turbine, double Yield, double[] Inflow);
}
