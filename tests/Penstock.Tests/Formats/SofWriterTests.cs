using System.Text.Json.Nodes;
using Penstock.Modeling;
using static Penstock.Tests.Formats.JsonSamples;

namespace Penstock.Tests.Formats;

public class SofWriterTests
{
    [Fact]
    public void Saved_models_keep_their_optimum_and_then_their_bytes()
    {
        foreach ((PolicyGraph model, double optimum) in new[] { (LoadSof(Shop), 8), (LoadSof(Old), 3), (LoadMsp(Problem, Lattice), 11.0) })
        {
            PolicyGraph again = LoadSof(Saved(model));
            AssertOptimum(optimum, again);
            Assert.Equal(
                model.ValidationScenarios.SelectMany(s => s).Select(s => s.Outcome),
                again.ValidationScenarios.SelectMany(s => s).Select(s => s.Outcome));
            Assert.Equal(Saved(again), Saved(LoadSof(Saved(again))));
        }
    }

    [Fact]
    public void Every_subproblem_lists_every_state()
    {
        JsonNode file = JsonNode.Parse(Saved(LoadMsp(Problem, Lattice)));
        Assert.All(
            file["subproblems"].AsObject(), entry => Assert.Equal(["x"], entry.Value["state_variables"].AsObject().Select(s => s.Key)));
    }

    [Fact]
    public void Clashing_names_parallel_arcs_and_two_random_factors_survive()
    {
        // Minimise a·b·x + a² + y with x ≥ 2, y whole and 2y ≥ 3: the outcomes cost 12 + 4 + 2 and 40 + 16 + 2.
        var problem = new Subproblem
        {
            Name = "",
            Columns = [new("", 2, double.PositiveInfinity), new("x1", double.NegativeInfinity, double.PositiveInfinity, IsInteger: true)],
            Rows = [new("", 3, double.PositiveInfinity), new("c1", double.NegativeInfinity, double.PositiveInfinity)],
            RandomNames = ["x1", ""],
            Terms =
            [
                new(Term.Objective, Operand.Column, 0, 1, 0, 1), new(Term.Objective, Operand.One, 0, 1, 0, 0),
                new(Term.Objective, Operand.Column, 1, 1), new(0, Operand.Column, 1, 2), new(1, Operand.Column, 0, 1),
            ],
        };
        var node = new Node("", problem, new OutcomeSet([0.5, 0.5], [2, 3, 4, 5], 2), []);
        var model = new PolicyGraph(Sense.Minimize, [], [], [new(0, 0.25), new(1, 0.5), new(0, 0.25)], [node, node])
        {
            ValidationScenarios = [[new(0, [6, 7])]],
        };
        PolicyGraph again = LoadSof(Saved(model));
        AssertOptimum(38, again);
        Assert.Equal([6, 7, 42], again.ValidationScenarios[0][0].Outcome);
    }

    [Fact]
    public void Quadratic_terms_keep_their_weight()
    {
        const string Terms = "{'variable_1': 'sold', 'variable_2': 'sold', 'coefficient': -4}, " +
            "{'variable_1': 'shelf', 'variable_2': 'shelf', 'coefficient': -4}, " +
            "{'variable_1': 'sold', 'variable_2': 'shelf', 'coefficient': 1},";
        PolicyGraph model = LoadSof(Shop.With("'quadratic_terms': [", "'quadratic_terms': [" + Terms));
        Assert.Equal(model.Nodes[0].Subproblem.QuadraticTerms, LoadSof(Saved(model)).Nodes[0].Subproblem.QuadraticTerms);
    }

    [Fact]
    public void Whatever_loads_can_be_saved_and_loaded_again()
    {
        static void RoundTrip(string path)
        {
            PolicyGraph model = ModelFile.Load(path);
            using var text = new MemoryStream();
            try
            {
                Penstock.Formats.Sof.SofWriter.Write(model, text);
            }
            catch (ModelException error) when (error.Message.Contains("too large to write", StringComparison.Ordinal))
            {
                return;
            }

            // A refusal here names another folder, so the fuzzer reports it.
            Assert.Equal(model.Nodes.Length, LoadSof(System.Text.Encoding.UTF8.GetString(text.ToArray())).Nodes.Length);
        }

        Fuzzer.Run(300, RoundTrip, ("m.sof.json", Shop));
        Fuzzer.Run(300, RoundTrip, ("m.problem.json", Problem), ("m.lattice.json", Lattice));
    }
}
