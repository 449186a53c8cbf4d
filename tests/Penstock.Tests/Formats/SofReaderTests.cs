using Penstock.Modeling;
using static Penstock.Tests.Formats.JsonSamples;

namespace Penstock.Tests.Formats;

public class SofReaderTests
{
    private const string Bound = "{'function': {'type': 'Variable', 'name': 'bought'}, 'set': {'type': 'GreaterThan', 'lower': 0}},";

    [Fact]
    public void Reads_random_costs_vector_rows_and_scenarios()
    {
        PolicyGraph model = LoadSof(Shop);
        AssertOptimum(8, model);
        Assert.Empty(model.Warnings);
        Assert.Equal([2, 6, 5, 4], model.Nodes[0].Outcomes.Values);
        Assert.Equal(["caps[1]", "caps[2]"], model.Nodes[0].Subproblem.Rows.Select(row => row.Name));
        Assert.Equal([1, 0], model.ValidationScenarios[0].Select(step => step.Node));
        Assert.Equal([3, 7], model.ValidationScenarios[0][1].Outcome);
    }

    [Fact]
    public void Reads_the_first_version_and_shares_its_repeated_subproblems()
    {
        PolicyGraph model = LoadSof(Old);
        AssertOptimum(3, model);
        Assert.Same(model.Nodes[0].Subproblem, model.Nodes[1].Subproblem);
        Assert.Same(model.Nodes[0].Outcomes, model.Nodes[1].Outcomes);
        Assert.Equal([9], model.ValidationScenarios[0][0].Outcome);
    }

    [Theory]
    [InlineData("'major': 1, 'minor': 0", "'major': 0, 'minor': 3", 8)]
    [InlineData("{'stock': 1}", "{'stock': {'initial_value': 2}}", 10)]
    [InlineData("'root': {", "'root': {'name': 'r', /* as saved by other tools */ 'comment': [1,],", 8)]
    [InlineData("'variable_1': 'sold', 'variable_2': 'price'", "'variable_1': 'price', 'variable_2': 'sold'", 8)]
    [InlineData("'quadratic_terms': [", "'quadratic_terms': [{'variable_1': 'price', 'variable_2': 'price', 'coefficient': 1},", 8 + 13)]
    [InlineData("'quadratic_terms': [", "'quadratic_terms': [{'variable_1': 'price', 'variable_2': 'demand', 'coefficient': 1},", 8 + 16)]
    [InlineData("'affine_terms': [], 'constant': 0", "'affine_terms': [{'variable': 'demand', 'coefficient': 2}], 'constant': 1", 8 + 8)]
    [InlineData("'type': 'GreaterThan', 'lower': 0", "'type': 'Interval', 'lower': 0, 'upper': 0.5", 6.5)]
    [InlineData("'type': 'GreaterThan', 'lower': 0", "'type': 'Interval', 'lower': 0, 'upper': 'Infinity'", 8)]
    [InlineData("'type': 'GreaterThan', 'lower': 0", "'type': 'Parameter', 'value': 6", 4)]
    [InlineData("'type': 'Nonpositives'", "'type': 'Zeros'", 8, "'demand': 5", "'demand': 2")]
    [InlineData("'type': 'Nonnegatives', 'dimension': 2", "'type': 'HyperRectangle', 'lower': [0, 1], 'upper': [9, 9]", 6)]
    [InlineData("'out': 'left'", "'out': 'shelf'", 8)]
    [InlineData("'out': 'new'", "'out': 'old'", 5)]
    [InlineData("bought", "購入 \\ud83d\\ude00", 8)]
    public void Variations_have_the_optimum_found_by_hand(
        string old, string text, double optimum, string old2 = "shop", string text2 = "s") =>
        AssertOptimum(optimum, LoadSof(Shop.With(old, text).With(old2, text2)));

    [Fact]
    public void Constraints_on_one_variable_intersect()
    {
        string sets = Bound.Replace("'GreaterThan', 'lower': 0", "'ZeroOne'") + Bound.Replace("0}", "0.25}") + Bound.Replace("0}", "-3}");
        Assert.Equal(new Column("bought", 0.25, 1, IsInteger: true), LoadSof(Shop.With(Bound, sets)).Nodes[1].Subproblem.Columns[1]);
    }

    [Fact]
    public void A_bound_on_an_incoming_state_binds_the_stage_before()
    {
        const string Vector = "{'function': {'type': 'VectorOfVariables'";
        string shelf = Bound.Replace("bought", "shelf");
        AssertOptimum(4, LoadSof(Shop.With(Vector, shelf.Replace("0}", "7}") + Vector)));

        // Demand of 2.5 would earn 12.5 − 3, but whole units on the shelf cost 4.
        string whole = shelf.Replace("'GreaterThan', 'lower': 0", "'Integer'");
        string steady = Shop.With("'demand': 2", "'demand': 2.5").With("'demand': 5", "'demand': 2.5");
        AssertOptimum(9.5, LoadSof(steady));
        AssertOptimum(8.5, LoadSof(steady.With(Vector, whole + Vector)));
    }

    [Fact]
    public void A_square_counts_half_and_a_mixed_product_in_full()
    {
        static string Product(string a, string b, int q) => $"{{'variable_1': '{a}', 'variable_2': '{b}', 'coefficient': {q}}},";
        string terms = Product("sold", "sold", -4) + Product("left", "left", -6) + Product("sold", "left", -1);
        PolicyGraph model = LoadSof(Shop.With("'quadratic_terms': [", "'quadratic_terms': [" + terms));
        Assert.Equal([-2, -3, -1], model.Nodes[0].Subproblem.QuadraticTerms.Select(term => term.Coefficient));
    }

    [Theory]
    [InlineData("'minor': 0", "'minor': 7", "line 2, at $.version", "1.7 is not supported")]
    [InlineData("'name': 'shop'", "'discount': 0.9", "line 3, at $.discount", "could change the answer")]
    [InlineData("{'name': 'sold'}", "{'name': 'sold', 'ub': 1}", "$.subproblems.selling.subproblem.variables[2].ub", "unknown")]
    [InlineData("'lower': 0", "'lower': 0, 'lower': 1", "constraints[0].set.lower", "appears twice")]
    [InlineData("'demand': 2,", "'demand': 2, 'demand': 3,", "line 7, at $.nodes.sell.realizations[0].support.demand", "twice")]
    [InlineData("'demand': 2,", "", "$.nodes.sell.realizations[0]", "'demand' has no value")]
    [InlineData("'demand': 2,", "'Demand': 2,", "support.Demand", "not a random variable")]
    [InlineData("'demand': 2,", "'demand': 1e999,", "support.demand", "too large")]
    [InlineData("'demand': 2,", "'demand': NaN,", "line 7", "JSON has no NaN")]
    [InlineData("'demand': 2,", "'demand': '2',", "support.demand", "Give a number")]
    [InlineData("'demand': 2,", "'demand': 2", "line 7", "not valid JSON")]
    [InlineData("'probability': 0.5", "'probability': 0.4", "$.nodes.sell.realizations", "add up to 0.8")]
    [InlineData("{'sell': 1}", "{'se ll': 1}", "$.nodes.buy.successors['se ll']", "no node 'se ll'")]
    [InlineData("{'sell': 1}", "{'sell': -1}", "successors.sell", "probability from 0 to 1")]
    [InlineData("{'sell': 1}", "{'buy': 1}", "m.sof.json: ", "never left")]
    [InlineData("'subproblem': 'buying'", "'subproblem': 'selling'", "$.nodes.buy", "has no values")]
    [InlineData("'subproblem': 'buying'", "'subproblem': 'none'", "$.nodes.buy.subproblem", "no subproblem 'none'")]
    [InlineData("{'sense': 'max'", "{'sense': 'min'", "objective.sense", "opposite")]
    [InlineData("{'sense': 'max'", "{'sense': 'feasibility'", "objective.function", "would ignore")]
    [InlineData("'type': 'GreaterThan'", "'type': 'Semicontinuous'", "constraints[0].set", "'Semicontinuous' is not supported")]
    [InlineData("'type': 'Nonnegatives'", "'type': 'SOS1'", "constraints[0].set", "'SOS1' is not supported")]
    [InlineData("'type': 'Variable'", "'type': 'ScalarNonlinearFunction'", "constraints[0].function", "not supported")]
    [InlineData("'constant': 3", "'constant': null", "function.constant", "found null")]
    [InlineData("'dimension': 2", "'dimension': 3", "set.dimension", "Give 2")]
    [InlineData("'output_index': 1", "'output_index': 3", "terms[0].output_index", "from 1 to 2")]
    [InlineData("'variable': 'old'", "'variable': 'odd'", "terms[1].variable", "no variable 'odd'")]
    [InlineData("{'name': 'new'}", "{'name': 'old'}", "variables[1]", "two variables")]
    [InlineData("'in': 'shelf'", "'in': 'price'", "random_variables[1]", "already an incoming state")]
    [InlineData("{'stock': 1}", "{'store': 1}", "state_variables.stock", "no initial value")]
    [InlineData("'shop'", "'\\ud800'", "line 3", "half of a Unicode character")]
    [InlineData("{'node': 'buy'}", "{'node': 'sell'}", "$.validation_scenarios[0][0]", "has no value")]
    [InlineData(
        "{'type': 'Variable', 'name': 'bought'}",
        "{'type': 'ScalarQuadraticFunction', 'affine_terms': [], " +
            "'quadratic_terms': [{'variable_1': 'old', 'variable_2': 'new', 'coefficient': 1}]}",
        "quadratic_terms[0]",
        "makes the constraint quadratic")]
    public void Mistakes_are_refused_with_place_and_cause(string old, string text, string place, string cause) =>
        AssertRefused(() => LoadSof(Shop.With(old, text)), "m.sof.json", place, cause);

    [Theory]
    [InlineData("'from': 'a', 'to': 'b'", "'from': 'start', 'to': 'a'", "appears twice")]
    [InlineData("'name': 'start'", "'name': 'a'", "ambiguous")]
    [InlineData("'name': 'start'", "'name': 'start', 'successors': {}", "both")]
    public void Ambiguous_edges_are_refused(string old, string text, string cause) =>
        AssertRefused(() => LoadSof(Old.With(old, text)), cause);

    [Fact]
    public void Every_cut_short_file_says_so()
    {
        for (int length = 1; length < Shop.Length; length += 13)
            AssertRefused(() => LoadSof(Shop[..length]), "cut short");
        AssertRefused(() => LoadSof(" \n"), "empty");
    }

    [Fact]
    public void Deep_nesting_is_refused() => AssertRefused(() => LoadSof(new string('[', 100_000)), "nesting", "limit of 64");

    [Fact]
    public void Mutated_files_give_a_model_or_a_clear_error()
    {
        static void Load(string path) => Assert.NotEmpty(ModelFile.Load(path).Nodes);
        Assert.True(Fuzzer.Run(1000, Load, ("m.sof.json", Shop)) > 0);
        Assert.True(Fuzzer.Run(500, Load, ("m.sof.json", Old)) > 0);
    }
}
