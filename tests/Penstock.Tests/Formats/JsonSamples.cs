namespace Penstock.Tests.Formats;

/// <summary>Small models in the JSON formats whose optima follow by hand, and the means to vary and load them.</summary>
internal static class JsonSamples
{
    /// <summary>
    /// One unit is in stock and more cost 2. Then demand is 2 at price 6, or 5 at price 4, with equal odds. The second unit earns 5
    /// on average and further ones 2, so the best profit is 10 − 2 = 8.
    /// </summary>
    public const string Shop = """
        {
          "version": {"major": 1, "minor": 0},
          "name": "shop",
          "root": {"state_variables": {"stock": 1}, "successors": {"buy": 1}},
          "nodes": {
            "sell": {"subproblem": "selling", "realizations": [
              {"probability": 0.5, "support": {"demand": 2, "price": 6}},
              {"probability": 0.5, "support": {"price": 4, "demand": 5}}
            ]},
            "buy": {"subproblem": "buying", "successors": {"sell": 1}}
          },
          "subproblems": {
            "buying": {
              "state_variables": {"stock": {"in": "old", "out": "new"}},
              "subproblem": {
                "version": {"major": 1, "minor": 2},
                "variables": [{"name": "old"}, {"name": "new"}, {"name": "bought"}],
                "objective": {"sense": "max", "function":
                  {"type": "ScalarAffineFunction", "terms": [{"variable": "bought", "coefficient": -2}], "constant": 0}},
                "constraints": [
                  {"function": {"type": "Variable", "name": "bought"}, "set": {"type": "GreaterThan", "lower": 0}},
                  {"name": "balance", "set": {"type": "EqualTo", "value": 3}, "function": {"type": "ScalarAffineFunction", "constant": 3,
                    "terms": [{"variable": "new", "coefficient": 1}, {"variable": "old", "coefficient": -1},
                      {"variable": "bought", "coefficient": -1}]}}
                ]
              }
            },
            "selling": {
              "state_variables": {"stock": {"in": "shelf", "out": "left"}},
              "random_variables": ["demand", "price"],
              "subproblem": {
                "version": {"major": 1, "minor": 2},
                "variables": [{"name": "shelf"}, {"name": "left"}, {"name": "sold"}, {"name": "demand"}, {"name": "price"}],
                "objective": {"function": {"type": "ScalarQuadraticFunction", "affine_terms": [], "constant": 0,
                  "quadratic_terms": [{"variable_1": "sold", "variable_2": "price", "coefficient": 1}]}, "sense": "max"},
                "constraints": [
                  {"function": {"type": "VectorOfVariables", "variables": ["sold", "left"]},
                    "set": {"type": "Nonnegatives", "dimension": 2}},
                  {"name": "caps", "set": {"type": "Nonpositives", "dimension": 2},
                    "function": {"type": "VectorAffineFunction", "constants": [0, 0], "terms": [
                      {"output_index": 1, "scalar_term": {"variable": "sold", "coefficient": 1}},
                      {"output_index": 2, "scalar_term": {"variable": "sold", "coefficient": 1}},
                      {"output_index": 2, "scalar_term": {"variable": "left", "coefficient": 1}},
                      {"output_index": 1, "scalar_term": {"variable": "demand", "coefficient": -1}},
                      {"output_index": 2, "scalar_term": {"variable": "shelf", "coefficient": -1}}]}}
                ]
              }
            }
          },
          "validation_scenarios": [[{"node": "buy"}, {"node": "sell", "support": {"price": 7, "demand": 3}}]]
        }
        """;

    /// <summary>Version 0.1 with MathOptFormat 0.4. Each of two stages pays for a level of at least 1 or 3: 2 + 0.5 × 2 = 3.</summary>
    public const string Old = $$$"""
        {
          "version": {"major": 0, "minor": 1},
          "root": {"name": "start", "state_variables": {"level": {"initial_value": 0}} },
          "edges": [{"from": "start", "to": "a", "probability": 1}, {"from": "a", "to": "b", "probability": 0.5}],
          "nodes": {"a": {{{OldNode}}}, "b": {{{OldNode}}} },
          "test_scenarios": [{"probability": 1, "scenario": [{"node": "a", "support": {"need": 9}}]}]
        }
        """;

    /// <summary>
    /// Capacity costs 1 in stage 0 and is next used in stage 2, where a shortfall from demand 2 or 6 costs 3. A unit up to 6 saves at
    /// least 1.5, so stage 0 costs 6. Stage 1 pays for 2 × d + 1 with d of 1 or 3, which is 5 on average. The optimum is 11.
    /// </summary>
    public const string Problem = """
        {
          "version": "MSMLP 1.1", "name": "plant", "maximize": false,
          "variables": [
            {"name": "x", "stage": 0, "obj": [1.0], "lb": [0.0], "ub": ["inf"], "type": "CONTINUOUS"},
            {"name": "x", "stage": 1, "obj": [1], "lb": [{"ADD": "d"}, {"MUL": 2}, {"ADD": [1.0]}], "ub": ["inf"], "type": "CONTINUOUS"},
            {"name": "short", "stage": 2, "obj": [3.0], "lb": [0], "ub": [100], "type": "CONTINUOUS"}
          ],
          "constraints": [
            {"name": "meet", "type": "GEQ", "rhs": ["d"], "lhs": [
              {"name": "short", "stage": 2, "coefficient": [1]},
              {"name": "x", "stage": 0, "coefficient": [1.0]}]}
          ]
        }
        """;

    public const string Lattice = """
        {
          "0": {"stage": 0, "state": {}, "successors": {"1": 0.5, "2": 0.5}},
          "3": {"stage": 2, "state": {"d": 2}, "successors": {}},
          "1": {"stage": 1, "state": {"d": 1}, "successors": {"3": 0.5, "4": 0.5}},
          "2": {"stage": 1, "state": {"d": 3}, "successors": {"4": 0.5, "3": 0.5}},
          "4": {"stage": 2, "state": {"d": 6}, "successors": {}}
        }
        """;

    private const string OldNode = """
        {
          "state_variables": {"level": {"in": "before", "out": "after"}},
          "random_variables": ["need"],
          "realizations": [{"probability": 0.5, "support": {"need": 1}}, {"probability": 0.5, "support": {"need": 3}}],
          "subproblem": {
            "version": {"major": 0, "minor": 4},
            "variables": [{"name": "before"}, {"name": "after"}, {"name": "need"}],
            "objective": {"sense": "min", "function": {"head": "SingleVariable", "variable": "after"}},
            "constraints": [{"set": {"head": "GreaterThan", "lower": 0}, "function": {"head": "ScalarAffineFunction", "constant": 0,
              "terms": [{"variable": "after", "coefficient": 1}, {"variable": "need", "coefficient": -1}]}}]
          }
        }
        """;

    /// <summary>Replaces text that must be there. Apostrophes stand for quotes.</summary>
    public static string With(this string text, string old, string replacement)
    {
        Assert.Contains(old.Replace('\'', '"'), text, StringComparison.Ordinal);
        return text.Replace(old.Replace('\'', '"'), replacement.Replace('\'', '"'), StringComparison.Ordinal);
    }

    public static PolicyGraph LoadSof(string text, LoadOptions options = null)
    {
        using var folder = new ScratchFolder();
        return ModelFile.Load(folder.Write("m.sof.json", text), options);
    }

    public static PolicyGraph LoadMsp(string problem, string lattice, LoadOptions options = null)
    {
        using var folder = new ScratchFolder();
        folder.Write("m.lattice.json", lattice);
        return ModelFile.Load(folder.Write("m.problem.json", problem), options);
    }

    public static string Saved(PolicyGraph model)
    {
        using var folder = new ScratchFolder();
        ModelFile.Save(model, folder.PathOf("m.json"));
        return File.ReadAllText(folder.PathOf("m.json"));
    }

    public static void AssertOptimum(double expected, PolicyGraph model) =>
        Assert.Equal(expected, Optimum(model), 1e-7 * (1 + Math.Abs(expected)));

    public static double Optimum(PolicyGraph model) => (double)Sddp.Train(model, new() { Method = Method.Extensive }).Bound;

    public static void AssertRefused(Func<object> load, params string[] parts)
    {
        string message = Assert.Throws<ModelException>(load).Message;
        Assert.All(parts, part => Assert.Contains(part, message, StringComparison.Ordinal));
    }
}
