using Penstock.Modeling;

namespace Penstock.Tests.Modeling;

public class ModelValidatorTests
{
    private static readonly Subproblem Empty = new() { Name = "empty", Columns = [], Rows = [], Terms = [] };

    private static readonly Subproblem Stock = Empty with
    {
        Columns = [new("x", 0, 10), new("y", 0, 1), new("z", 0, 1)],
        Incoming = [new(0, "price")],
        Outgoing = [new(0, 0)],
    };

    [Fact]
    public void Rounded_probabilities_are_normalised_once_and_stay_shared()
    {
        var outcomes = new OutcomeSet([0.333333, 0.333333, 0.333333], [], 0);
        Arc[] arcs = [new(2, 0.5000004), new(3, 0.5000004)];
        Node[] nodes = [new("a", Empty, outcomes, arcs), new("b", Empty, outcomes, arcs), Leaf("c"), Leaf("d")];
        PolicyGraph graph = ModelValidator.Validate(new(Sense.Minimize, [], [], [new(0, 0.5), new(1, 0.5)], nodes) { Name = "kept" });

        Assert.Equal(1, graph.Nodes[0].Outcomes.Probabilities.Sum(), 1e-15);
        Assert.Equal(0.5, graph.Nodes[0].Successors[0].Probability, 1e-15);
        Assert.Same(graph.Nodes[0].Outcomes, graph.Nodes[1].Outcomes);
        Assert.Same(graph.Nodes[0].Successors, graph.Nodes[1].Successors);
        Assert.Same(graph.Nodes[0], ModelValidator.Validate(graph).Nodes[0]);
        Assert.Equal("kept", graph.Name);
    }

    [Theory]
    [InlineData(-0.1, 0.5, "probability -0.1")]
    [InlineData(double.NaN, 0.5, "probability NaN")]
    [InlineData(0.6, 0.5, "add up to 1.1")]
    public void Bad_arcs_are_refused(double first, double second, string cause) =>
        Assert.Contains(
            cause, Refusal(() => Validate(Leaf("a") with { Successors = [new(1, first), new(2, second)] }, Leaf("b"), Leaf("c"))));

    [Fact]
    public void A_cycle_that_is_never_left_is_named_even_beside_a_way_out()
    {
        Node start = Leaf("start") with { Successors = [new(1, 0.5), new(3, 0.5)] };
        Node wet = Leaf("wet") with { Successors = [new(3, 0), new(2, 1)] };
        Node dry = Leaf("dry") with { Successors = [new(1, 0.3333333), new(2, 0.6666666)] };
        Assert.Contains("cycle wet -> dry -> wet is", Refusal(() => Validate(start, wet, dry, Leaf("end"))));
        Assert.Empty(Validate(start, wet, dry with { Successors = [new(1, 0.5), new(3, 0.5)] }, Leaf("end")).Warnings);
    }

    [Fact]
    public void A_very_long_cycle_needs_no_stack_and_gets_a_short_message()
    {
        const int Count = 100_000;
        Node[] nodes = [.. Enumerable.Range(0, Count).Select(i => Leaf($"n{i}") with { Successors = [new((i + 1) % Count, 1)] })];
        Assert.InRange(Refusal(() => Validate(nodes)).Length, 1, 400);
        nodes[^1].Successors[0] = new Arc(0, 0.999);
        Assert.Null(ModelSummary.Of(Validate(nodes)).Stages);
    }

    [Fact]
    public void An_unreachable_node_is_a_warning() =>
        Assert.Contains("'b' cannot be reached", Assert.Single(Validate(Leaf("a"), Leaf("b")).Warnings));

    [Fact]
    public void An_initial_state_is_warned_of_outside_the_outgoing_bounds_and_refused_outside_the_incoming_ones()
    {
        Assert.Contains("starts at 20", Assert.Single(Validate(Stock, initial: 20).Warnings));
        Subproblem limited =
            Stock with { Rows = [new("cap", 0, 10)], Terms = [new(0, Operand.Incoming, 0, 2), new(0, Operand.One, 0, 2)] };
        Assert.Empty(Validate(limited, initial: 4).Warnings);
        Assert.Contains("constraint 'cap' rules out", Refusal(() => Validate(limited, initial: 5)));
        Assert.Contains("starts at NaN", Refusal(() => Validate(Stock, initial: double.NaN)));
    }

    [Fact]
    public void Bounds_that_cross_are_left_for_the_solver_to_prove_infeasible() =>
        Assert.Single(Validate(Leaf("a") with { Subproblem = Empty with { Columns = [new("x", 1, 0)] } }).Nodes);

    [Fact]
    public void A_price_state_times_a_decision_is_refused_by_name()
    {
        string message = Refusal(() => Validate(Stock with { QuadraticTerms = [new(Operand.Incoming, 0, Operand.Column, 1, 3)] }));
        Assert.Contains("3 * 'y' * 'price'", message);
        Assert.Contains("Markov chain", message);
    }

    // With a unit diagonal and every other entry r, the eigenvalues are 1 + 2r and 1 - r.
    [Theory]
    [InlineData(1, true)]
    [InlineData(0.8, true)]
    [InlineData(-0.5, true)]
    [InlineData(-0.501, false)]
    [InlineData(1.001, false)]
    public void Convexity_is_judged_on_the_whole_matrix_in_either_sense(double r, bool convex)
    {
        double[] scale = [1e-4, 1, 1e5];
        foreach ((Sense sense, double sign) in new[] { (Sense.Minimize, 1), (Sense.Maximize, -1) })
        {
            IEnumerable<QuadraticTerm> terms =
                from i in Enumerable.Range(0, 3)
                from j in Enumerable.Range(0, 3)
                select new QuadraticTerm(Operand.Column, i, Operand.Column, j, sign * scale[i] * scale[j] * (i == j ? 1 : r));
            Assert.Equal(
                convex, Record.Exception(() => Validate(Stock with { QuadraticTerms = [.. terms] }, sense: sense)) is not ModelException);
        }
    }

    private static Node Leaf(string name) => new(name, Empty, OutcomeSet.Certain, []);

    private static PolicyGraph Validate(params Node[] nodes) => ModelValidator.Validate(new(Sense.Minimize, [], [], [new(0, 1)], nodes));

    private static PolicyGraph Validate(Subproblem problem, double initial = 0, Sense sense = Sense.Minimize) =>
        ModelValidator.Validate(new(sense, ["s"], [initial], [new(0, 1)], [Leaf("a") with { Subproblem = problem }]));

    private static string Refusal(Func<PolicyGraph> validate) => Assert.Throws<ModelException>(validate).Message;
}
