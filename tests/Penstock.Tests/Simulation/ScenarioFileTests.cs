using System.Text;
using Penstock.Cli.Tables;
using Penstock.Tests.Formats;

namespace Penstock.Tests.Simulation;

public sealed class ScenarioFileTests : IDisposable
{
    private const string Clean = "scenario,step,débit\na,1,1234.5\na,2,-0.25\nb,1,7\nb,2,8\n";
    private static readonly PolicyGraph Model = Reservoirs.Valley(2, inflow: "débit");
    private readonly ScratchFolder folder = new();

    [Theory]
    [InlineData(Clean)]
    [InlineData("scenario;step;débit\r\na;1;1234,5\r\na;2;-0,25\r\nb;1;7\r\nb;2;8")]
    [InlineData("scenario\tstage\tdébit\ra\t1\t1.234,5\ra\t2\t\u22120,25\rb\t1\t7\rb\t2\t8\r")]
    [InlineData("sep=;\nInflows, by \"scenario;;\n;;\nScenario;Step;DÉBIT;\n\na;1;1\u202f234,50;\na;2;-2,5E-1;\n;;\nb;1;7;\nb;2;8;\n\n")]
    [InlineData("\"scenario\", \"step\", \"débit\"\n\"a\", \"1\", \"1,234.5\"\na ,2.0,\u00a0-.25\nb,1,+7\nb,2,8\n")]
    [InlineData("débit,scenario\n\"1234,5\",a\n\"-0,25\",\n7,b\n8,\n")]
    [InlineData("step|node|scenario|débit\n2|1|a|-0.25\n2||b|8\nstep|node|scenario|débit\n1|0|b|7\n1|0|a|1'234.5\n")]
    public void A_table_reads_the_same_however_it_was_saved(string text) => AssertClean(Encoding.UTF8.GetBytes(text));

    [Fact]
    public void A_table_reads_the_same_in_any_encoding()
    {
        foreach (Encoding encoding in (Encoding[])[Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode, Encoding.Latin1])
            AssertClean([.. encoding.Preamble, .. encoding.GetBytes(Clean)]);
    }

    [Theory]
    [InlineData("débit\n1.234\n2\n", null, 1.234)]
    [InlineData("débit\n1,5\n2\n", null, 1.5)]
    [InlineData("step;débit\n1;1.234\n2;0,5\n", null, 1234)]
    [InlineData("step;débit\n1;1.234\n2;0.125\n", null, 1.234)]
    [InlineData("step;débit\n1;1,234\n", ',', 1.234)]
    [InlineData("step;débit\n1;1,234\n", '.', 1234)]
    public void The_decimal_mark_follows_from_the_other_numbers_or_from_the_option(string text, char? mark, double first)
    {
        ScenarioSet set = ScenarioFile.Read(folder.Write("s.csv", text), Model, (DecimalMark?)mark).Paths;
        Assert.Equal(first, Assert.Single(set.Paths).Steps[0].Outcome[0]);
    }

    [Theory]
    [InlineData("", "there is no header row")]
    [InlineData("1,2\n3,4\n", "there is no header row")]
    [InlineData("step,débit\n", "line 1: no rows follow")]
    [InlineData("Title\nstep,debit\n1,2\n", "line 2: the column 'debit' is not known")]
    [InlineData("scenario,stpe,débit\na,1,2\n", "line 1: the column 'stpe' is not known")]
    [InlineData("step,débit,Débit\n1,2,3\n", "line 1: the column 'Débit' repeats")]
    [InlineData("step,débit\n1,2,5\n", "line 2: '5' is in column 3, which has no title")]
    [InlineData("step;débit\n1;1.234\n2;7\n", "line 2: '1.234' may have decimals or a thousands separator")]
    [InlineData("step;débit\n1;1.5\n2;7,5\n", "line 3: '7,5' has a decimal comma, but '1.5' on line 2")]
    [InlineData("step,débit\n1,2\n\n2,#N/A\n", "line 4: '#N/A' in the column 'débit' is not a number")]
    [InlineData("step,débit\n1,NaN\n", "line 2: 'NaN'")]
    [InlineData("step,débit\n1,1 2\n", "line 2: '1 2'")]
    [InlineData("step,débit\n1,2\n2,\n", "line 3 (step 2): there is no value for 'débit'")]
    [InlineData("scenario,step,débit\nx,2,5\n", "line 2 (no row for scenario 'x', step 1): there is no value")]
    [InlineData("step,débit\n0,2\n", "line 2: the step is '0'")]
    [InlineData("step,débit\n1,2\n1,3\n", "line 3: step 1 is already on line 2")]
    [InlineData("débit\n1\n2\n3\n", "line 4 (step 3): the model ends")]
    [InlineData("node,débit\nfirst,2\n", "line 2 (step 1): the model has no node 'first'")]
    [InlineData("scenario,débit\n,2\n", "line 2: the scenario's label is missing")]
    [InlineData("scenario,débit\n\"a\nb\",1\n\"c,2\nd,3\n", "line 4: a quotation mark is never closed")]
    public void What_is_ambiguous_missing_or_misspelt_is_refused_with_line_and_cause(string text, string message) =>
        Assert.Contains(message, Assert.Throws<ModelException>(() => ScenarioFile.Read(folder.Write("s.csv", text), Model)).Message);

    [Fact]
    public void A_surplus_column_and_a_doubtful_code_page_are_warned_of()
    {
        string path = folder.Write("s.csv", Encoding.Latin1.GetBytes("scenario,step,débit,Remarks\nÂîëãà,1,5,dry\n"));
        Assert.Collection(
            ScenarioFile.Read(path, Model).Warnings,
            warning => Assert.Contains("Windows-1252", warning),
            warning => Assert.EndsWith("line 1: only random variables are read, and not: Remarks.", warning));
    }

    [Fact]
    public void A_step_without_randomness_needs_no_row()
    {
        ScenarioSet set = ScenarioFile.Read(folder.Write("s.csv", "stage,demand\n2,13\n"), Cli.ToolSession.Newsvendor()).Paths;
        Assert.Equal([[], [13.0]], Assert.Single(set.Paths).Steps.Select(step => step.Outcome));
    }

    public void Dispose() => folder.Dispose();

    private void AssertClean(byte[] bytes)
    {
        (ScenarioSet set, string[] labels, _) = ScenarioFile.Read(folder.Write("s.csv", bytes), Model);
        Assert.Equal(["a", "b"], labels);
        Assert.Equal([(0, 1234.5), (1, -0.25), (0, 7), (1, 8)], set.Paths.SelectMany(path => path.Steps, (_, s) => (s.Node, s.Outcome[0])));
    }
}
