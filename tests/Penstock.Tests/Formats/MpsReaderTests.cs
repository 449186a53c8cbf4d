using System.Globalization;
using System.Text;
using Penstock.Formats.Mps;
using Penstock.Modeling;

namespace Penstock.Tests.Formats;

public sealed class MpsReaderTests : IDisposable
{
    private const double Inf = double.PositiveInfinity;

    // Minimise 7 + x + 2y with x + y >= 4 and x <= 3: x = 3, y = 1, worth 12.
    private const string Plain = """
        NAME plain
        ROWS
         G need
         N cost
        COLUMNS
         x cost 1 need 1
         y cost 2 need 1
        RHS
         b need 4 cost -7
        BOUNDS
         UP bnd x 3
        ENDATA

        """;

    private const string Fixed = """
        NAME          FIXED   and some prose
        ROWS
         G  MY NEED
         N  65
        COLUMNS
            X 1       65                  1.   MY NEED             1.
            X 2       65                  2.                                    00000007
                      MY NEED             1.
        RHS
                      MY NEED             4.   65                 -7.
        BOUNDS
         UP BND 1     X 1                 3.
        ENDATA

        """;

    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("\n", "\n")]
    [InlineData("\n", "\r\n")]
    [InlineData("\n", "\r")]
    [InlineData("\n", "  \n\n* a comment\n   * another\n")]
    [InlineData("\n", "\n ")]
    [InlineData("\n ", "\n")]
    [InlineData(" ", "\t")]
    [InlineData(" ", "\u00a0")]
    [InlineData("NAME plain\n", "")]
    [InlineData("ROWS\n G", "rows\n g")]
    [InlineData("UP bnd", "up")]
    [InlineData(" b need", " need")]
    [InlineData(" b need", "RHS need")]
    [InlineData("need 4", "need 0.4D+01")]
    [InlineData("need 4", "need 0.4+001")]
    [InlineData("-7", "\u22127")]
    [InlineData("x 3", "x 3 $ the most")]
    [InlineData("y", "$y")]
    [InlineData("ENDATA\n", "endata\u001a")]
    [InlineData(" x cost 1 need 1\n y cost 2 need 1", " x cost 1\n y cost 2 need 1\n x need 1")]
    [InlineData("BOUNDS", " again cost -7 need 4\nBOUNDS")]
    public void Layout_does_not_change_the_model(string from, string to)
    {
        PolicyGraph model = Load(Plain.Replace(from, to, StringComparison.Ordinal));
        Assert.Equal(12, Optimum(model), 9);
        Assert.Empty(model.Warnings);
    }

    [Fact]
    public void Names_with_spaces_are_read_by_column()
    {
        PolicyGraph model = Load(Fixed);
        Assert.Equal(["X 1", "X 2"], model.Nodes[0].Subproblem.Columns.Select(column => column.Name));
        Assert.Equal(12, Optimum(model), 9);
    }

    [Fact]
    public void A_no_break_space_in_a_fixed_name_is_a_space() =>
        Assert.Equal(12, Optimum(Load(Fixed.Replace("G  MY NEED", "G  MY\u00a0NEED", StringComparison.Ordinal))), 9);

    [Fact]
    public void Data_past_the_last_fixed_field_is_not_dropped() =>
        Assert.Contains("line 7: ", Refusal(Fixed.Replace("00000007", "65 3", StringComparison.Ordinal)));

    [Theory]
    [InlineData("NAME", "*SENSE:Maximize\nNAME", "OBJSENSE MAX")]
    [InlineData(" y cost", " *y cost", "'*y' is read as a column")]
    public void A_comment_that_may_be_misunderstood_draws_a_warning(string from, string to, string warning) =>
        Assert.Contains(warning, Assert.Single(Load(Edit(from, to)).Warnings));

    [Fact]
    public void An_unknown_suffix_is_recognised_by_content() =>
        Assert.Equal(12, Optimum(ModelFile.Load(_folder.Write("model.txt", Plain))), 9);

    [Fact]
    public void An_error_in_a_fixed_file_names_its_own_line() =>
        Assert.Contains(
            "line 12: there is no column 'X 9'", Refusal(Fixed.Replace("BND 1     X 1", "BND 1     X 9", StringComparison.Ordinal)));

    [Theory]
    [InlineData("utf-8")]
    [InlineData("utf-16")]
    [InlineData("latin1")]
    public void Encoding_and_culture_do_not_change_the_model(string name)
    {
        var encoding = Encoding.GetEncoding(name);
        string text = Plain.Replace(" x ", " \u00e9 ", StringComparison.Ordinal).Replace("3", "3.5", StringComparison.Ordinal);
        string path = _folder.Write("MODEL.MPS", [.. encoding.GetPreamble(), .. encoding.GetBytes(text)]);
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NumberGroupSeparator = "." } };
        try
        {
            Assert.Equal(new Column("\u00e9", 0, 3.5), ModelFile.Load(path).Nodes[0].Subproblem.Columns[0]);
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Theory]
    [InlineData("OBJSENSE\n    MAX\n", Sense.Maximize)]
    [InlineData("OBJSENSE MAXIMIZE\n", Sense.Maximize)]
    [InlineData("objsens\nmax\n", Sense.Maximize)]
    [InlineData("OBJSENSE\n MIN\n", Sense.Minimize)]
    public void The_sense_is_read_in_either_spelling(string section, Sense sense)
    {
        PolicyGraph model = Load(Edit("ROWS", section + "ROWS").Replace("ENDATA", " UP bnd y 5\nENDATA", StringComparison.Ordinal));
        Assert.Equal(sense == Sense.Maximize ? 20 : 12, Optimum(model), 9);
    }

    [Theory]
    [InlineData("LO b x -2", -2, Inf, false, 0)]
    [InlineData("FX b x 2", 2, 2, false, 0)]
    [InlineData("FR b x", -Inf, Inf, false, 0)]
    [InlineData("FR x", -Inf, Inf, false, 0)]
    [InlineData("FR x 0", -Inf, Inf, false, 0)]
    [InlineData("MI b x", -Inf, Inf, false, 0)]
    [InlineData("UP b x 4\n MI b x", -Inf, 4, false, 0)]
    [InlineData("PL b x 0", 0, Inf, false, 0)]
    [InlineData("BV b x", 0, 1, true, 0)]
    [InlineData("LI b x 2", 2, Inf, true, 0)]
    [InlineData("UI b x 2", 0, 2, true, 0)]
    [InlineData("UP b x 0", 0, 0, false, 0)]
    [InlineData("UP b x -2", -Inf, -2, false, 1)]
    [InlineData("UP b x -2\n LO b x -5", -5, -2, false, 0)]
    [InlineData("UP b x 1e30\n LO b x -1e30", -Inf, Inf, false, 0)]
    [InlineData("UP b x Infinity\n LO b x -inf", -Inf, Inf, false, 0)]
    public void Every_bound_type_is_honoured(string lines, double lower, double upper, bool whole, int warnings)
    {
        PolicyGraph model = Load(Edit("UP bnd x 3", lines));
        Assert.Equal(new Column("x", lower, upper, whole), model.Nodes[0].Subproblem.Columns[0]);
        Assert.Equal(warnings, model.Warnings.Count);
    }

    [Theory]
    [InlineData("G", "3", 4, 7)]
    [InlineData("G", "-3", 4, 7)]
    [InlineData("L", "3", 1, 4)]
    [InlineData("L", "-3", 1, 4)]
    [InlineData("E", "3", 4, 7)]
    [InlineData("E", "-3", 1, 4)]
    [InlineData("L", "0", 4, 4)]
    [InlineData("E", "-1e30", -Inf, 4)]
    public void A_range_depends_on_the_row_type_and_its_own_sign(string type, string range, double lower, double upper)
    {
        string text = Edit(" G ", $" {type} ").Replace("BOUNDS", $"RANGES\n r need {range}\nBOUNDS", StringComparison.Ordinal);
        Assert.Equal(new Row("need", lower, upper), Load(text).Nodes[0].Subproblem.Rows[0]);
    }

    [Fact]
    public void Markers_make_columns_integer_and_leave_them_unbounded_above()
    {
        PolicyGraph model = Load(Edit(" y cost 2 need 1", " m 'MARKER' 'INTORG'\n y cost 2 need 1\n m 'MARKER' 'INTEND'\n z cost 1"));
        Assert.Equal([new("x", 0, 3), new("y", 0, Inf, true), new Column("z", 0, Inf)], model.Nodes[0].Subproblem.Columns);
        Assert.Contains("'y'", Assert.Single(model.Warnings));
    }

    [Theory]
    [InlineData("", 12, 1)]
    [InlineData("OBJNAME other\n", 5, 0)]
    [InlineData("OBJNAME\n other\n", 5, 0)]
    public void The_objective_is_the_first_free_row_unless_named(string section, double optimum, int warnings)
    {
        string text = Edit("ROWS", section + "ROWS").Replace("COLUMNS", " N other\nCOLUMNS\n y other 5", StringComparison.Ordinal);
        PolicyGraph model = Load(text);
        Assert.Equal(optimum, Optimum(model), 9);
        Assert.Equal(warnings, model.Warnings.Count);
        Assert.Equal([1, 2], MpsParser.Parse(_folder.Write("core.mps", text)).FreeRows);
    }

    [Theory]
    [InlineData("ENDATA\n", "", 11, "without ENDATA")]
    [InlineData("ENDATA\n", "ENDATA\nQUADOBJ\n", 13, "follows ENDATA")]
    [InlineData("ENDATA", "QUADOBJ\n x x 1\nENDATA", 12, "QUADOBJ section is not supported")]
    [InlineData("ENDATA", "QCMATRIX need\n x x 1\nENDATA", 12, "QCMATRIX section is not supported")]
    [InlineData("ENDATA", "SOS\nENDATA", 12, "SOS section is not supported")]
    [InlineData("BOUNDS", "BOUND", 10, "not a section")]
    [InlineData("UP bnd", "SC bnd", 11, "semi-continuous")]
    [InlineData("UP bnd", "XX bnd", 11, "not a bound type")]
    [InlineData("bnd x 3", "bnd x", 11, "too few")]
    [InlineData("bnd x 3", "bnd X 3", 11, "write 'x'")]
    [InlineData("x 3", "x 3,5", 11, "not a number")]
    [InlineData("x 3", "x NaN", 11, "not a number")]
    [InlineData("x 3", "x -1e30", 11, "infinite")]
    [InlineData("x 3", "x 3\n UP bnd x 4", 12, "another value")]
    [InlineData("x 3", "x 3\n UP second y 4", 12, "BOUNDS set 'second' differs")]
    [InlineData("BOUNDS", " second need 5\nBOUNDS", 10, "RHS set 'second' differs")]
    [InlineData("BOUNDS", "RANGES\n r need 1\n s need 2\nBOUNDS", 12, "RANGES set 's' differs")]
    [InlineData("BOUNDS", "RANGES\n r cost 1\nBOUNDS", 11, "no side")]
    [InlineData("need 4", "need 1e30", 9, "infinite")]
    [InlineData("cost 2", "cost 1e30", 7, "infinite")]
    [InlineData("cost 2", "price 2", 7, "no row 'price'")]
    [InlineData("cost 2", "need 2", 7, "already has a value")]
    [InlineData(" y cost", " s 'MARKER' 'SOSORG'\n y cost", 7, "marker")]
    [InlineData("N cost", "N need", 4, "declared twice")]
    [InlineData("N cost", "Q cost", 4, "not a row type")]
    [InlineData("ROWS", "OBJSENSE UP\nROWS", 2, "MIN or MAX")]
    [InlineData("ROWS", "OBJSENSE\nROWS", 3, "is empty")]
    [InlineData("ROWS", "OBJNAME need\nROWS", 2, "not an N row")]
    public void What_cannot_be_honoured_is_refused_with_its_line(string from, string to, int line, string cause)
    {
        string message = Refusal(Edit(from, to));
        Assert.Contains($"model.mps, line {line}: ", message);
        Assert.Contains(cause, message);
    }

    [Fact]
    public void A_line_past_the_limit_is_refused() => Assert.Contains("limit", Refusal(Edit("plain", new string('a', 20_000))));

    [Fact]
    public void Damaged_files_give_a_model_or_a_clear_error()
    {
        string rich = Edit("ROWS", "OBJSENSE\n MAX\nOBJNAME cost\nROWS")
            .Replace(" y cost", " m 'MARKER' 'INTORG'\n y cost", StringComparison.Ordinal)
            .Replace("BOUNDS", "RANGES\n r need -2\nBOUNDS\n MI bnd x\n BV bnd y", StringComparison.Ordinal);
        Assert.True(Fuzzer.Run(600, path => ModelFile.Load(path), ("free.mps", rich)) > 30);
        Assert.True(Fuzzer.Run(400, path => ModelFile.Load(path), ("fixed.mps", Fixed)) > 20);
    }

    internal static double Optimum(PolicyGraph model) => Sddp.Train(model, new() { Method = Method.Extensive }).Bound.Value;

    private static string Edit(string from, string to) => Plain.Replace(from, to, StringComparison.Ordinal);

    private PolicyGraph Load(string text) => ModelFile.Load(_folder.Write("model.mps", text));

    private string Refusal(string text) => Assert.Throws<ModelException>(() => Load(text)).Message;
}
