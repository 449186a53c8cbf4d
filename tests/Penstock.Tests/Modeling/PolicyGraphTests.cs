using Penstock.Modeling;

namespace Penstock.Tests.Modeling;

public class PolicyGraphTests
{
    public static TheoryData<string, Func<PolicyGraph>> Faults => new()
    {
        { "0 stages", () => PolicyGraph.Linear(0, (_, _) => { }) },
        { "discount factor is 1.05", () => PolicyGraph.Linear(2, (_, _) => { }, 1.05) },
        { "calls Maximize, but node 'b' calls Minimize", () => OneNode().AddNode("b", Cost).AddNode("c", s => s.Maximize(1)).Build() },
        { "initial value 1, but node '0' gives 0", () => PolicyGraph.Linear(2, (s, t) => s.State("v", initial: t)) },
        { "'v1', which its predecessor '0'", () => PolicyGraph.Linear(2, (s, t) => s.Minimize(s.State($"v{t}", initial: 0).In)) },
        { "transitions[0] has 2 rows", () => PolicyGraph.Markovian([[[1], [1]]], (_, _, _) => { }) },
        { "transitions[1] has 1 rows", () => PolicyGraph.Markovian([[[0.5, 0.5]], [[1]]], (_, _, _) => { }) },
        { "transitions[1][1] is missing or differs", () => PolicyGraph.Markovian([[[0.5, 0.5]], [[1], [1, 0]]], (_, _, _) => { }) },
        { "transitions[1][0]: the probabilities", () => PolicyGraph.Markovian([[[1]], [[0.5, 0.4]]], (_, _, _) => { }) },
        { "node 'b', which does not exist", () => OneNode().AddArc("a", "b").Build() },
        { "added twice", () => OneNode().AddRootArc("a").Build() },
        { "two nodes named 'a'", () => OneNode().AddNode("a", _ => { }).Build() },
        { "cycle a -> a is never left", () => OneNode().AddArc("a", "a").Build() },
        { "The root has no arc", () => new PolicyGraphBuilder().Build() },
    };

    [Theory]
    [MemberData(nameof(Faults), DisableDiscoveryEnumeration = true)]
    public void An_ill_formed_graph_is_refused(string cause, Func<PolicyGraph> build) =>
        Assert.Contains(cause, Assert.Throws<ModelException>(build).Message);

    [Fact]
    public void Equal_stages_share_their_program_and_their_outcomes()
    {
        PolicyGraph model = PolicyGraph.Linear(4, (stage, t) => Reservoir(stage, 50 + (t % 2), 100), discount: 0.9);

        Assert.Same(model.Nodes[0].Subproblem, model.Nodes[2].Subproblem);
        Assert.NotSame(model.Nodes[0].Subproblem, model.Nodes[1].Subproblem);
        Assert.Same(model.Nodes[0].Outcomes, model.Nodes[1].Outcomes);
        Assert.Equal([new(1, 0.9), new(2, 0.9), new Arc(3, 0.9)], model.Nodes.SelectMany(node => node.Successors));
        Assert.Equal([200.0], model.InitialState);
        Assert.Empty(model.Warnings);
    }

    [Fact]
    public void A_Markov_chain_gets_a_node_for_each_stage_and_state()
    {
        PolicyGraph model = PolicyGraph.Markovian(
            [[[0.25, 0.75]], [[1, 0], [0.5, 0.5]]], (stage, t, state) => stage.Maximize((10 * t) + state + 1), 0.5);

        Assert.Equal(Sense.Maximize, model.Sense);
        Assert.Equal(["0,0", "0,1", "1,0", "1,1"], model.Nodes.Select(node => node.Name));
        Assert.Equal([1.0, 2, 11, 12], model.Nodes.Select(node => node.Subproblem.Terms[0].Coefficient));
        Assert.Equal([new(0, 0.25), new Arc(1, 0.75)], model.Roots);
        Assert.Equal([new Arc(2, 0.5)], model.Nodes[0].Successors);
        Assert.Equal([new(2, 0.25), new Arc(3, 0.25)], model.Nodes[1].Successors);
    }

    [Fact]
    public void A_state_may_begin_in_a_later_stage()
    {
        PolicyGraph model = PolicyGraph.Linear(3, (stage, t) =>
        {
            if (t > 0)
                stage.State("unread", 0, 1);
            if (t > 0 && stage.State("late") is State late)
                stage.Minimize(t == 1 ? late.Out : late.In);
        });

        Assert.Empty(model.Nodes[1].Subproblem.Incoming);
        Assert.Equal([new IncomingState(1, "late.in")], model.Nodes[2].Subproblem.Incoming);
        Assert.Equal([new Term(Term.Objective, Operand.Incoming, 0, 1)], model.Nodes[2].Subproblem.Terms);
    }

    [Fact]
    public void The_summary_names_the_row_and_column_behind_each_extreme()
    {
        var summary = ModelSummary.Of(PolicyGraph.Linear(3, (stage, t) =>
        {
            Reservoir(stage, 0.05 * (t + 1), 1e10);
            stage.Require("losses", (stage.Random("rate", [0.5, 1]) - 1) * stage.Variable("leak", 3, 4) <= 0);
        }));

        Assert.Equal((3, 216.0, 6, 5, 3), (summary.Stages, summary.Scenarios, summary.Outcomes, summary.Variables, summary.Constraints));
        Assert.Equal(new Extreme(0.5, "0", "losses", "leak"), summary.Ranges.Matrix.Smallest);
        Assert.Equal(new Extreme(0.05 * 3, "2", null, "thermal"), summary.Ranges.Costs.Largest);
        Assert.Equal(new Extreme(3, "0", null, "leak"), summary.Ranges.Bounds.Smallest);
        Assert.Equal(new Extreme(1e10, "0", "water", null), summary.Ranges.RightHandSides.Largest);
    }

    [Fact]
    public void The_summary_counts_scenarios_past_the_range_of_a_double_and_none_on_a_cycle()
    {
        Assert.Equal(1000 * Math.Log10(3),
            ModelSummary.Of(PolicyGraph.Linear(1000, (s, _) => s.Random("a", [1, 2, 3]))).ScenarioDigits.Value, 1e-6);
        var lattice = ModelSummary.Of(PolicyGraph.Markovian([[[0.25, 0.75]], [[1, 0], [0.5, 0.5]]], (_, _, _) => { }));
        Assert.Equal(3, lattice.Scenarios);
        Assert.Equal(Math.Log10(3), lattice.ScenarioDigits.Value, 1e-12);
        Assert.Null(ModelSummary.Of(OneNode().AddArc("a", "a", 0.9).Build()).Stages);
    }

    private static void Cost(StageBuilder stage) => stage.Minimize(1);

    private static PolicyGraphBuilder OneNode() => new PolicyGraphBuilder().AddRootArc("a").AddNode("a", _ => { });

    private static void Reservoir(StageBuilder stage, double fuelCost, double flood)
    {
        var volume = stage.State("volume", 0, 200, initial: 200);
        var hydro = stage.Variable("hydro", lower: 0);
        var spill = stage.Variable("spill", lower: 0);
        var thermal = stage.Variable("thermal", lower: 0);
        var inflow = stage.Random("inflow", [0, 50, flood]);
        stage.Require("water", volume.Out == volume.In + inflow - hydro - spill);
        stage.Require("demand", hydro + thermal == 150);
        stage.Minimize(fuelCost * thermal);
    }
}
