using System.Globalization;
using System.Security.Cryptography;
using System.Text.Json.Nodes;
using Parquet;
using Penstock.Cli.Tables;
using Penstock.Tests.Cli;

namespace Penstock.Tests.Simulation;

public sealed class SimulateCommandTests() : PolicyCommandTests("simulate")
{
    [Fact]
    public void The_json_has_the_estimate_that_solve_printed()
    {
        Solve(Reservoirs.Valley(12));
        string solved = ToolSession.Run("solve", ModelPath, "--iterations", "20", "--simulations", "200", "--json").Output;
        string simulated = Run("--simulations", "200", "--json").Output;
        Assert.Equal(JsonNode.Parse(solved)["estimate"].ToJsonString(), JsonNode.Parse(simulated)["estimate"].ToJsonString());
    }

    [Fact]
    public void A_csv_has_every_figure_by_name_and_leaves_empty_what_a_node_lacks()
    {
        Solve(ToolSession.Newsvendor());
        File.WriteAllText(PathOf("history.csv"), "scenario;step;demand\n1987;2;12,5\n");

        string[] lines = File.ReadAllLines(Write(
            "out.csv", "--scenarios", PathOf("history.csv"), "--columns", "objective,demand", "--columns", "stock,so*,dual:s*"));

        Assert.Equal("path,scenario,step,node,objective,demand,stock,sold,dual:sold.upper", lines[0]);
        Assert.Equal(
            [[1, 1987, 1, 0, -40, null, 20, null, null], [1, 1987, 2, 1, 62.5, 12.5, 7.5, 12.5, 5]],
            lines[1..].Select(line =>
                Array.ConvertAll(line.Split(','), cell => Number(cell) is double x ? Math.Round(x, 6) : (double?)null)));
    }

    [Fact]
    public void A_csv_that_was_written_replays_the_same_paths()
    {
        Solve(Reservoirs.Markov());
        string paths = Write("paths.csv", "--simulations", "50");

        double Mean(params string[] options) => (double)JsonNode.Parse(Run([.. options, "--json"]).Output)["estimate"]["mean"];

        Assert.Equal(Mean("--simulations", "50"), Mean("--scenarios", paths), 1e-6);
    }

    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("@SUM(A1)", "'@SUM(A1)")]
    [InlineData(" -x", "' -x")]
    [InlineData("a;+b\t=c", "a;'+b\t'=c")]
    [InlineData("a-b=c", "a-b=c")]
    public void A_name_never_becomes_a_formula(string name, string cell) => Assert.Equal(cell, CsvSteps.AsText(name));

    [Fact]
    public void Names_and_labels_in_a_csv_are_text_and_numbers_keep_their_sign()
    {
        Solve(Reservoirs.Valley(1, name: "=cmd(\"a\",1)", inflow: "-in"));
        File.WriteAllText(PathOf("s.csv"), "scenario,'-in\n+x,-2\n");

        Assert.Equal(
            ["path,scenario,step,node,'-in,\"'=cmd(\"\"a\"\",1).in\"", "1,'+x,1,0,-2,200"],
            File.ReadAllLines(Write("out.csv", "--scenarios", PathOf("s.csv"), "--columns", "-in,*.in")));
    }

    [Fact]
    public async Task Parquet_holds_the_rows_of_the_csv_in_several_groups()
    {
        Solve(ToolSession.Newsvendor());
        string[] options = ["--simulations", "33000", "--columns", "sold"];
        double?[] expected = [.. File.ReadLines(Write("out.csv", options)).Skip(1).Select(line => Number(line.Split(',')[3]))];

        await using ParquetReader reader = await ParquetReader.CreateAsync(Write("out.parquet", options));
        List<double?> sold = [];
        for (int g = 0; g < reader.RowGroupCount; g++)
        {
            using ParquetRowGroupReader group = reader.OpenRowGroupReader(g);
            var cells = new double?[group.RowCount];
            await group.ReadAsync<double>(reader.Schema.DataFields[3], cells.AsMemory());
            sold.AddRange(cells);
        }

        Assert.Equal(["path", "step", "node", "sold"], reader.Schema.DataFields.Select(field => field.Name));
        Assert.Equal(2, reader.RowGroupCount);
        Assert.Equal(expected, sold);
    }

    [Fact]
    public void A_result_file_follows_the_validation_scenarios_and_keeps_the_place_of_one_that_fails()
    {
        Solve(Reservoirs.Valley(1));
        JsonNode model = JsonNode.Parse(File.ReadAllText(ModelPath));
        model["validation_scenarios"] = JsonNode.Parse(
            """[[{"node": "0", "support": {"inflow": -900}}], [{"node": "0", "support": {"inflow": -80}}]]""");
        File.WriteAllText(ModelPath, model.ToJsonString());
        SolveSaved();

        (int code, string output, string error) = Run("--out", PathOf("result.json"), "--json");

        JsonNode result = JsonNode.Parse(File.ReadAllText(PathOf("result.json"))), step = result["scenarios"][1][0];
        Assert.Equal((3, null, 1), (code, JsonNode.Parse(output)["estimate"], (int)JsonNode.Parse(output)["failures"][0]["path"]));
        Assert.Contains("Validation scenario 1, step 1: node '0' is infeasible", error);
        Assert.Equal(Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(ModelPath))), (string)result["problem_sha256_checksum"]);
        Assert.Equal([0, 1], result["scenarios"].AsArray().Select(path => path.AsArray().Count));
        Assert.Equal(["objective", "primal", "dual"], step.AsObject().Select(member => member.Key));
        Assert.Equal(
            ["volume.in", "inflow", "volume", "hydro", "spill", "thermal"],
            step["primal"].AsObject().Select(member => member.Key));
        Assert.Equal((1500, 30, 50), ((double)step["objective"], (double)step["primal"]["thermal"], (double)step["dual"]["demand"]));
    }

    [Fact]
    public void Misuse_gets_one_message_and_leaves_an_earlier_output_alone()
    {
        Solve(Reservoirs.Valley());
        string old = PathOf("old.csv");
        File.WriteAllText(old, "kept");
        (string Cause, string[] Options)[] faults =
        [
            ("one source", ["--simulations", "5", "--validation"]),
            ("no validation scenarios", ["--validation"]),
            ("which format", ["--out", PathOf("out.xlsx")]),
            ("overwrite an input", ["--out", ModelPath]),
            ("overwrite an input", ["--out", old, "--scenarios", old]),
            ("matches 'hydor'. The nearest are hydro", ["--out", old, "--columns", "hydor"]),
            ("Give --out too", ["--columns", "hydro"]),
            ("Give --scenarios too", ["--decimal", "comma"]),
        ];

        Assert.All(faults, fault =>
        {
            (int code, string output, string error) = Run(fault.Options);
            Assert.Equal((2, ""), (code, output));
            Assert.Contains(fault.Cause, error);
        });
        Assert.Equal("kept", File.ReadAllText(old));
    }

    private static double? Number(string cell) => cell == "" ? null : double.Parse(cell, CultureInfo.InvariantCulture);
}
