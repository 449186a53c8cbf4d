using System.Text.Json;
using static Penstock.Tests.Formats.JsonSamples;

namespace Penstock.Tests.Formats;

public class MspReaderTests
{
    [Fact]
    public void An_independent_lattice_is_one_node_a_stage_and_old_variables_are_carried()
    {
        PolicyGraph model = LoadMsp(Problem, Lattice);
        AssertOptimum(11, model);
        Assert.Equal([("0", 1), ("1", 2), ("2", 2)], model.Nodes.Select(node => (node.Name, node.Outcomes.Count)));
        Assert.Equal(["x"], model.StateNames);
        Assert.Empty(model.Warnings);
    }

    [Theory]
    [InlineData("{'MUL': 2}, {'ADD': [1.0]}", "{'ADD': 1}, {'MUL': 2}", 6 + 6)]
    [InlineData("{'MUL': 2}", "{'MUL': [{'ADD': 'd'}, {'ADD': 1}]}", 6 + 8)]
    [InlineData("[{'ADD': 'd'}, {'MUL': 2}", "[{'MUL': 'd'}, {'MUL': 2}", 11)]
    [InlineData("'obj': [1],", "'obj': ['d'],", 6 + 12)]
    [InlineData("'stage': 0, 'coefficient': [1.0]", "'stage': 0, 'coefficient': ['d']", 1 + 5)]
    [InlineData("'obj': [3.0], 'lb': [0], 'ub': [100]", "'obj': [0], 'lb': ['-inf'], 'ub': [{'ADD': 'd'}, {'MUL': 0.5}]", 3 + 5)]
    [InlineData("'lb': [0.0], 'ub': ['inf'], 'type': 'CONTINUOUS'", "'lb': [0], 'ub': [4.5], 'type': 'integer'", 4 + 3 + 5)]
    [InlineData("'lb': [0.0], 'ub': ['inf'], 'type': 'CONTINUOUS'", "'lb': ['-inf'], 'ub': ['inf'], 'type': 'BINARY'", 1 + 9 + 5)]
    [InlineData("'GEQ'", "'EQ'", 2 + 6 + 5)]
    [InlineData("'GEQ'", "'LEQ'", 5)]
    [InlineData("'rhs': ['d']", "'rhs': ['-inf']", 5)]
    public void Variations_have_the_optimum_found_by_hand(string old, string text, double optimum) =>
        AssertOptimum(optimum, LoadMsp(Problem.With(old, text), Lattice));

    [Fact]
    public void Maximising_mirrors_minimising() => AssertOptimum(
        -11, LoadMsp(Problem.With("false", "true").With("'obj': [", "'obj': [-"), Lattice));

    [Fact]
    public void Duplicate_nodes_become_one_outcome()
    {
        PolicyGraph model = LoadMsp(Problem, Lattice.With("{'d': 3}", "{'d': 1, 'unread': 7}"));
        Assert.Equal([1], model.Nodes[1].Outcomes.Probabilities);
    }

    [Theory]
    [InlineData("{'d': 1}", "{}", 10, "no value 'd'")]
    [InlineData("{'1': 0.5, '2': 0.5}", "{'1': 0.499, '2': 0.499}", 11, "rescaled")]
    [InlineData("{'1': 0.5, '2': 0.5}", "{'1': 1, '2': 0}", 9, "cannot be reached")]
    public void Oddities_of_a_lattice_are_warned_of(string old, string text, double optimum, string warning)
    {
        PolicyGraph model = LoadMsp(Problem, Lattice.With(old, text));
        AssertOptimum(optimum, model);
        Assert.Contains(warning, Assert.Single(model.Warnings), StringComparison.Ordinal);
    }

    [Fact]
    public void Merging_keeps_the_probability_of_every_history()
    {
        int merged = 0;
        for (int seed = 0; seed < 200; seed++)
        {
            // Few values and weights make equal lists, proportional columns and duplicates common.
            var random = new Random(seed);
            int width = random.Next(2, 5);
            int[][] values =
                [.. Enumerable.Range(0, 3).Select(t => Enumerable.Range(0, width).Select(_ => t == 0 ? 0 : random.Next(3)).ToArray())];
            double[][][] arcs = [.. Enumerable.Range(0, 2).Select(_ => RandomTransitions(width, random))];
            string lattice = JsonSerializer.Serialize(Enumerable.Range(0, 3 * width).ToDictionary(n => $"{n}", n => new
            {
                stage = n / width,
                state = new { d = values[n / width][n % width] },
                successors = Enumerable.Range(0, n < 2 * width ? width : 0)
                    .ToDictionary(j => $"{((n / width) + 1) * width + j}", j => arcs[n / width][n % width][j]),
            }));
            PolicyGraph model = LoadMsp(Problem, lattice);
            merged += model.Nodes.Length < 3 * width ? 1 : 0;

            double[,] difference = new double[3, 3];
            foreach (int i in Enumerable.Range(0, width))
                foreach (int j in Enumerable.Range(0, width))
                    foreach (int k in Enumerable.Range(0, width))
                        difference[values[1][j], values[2][k]] += arcs[0][i][j] * arcs[1][j][k] / width;
            foreach (Penstock.Modeling.Arc root in model.Roots)
                foreach ((int node, int first, double p) in Steps(model, root.Node))
                    foreach ((_, int second, double q) in Steps(model, node))
                        difference[first, second] -= root.Probability * p * q;
            Assert.All(difference.Cast<double>(), gap => Assert.Equal(0, gap, 1e-12));
        }

        Assert.True(merged > 100);
    }

    [Fact]
    public void Nodes_that_predecessors_weigh_differently_stay_apart()
    {
        PolicyGraph model = LoadMsp(Problem, Lattice.With("{'4': 0.5, '3': 0.5}", "{'4': 0.9, '3': 0.1}"));
        Assert.Equal(["0", "1:1", "1:2", "2:3", "2:4"], model.Nodes.Select(node => node.Name));
    }

    [Theory]
    [InlineData("'rhs': ['d']", "'rhs': ['e']", "line 9, at $.constraints[0].rhs[0]", "has a value 'e'")]
    [InlineData("'rhs': ['d']", "'rhs': ['inf']", "rhs", "no value can meet")]
    [InlineData("'rhs': ['d']", "'rhs': []", "rhs", "empty")]
    [InlineData("'rhs': ['d']", "'rhs': [1, 2]", "rhs[1]", "not a step")]
    [InlineData("{'MUL': 2}", "{'DIV': 2}", "lb[1]", "not a step")]
    [InlineData("{'MUL': 2}", "{'MUL': 'inf'}", "lb", "do not give a number")]
    [InlineData("'obj': [1],", "'obj': ['inf'],", "obj", "cannot be infinite")]
    [InlineData("'GEQ'", "'NEQ'", "type", "\"EQ\"")]
    [InlineData("'CONTINUOUS'", "'SEMI'", "type", "\"BINARY\"")]
    [InlineData("'stage': 2", "'stage': 3", "variables[2].stage", "no stage 3")]
    [InlineData("'x', 'stage': 1", "'x', 'stage': 0", "variables[1]", "two variables")]
    [InlineData("'x', 'stage': 0, 'co", "'y', 'stage': 0, 'co", "lhs[1]", "no variable 'y'")]
    [InlineData("'maximize': false,", "", "$", "\"maximize\" is missing")]
    [InlineData("MSMLP 1.1", "MSMLP 2.0", "version", "not supported")]
    public void Mistakes_in_the_problem_are_refused(string old, string text, string place, string cause) =>
        AssertRefused(() => LoadMsp(Problem.With(old, text), Lattice), "m.problem.json", place, cause);

    [Theory]
    [InlineData("'2': 0.5}", "'7': 0.5}", "line 2, at $['0'].successors['7']", "no node '7'")]
    [InlineData("'2': 0.5}", "'1': 0.5}", "successors['1']", "twice")]
    [InlineData("'2': 0.5}", "'2': 0.4}", "successors", "add up to 0.9")]
    [InlineData("'2': 0.5}", "'2': -0.5}", "successors", "probability -0.5")]
    [InlineData("'2': 0.5}", "'4': 0.5}", "$['0']", "next stage")]
    [InlineData("{'3': 0.5, '4': 0.5}", "{}", "line 4", "leads nowhere")]
    [InlineData("'4': {", "'3': {", "line 6", "twice")]
    [InlineData("{'d': 2}", "{'d': '2'}", "state.d", "finite number")]
    [InlineData("'stage': 0,", "'stage': 0, 'probability': 1,", "probability", "unknown")]
    [InlineData("'stage': 0,", "'stage': 2000000000,", "stage", "whole number")]
    [InlineData("{}}\n}", "{}}", "line 6", "cut short")]
    [InlineData("{}}\n}", "{}}\n}{", "line 7", "not valid JSON")]
    public void Mistakes_in_the_lattice_are_refused(string old, string text, string place, string cause) =>
        AssertRefused(() => LoadMsp(Problem, Lattice.With(old, text)), "m.lattice.json", place, cause);

    [Fact]
    public void Endless_steps_are_refused() => AssertRefused(
        () => LoadMsp(Problem.With("{'MUL': 2},", string.Concat(Enumerable.Repeat("{'ADD': 'd'},", 2000))), Lattice), "limit of 1,000");

    [Fact]
    public void Mutated_files_give_a_model_or_a_clear_error() => Assert.True(
        Fuzzer.Run(
            1500, path => Assert.NotEmpty(ModelFile.Load(path).Nodes), ("m.problem.json", Problem), ("m.lattice.json", Lattice)) > 0);

    private static double[][] RandomTransitions(int width, Random random)
    {
        double[][] kinds = [.. Enumerable.Range(0, random.Next(1, 4)).Select(_ =>
        {
            double[] weights = [.. Enumerable.Range(0, width).Select(_ => (double)random.Next(3))];
            weights[random.Next(width)] = 2;
            return Array.ConvertAll(weights, weight => weight / weights.Sum());
        })];
        return random.GetItems(kinds, width);
    }

    private static IEnumerable<(int Node, int Value, double Probability)> Steps(PolicyGraph model, int node) =>
        from arc in model.Nodes[node].Successors
        let outcomes = model.Nodes[arc.Node].Outcomes
        from k in Enumerable.Range(0, outcomes.Count)
        select (arc.Node, (int)outcomes.Values[k], arc.Probability * outcomes.Probabilities[k]);
}
