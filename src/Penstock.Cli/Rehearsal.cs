using Penstock.Lp;
using Penstock.Lp.Simplex;
using Penstock.Modeling;

namespace Penstock.Cli;

/// <summary>
/// The engine's hot methods are compiled for the CPU at hand when first called. Solving a toy model on another core, while the
/// command line and the real model are being read, takes that time off the run.
/// </summary>
internal static class Rehearsal
{
    public static void Begin()
    {
        if (Environment.ProcessorCount < 2)
            return;
        new Thread(Run) { IsBackground = true, Name = "Penstock rehearsal" }.Start();
    }

    private static void Run()
    {
        // Written as arrays, because the builder would have to be compiled first: stock = stock in + make + buy − demand, make ≤ 5 + hire.
        var inventory = new Subproblem
        {
            Name = "toy",
            Columns = [new("stock", 0, 40), new("make", 0, 10), new("hire", 0, 5), new("buy", 0, double.PositiveInfinity)],
            Rows = [new("balance", 0, 0), new("staff", double.NegativeInfinity, 5)],
            Terms =
            [
                new(0, Operand.Column, 0, 1), new(0, Operand.Incoming, 0, -1), new(0, Operand.Column, 1, -1), new(0, Operand.Column, 3, -1),
                new(0, Operand.One, 0, 1, Random: 0), new(1, Operand.Column, 1, 1), new(1, Operand.Column, 2, -1),
                new(Term.Objective, Operand.Column, 1, 2), new(Term.Objective, Operand.Column, 2, 1),
                new(Term.Objective, Operand.Column, 3, 20),
            ],
            RandomNames = ["demand"],
            Incoming = [new(0, "stock in")],
            Outgoing = [new(0, 0)],
        };
        var demands = new OutcomeSet(new double[32], new double[32], 1);
        for (int k = 0; k < demands.Count; k++)
            (demands.Probabilities[k], demands.Values[k]) = (1.0 / demands.Count, k);
        var nodes = new Node[6];
        for (int t = 0; t < nodes.Length; t++)
            nodes[t] = new Node("toy", inventory, demands, t + 1 < nodes.Length ? [new(t + 1, 1)] : []);
        var model = new PolicyGraph(Sense.Minimize, ["stock"], [20], [new(0, 1)], nodes);
        Policy policy = Sddp.Train(model, new() { Iterations = 3, Simulations = 2, Threads = 1, Lp = LpBackend.Managed }).Policy!;

        // Larger stages use the sparse factor, which the toy has not touched.
        Stages.Station station = policy.Graph.StationOf[0];
        using LpSolver sparse = DualSimplex.Create(station.Stage.Program, FactorKind.Sparse);
        sparse.Start(station.Cuts, new Basis());
        sparse.Solve(Effort.Warm);
    }
}
