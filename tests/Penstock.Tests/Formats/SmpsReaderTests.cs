using System.IO.Compression;
using System.Text;
using Penstock.Modeling;
using static Penstock.Tests.Formats.MpsReaderTests;
using static Penstock.Tests.Formats.SmpsSamples;

namespace Penstock.Tests.Formats;

public sealed class SmpsReaderTests
{
    [Theory]
    [InlineData("", 4)]
    [InlineData("BLOCKS DISCRETE", 4)]
    [InlineData(Demand, 5)]
    [InlineData("indep discrete\n\tb\tDEM\t2\t.75\n* a comment\n rhs DEM 6D0 .25", 5)]
    [InlineData("INDEP DISCRETE ADD\n RHS DEM -2 0.75\n RHS DEM 2 0.25", 5)]
    [InlineData("INDEP DISCRETE MULTIPLY\n RHS DEM 0.5 0.75\n RHS DEM 1.5 0.25", 5)]
    [InlineData("INDEP DISCRETE\n RHS DEM 1 0.75\n RHS DEM 3 0.25\nINDEP DISCRETE MULTIPLY\n RHS DEM 2 1", 5)]
    [InlineData("INDEP DISCRETE\n Y COST 0.2 0.5\n Y COST 1 0.5", 0.6 * 4)]
    [InlineData("INDEP DISCRETE\n X DEM 1 0.25\n X DEM 2 0.75", 2 + (0.25 * 3 * 2))]
    [InlineData("INDEP DISCRETE\n RHS COST -10 0.5\n RHS COST -20 0.5", 4 + 15)]
    [InlineData("INDEP DISCRETE\n LO BND Y 0 0.5\n LO BND Y 2 0.5", 4 + (0.5 * 3 * 2))]
    [InlineData("INDEP DISCRETE\n FX BND Y 1 P2 0.5\n FX BND Y 2 P2 0.5", 3 + (3 * 1.5))]
    [InlineData("INDEP DISCRETE\n UP X 1 0.5\n UP X 3 0.5", (10 + 6) / 2)]
    [InlineData("INDEP DISCRETE\n X COST -1 1\n RANGES DEM -1 0.5\n RANGES DEM 3 0.5", -5)]
    [InlineData("INDEP DISCRETE\n X COST -1 1\n RNG DEM 2 1\n RHS DEM 3 0.5\n RHS DEM 7 0.5", -5 + (0.5 * 3 * 2))]
    [InlineData("BLOCKS DISCRETE\n BL K P2 0.5\n RHS DEM 6\n Y COST 0.5\n BL K P2 0.5\n RHS DEM 2", 0.5 * 4)]
    [InlineData("BLOCKS DISCRETE ADD\n BL K P2 0.5\n RHS DEM 2\n Y COST -2.5\n BL K P2 0.5\n RHS DEM -2", 0.5 * 4)]
    [InlineData("BLOCKS DISCRETE\n BL K P2 0.5\n BL K P2 0.5\n LO BND Y 2", 4 + (0.5 * 3 * 2))]
    [InlineData("SCENARIOS\n SC A ROOT 0.75 P1\n RHS DEM 2\n SC B A 0.25 P2\n RHS CAP 10 DEM 6", 5)]
    [InlineData("SCENARIOS DISCRETE ADD\n SC A ROOT 0.75 P2\n RHS DEM -2\n SC B A 0.25 P2\n RHS DEM 2", 5)]
    [InlineData("SCENARIOS DISCRETE MULTIPLY\n SC A ROOT 0.75 P2\n RHS DEM 0.5\n SC B A 0.25 P2\n RHS DEM 1.5", 5)]
    public void Each_kind_of_random_data_gives_the_optimum_worked_by_hand(string sections, double optimum)
    {
        Assert.Equal(optimum, Optimum(Load(sections)), 9);
        Assert.Equal(optimum, Optimum(Load(sections, time: ExplicitTime)), 9);
        Assert.Empty(Load(sections).Warnings);
    }

    [Theory]
    [InlineData("INDEP DISCRETE\n X COST 0.25 0.5\n X COST 7.75 0.5", (1 + 12) / 2.0)]
    [InlineData("INDEP DISCRETE\n X COST 0.25 P2 0.5\n X COST 7.75 P2 0.5", 12)]
    [InlineData("SCENARIOS\n SC A ROOT 0.5 P2\n X COST 0.25\n SC B A 0.5 P2\n X COST 7.75", 12)]
    [InlineData("INDEP DISCRETE\n RHS DEM 2 P1 0.75\n RHS DEM 6 P1 0.25", 3)]
    [InlineData("SCENARIOS\n SC A ROOT 0.75 P1\n RHS DEM 2\n SC B ROOT 0.25 P1\n RHS DEM 6", 5)]
    [InlineData("SCENARIOS\n SC A ROOT 0.5 P1\n RHS CAP 1\n SC B ROOT 0.5 P1\n RHS CAP 3", (10 + 6) / 2)]
    public void The_period_says_when_a_value_becomes_known(string sections, double optimum) =>
        Assert.Equal(optimum, Optimum(Load(sections)), 9);

    [Fact]
    public void The_sign_of_a_random_range_picks_the_side_of_an_equation()
    {
        // X + Y lies in [3, 4] or in [4, 6].
        string core = Core.Replace("G DEM", "E DEM", StringComparison.Ordinal);
        Assert.Equal(3 + (0.25 * 3), Optimum(Load("INDEP DISCRETE\n RANGE DEM -1 0.75\n RANGE DEM 2 0.25", core)), 9);
    }

    [Fact]
    public void The_sense_and_the_constant_of_the_core_are_kept()
    {
        string core = Core.Replace("ROWS", "OBJSENSE MAX\nROWS", StringComparison.Ordinal)
            .Replace("COST ", "COST -", StringComparison.Ordinal)
            .Replace("ENDATA", " B COST -100\nENDATA", StringComparison.Ordinal);
        Assert.Equal(100 - 5, Optimum(Load(Demand, core)), 9);
    }

    [Fact]
    public void Scenarios_form_a_tree_that_shares_subproblems_and_merges_leaves()
    {
        PolicyGraph model = Load(Tree, LongCore, LongTime);
        Assert.Equal(["P1", "P2:A", "P2:C", "P2:D", "P3:A", "P3:C", "P3:D"], model.Nodes.Select(node => node.Name));
        Assert.Equal(3, model.Nodes.Select(node => node.Subproblem).Distinct().Count());
        Assert.Equal([0.5, 0.5], model.Nodes[4].Outcomes.Probabilities);
        Assert.Equal(["X", "Y"], model.StateNames);
        Assert.Equal(7.5, Optimum(model), 9);
    }

    [Fact]
    public void Independent_factors_multiply_within_their_stage()
    {
        PolicyGraph model = Load(
            "INDEP DISCRETE\n RHS LIM 1 0.5\n RHS DEM 2 0.25\n RHS LIM 2 0.5\n RHS DEM 3 0.75\n Z COST 4 0.5\n Z COST 6 0.5",
            LongCore,
            LongTime);
        Assert.Equal([1, 2, 4], model.Nodes.Select(node => node.Outcomes.Count));
        Assert.Equal([2, 4, 2, 6, 3, 4, 3, 6], model.Nodes[2].Outcomes.Values);
        Assert.Equal([0.125, 0.125, 0.375, 0.375], model.Nodes[2].Outcomes.Probabilities);
    }

    [Fact]
    public void Rounded_probabilities_are_rescaled_with_a_warning()
    {
        PolicyGraph model = Load("INDEP DISCRETE\n RHS DEM 2 0.7425\n RHS DEM 6 0.2475");
        Assert.Equal(5, Optimum(model), 9);
        Assert.Contains("sum to 0.99.", Assert.Single(model.Warnings));
    }

    [Theory]
    [InlineData("INDEP NORMAL\n RHS DEM 10 P2 4", 10, 4)]
    [InlineData("INDEP NORMAL ADD\n RHS DEM 0 9", 4, 9)]
    [InlineData("INDEP UNIFORM\n RHS DEM 2 8", 5, 3)]
    public void Continuous_distributions_are_sampled_with_their_mean_and_variance(string sections, double mean, double variance)
    {
        PolicyGraph model = Load(sections);
        double[] draws = model.Nodes[1].Outcomes.Values;
        Assert.Equal(1000, draws.Length);
        Assert.Equal(mean, draws.Average(), 0.01);
        Assert.Equal(variance, draws.Average(draw => (draw - mean) * (draw - mean)), 0.02 * variance);
        Assert.Contains("for the sample", Assert.Single(model.Warnings));
        Assert.Contains("--samples", model.Warnings[0]);
    }

    [Fact]
    public void Samples_are_stratified_independent_and_repeatable()
    {
        const string Two = "INDEP UNIFORM\n RHS DEM 0 400\n Y COST 0 400";
        double[] Draw(long seed) => Load(Two, options: new() { Samples = 400, Seed = seed }).Nodes[1].Outcomes.Values;
        double[][] pairs = [.. Draw(1).Chunk(2)];
        Assert.Equal(Enumerable.Range(0, 400), pairs.Select(pair => (int)pair[0]).Order());
        Assert.Equal(Enumerable.Range(0, 400), pairs.Select(pair => (int)pair[1]).Order());
        Assert.InRange(pairs.Count(pair => pair[0] < 200 && pair[1] < 200), 80, 120);
        Assert.Equal(Draw(1), Draw(1));
        Assert.NotEqual(Draw(1), Draw(2));
    }

    [Fact]
    public void Only_a_support_larger_than_the_sample_is_sampled()
    {
        const string Six = Demand + "\n Y COST 1 0.5\n Y COST 9 0\n Y COST 2 0.5";
        Assert.Empty(Load(Six, options: new() { Samples = 6 }).Warnings);
        double[][] drawn = [.. Load(Six, options: new() { Samples = 4 }).Nodes[1].Outcomes.Values.Chunk(2)];
        Assert.Equal([2, 2, 2, 6], drawn.Select(pair => pair[0]).Order());
        Assert.Equal([1, 1, 2, 2], drawn.Select(pair => pair[1]).Order());

        PolicyGraph tree = Load(Tree, LongCore, LongTime, new() { Samples = 1 });
        Assert.All(tree.Nodes, node => Assert.Equal(1, node.Outcomes.Count));
        Assert.Contains("'P3:A' has 2 outcomes", Assert.Single(tree.Warnings));
    }

    [Theory]
    [InlineData(250, 100_000)]
    [InlineData(500, 1_000)]
    public void A_support_is_listed_up_to_the_limit(int costs, int outcomes)
    {
        static string Lines(string entry, int count) =>
            string.Concat(Enumerable.Range(0, count).Select(value => FormattableString.Invariant($"\n {entry} {value} {1.0 / count}")));
        Assert.Equal(outcomes, Load("INDEP DISCRETE" + Lines("RHS DEM", 400) + Lines("Y COST", costs)).Nodes[1].Outcomes.Count);
    }

    [Fact]
    public void A_sample_too_large_to_hold_is_refused_before_it_is_drawn() => Assert.Contains(
        "limit",
        Assert.Throws<ModelException>(() => Load("INDEP NORMAL\n RHS DEM 0 1", options: new() { Samples = int.MaxValue })).Message);

    [Theory]
    [InlineData("INDEP DISCRETE\n RHS DEM 2 0.5\n RHS DEM 6 0.25", 3, "sum to 0.75")]
    [InlineData("INDEP DISCRETE\n RHS DEM 2 -0.5", 3, "not a probability")]
    [InlineData("INDEP DISCRETE\n RHS DEM 2", 3, "too few")]
    [InlineData("INDEP DISCRETE\n W DEM 2 1", 3, "no column, RHS set or RANGES set 'W'")]
    [InlineData("INDEP DISCRETE\n RHS DEM 2 P3 1", 3, "no period 'P3'")]
    [InlineData("INDEP DISCRETE\n RHS CAP 2 P2 1", 3, "needed in the period 'P1'")]
    [InlineData("INDEP DISCRETE\n Y COST 2 P1 1", 3, "SCENARIOS")]
    [InlineData("INDEP DISCRETE\n Y CAP 2 1", 3, "later period")]
    [InlineData("INDEP DISCRETE\n BV BND Y 1 1", 3, "cannot be random")]
    [InlineData("INDEP DISCRETE ADD\n UP BND Y 1 1", 3, "infinite in some outcomes")]
    [InlineData("INDEP NORMAL\n RHS DEM 2 -1", 3, "variance")]
    [InlineData("INDEP NORMAL\n RHS DEM 2 1\n RHS DEM 2 1", 4, "already has a distribution")]
    [InlineData("INDEP UNIFORM\n RHS DEM 2 1", 3, "ends before")]
    [InlineData("INDEP GAMMA", 2, "not supported")]
    [InlineData("BLOCKS LINTR", 2, "not supported")]
    [InlineData("CHANCE\n G RHS DEM 0.9", 2, "not supported")]
    [InlineData("BLOCKS DISCRETE\n RHS DEM 2", 3, "no block")]
    [InlineData("BLOCKS DISCRETE\n BL K P2 1\n RHS DEM 2 DEM 3", 4, "listed twice")]
    [InlineData(Demand + "\nBLOCKS DISCRETE\n BL K P2 1\n RHS DEM 2", 7, "already has a distribution")]
    [InlineData(Demand + "\nSCENARIOS\n SC A ROOT 1 P2", 6, "cannot be combined")]
    [InlineData("SCENARIOS\n SC A B 1 P2", 3, "no scenario 'B'")]
    [InlineData("SCENARIOS\n SC A ROOT 0.5 P2\n SC A ROOT 0.5 P2", 4, "declared twice")]
    [InlineData("SCENARIOS\n SC A ROOT 1 P2\n RHS CAP 3", 4, "still equals its parent")]
    public void A_faulty_stoch_file_is_refused_with_its_line(string sections, int line, string cause)
    {
        string message = Assert.Throws<ModelException>(() => Load(sections)).Message;
        Assert.Contains($"m.sto, line {line}: ", message);
        Assert.Contains(cause, message);
    }

    [Theory]
    [InlineData(Time, "ENDATA\n", "", "m.tim, line 4: the file ends without ENDATA")]
    [InlineData(Time, "X CAP P1\n Y DEM", "Y DEM P1\n X CAP", "m.tim, line 4: in the core file, the first column of 'P2' comes before")]
    [InlineData(Time, "P2", "P1", "m.tim, line 4: the period 'P1' is declared twice")]
    [InlineData(Time, " X CAP P1\n", "", "m.tim, line 3: the column 'X' belongs to no period")]
    [InlineData(ExplicitTime, " CAP P1\n", "", "the row 'CAP' belongs to no period")]
    [InlineData(ExplicitTime, "X P1", "X P2", "m.cor, line 7: the row 'CAP' of the period 'P1' uses the column 'X'")]
    public void A_faulty_time_file_is_refused(string time, string from, string to, string message) => Assert.Contains(
        message,
        Assert.Throws<ModelException>(() => Load(Demand, time: time.Replace(from, to, StringComparison.Ordinal))).Message);

    [Theory]
    [InlineData(" N COST\n L CAP\n G DEM")]
    [InlineData(" L CAP\n N COST\n G DEM")]
    [InlineData(" L CAP\n G DEM\n N COST")]
    public void The_objective_may_open_the_first_period_wherever_it_lies(string rows)
    {
        string core = Core.Replace(" N COST\n L CAP\n G DEM", rows, StringComparison.Ordinal);
        PolicyGraph model = Load(Demand, core, Time.Replace("CAP", "COST", StringComparison.Ordinal));
        Assert.Equal(["CAP", "DEM"], model.Nodes.Select(node => Assert.Single(node.Subproblem.Rows).Name));
    }

    [Theory]
    [InlineData("M.COR", "m.Time", "M.STOCH")]
    [InlineData("m.core.gz", "m.tim", "m.sce.GZ")]
    [InlineData("m.v2.mps", "m.v2.tim.gz", "m.v2.sto")]
    public void Siblings_are_found_from_any_of_the_three(string core, string time, string stoch)
    {
        using var folder = new ScratchFolder();
        string[] paths = [Write(core, Core), Write(time, Time), Write(stoch, Stoch(Demand))];
        Assert.All(paths, path => Assert.Equal(2, ModelFile.Load(path).Nodes[1].Outcomes.Count));

        string Write(string name, string text)
        {
            using FileStream file = File.Create(folder.PathOf(name));
            using Stream stream =
                name.EndsWith("gz", StringComparison.OrdinalIgnoreCase) ? new GZipStream(file, CompressionMode.Compress) : file;
            stream.Write(Encoding.UTF8.GetBytes(text));
            return file.Name;
        }
    }

    [Fact]
    public void A_missing_or_ambiguous_sibling_is_an_error()
    {
        using var folder = new ScratchFolder();
        string Refusal() => Assert.Throws<ModelException>(() => ModelFile.Load(folder.PathOf("m.cor"))).Message;
        Assert.Contains("no such file", Refusal());
        folder.Write("m.cor", Core);
        Assert.Contains("no time file", Refusal());
        folder.Write("m.tim", Time);
        Assert.Contains("no stoch file", Refusal());
        folder.Write("m.sto", Stoch(Demand));
        folder.Write("m.stoch", Stoch(Demand));
        Assert.Contains("m.sto or m.stoch", Refusal());
    }

    [Theory]
    [InlineData(Core, ExplicitTime, Demand + "\n FX BND Y 1 1\nINDEP NORMAL ADD\n RHS DEM 0 1\nINDEP UNIFORM\n RANGES DEM 1 P1 2")]
    [InlineData(LongCore, LongTime,
        "BLOCKS DISCRETE MULTIPLY\n BL K P2 0.5\n RHS LIM 2 DEM 3\n BL K P2 0.5\n X COST 2\n BL J P1 1\n UP BND X 2")]
    [InlineData(LongCore, LongTime, Tree + "\n X COST 2\n Z DEM 2\n LO BND Y 1")]
    public void Damaged_files_give_a_model_or_a_clear_error(string core, string time, string sections)
    {
        static void Read(string path) => Assert.All(
            ModelFile.Load(path, new() { Samples = 3 }).Nodes.SelectMany(node => node.Subproblem.Terms),
            (Term term) => Assert.True(double.IsFinite(term.Coefficient)));
        Assert.True(Fuzzer.Run(600, Read, ("m.cor", core), ("m.tim", time), ("m.sto", Stoch(sections))) > 30);
    }
}
