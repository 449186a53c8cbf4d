using Penstock.Formats;
using Penstock.Modeling;

namespace Penstock.Tests.Formats;

public sealed class StageAssemblerTests
{
    [Fact]
    public void Only_columns_that_later_stages_use_become_states()
    {
        var assembler = new StageAssembler("model", ["a", "b"]);
        int row = assembler.AddRow(1, new Row("r", 0, 0));
        assembler.AddTerm(row, assembler.AddColumn(0, new Column("zero", 0, 1)), 0);
        assembler.AddTerm(row, assembler.AddColumn(0, new Column("used", 2, 3)), 5);
        AssembledStages stages = assembler.Build();
        Assert.Equal(["used"], stages.StateNames);
        Assert.Equal([new OutgoingState(0, 1)], stages.Subproblems[0].Outgoing);
        Assert.Equal([new Term(0, Operand.Incoming, 0, 5)], stages.Subproblems[1].Terms);
    }

    [Fact]
    public void A_copy_keeps_the_bounds_of_its_original()
    {
        var assembler = new StageAssembler("model", ["a", "b", "c"]);
        assembler.AddCost(2, assembler.AddColumn(0, new Column("x", 2, 3, IsInteger: true)), 1);
        Subproblem between = assembler.Build().Subproblems[1];
        Assert.Equal([new Column("x_out", 2, 3)], between.Columns);
        Assert.Equal([new Row("x_carry", 0, 0)], between.Rows);
        Assert.Equal([new Term(0, Operand.Column, 0, 1), new Term(0, Operand.Incoming, 0, -1)], between.Terms);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Namesakes_share_as_few_states_as_the_lag_allows(int lag)
    {
        const int Stages = 8;
        var assembler = new StageAssembler("model", Enumerable.Range(0, Stages).Select(stage => $"t{stage}"));
        for (int stage = 0; stage + lag < Stages; stage++)
            assembler.AddCost(stage + lag, assembler.AddColumn(stage, new Column("x", stage, stage)), Math.Pow(10, stage));
        AssembledStages stages = assembler.Build();
        Assert.Equal(lag, stages.StateNames.Length);

        // Each stage's value shows as one digit of the cost.
        Node[] nodes = [.. stages.Subproblems.Select((s, t) =>
            new Node(s.Name, s, OutcomeSet.Certain, t + 1 < Stages ? [new Arc(t + 1, 1)] : []))];
        var model = new PolicyGraph(Sense.Minimize, stages.StateNames, stages.InitialState, [new Arc(0, 1)], nodes);
        Assert.Equal(6543210 % Math.Pow(10, Stages - lag), MpsReaderTests.Optimum(ModelValidator.Validate(model)), 6);
    }

    [Fact]
    public void Copies_past_the_limit_are_refused_before_they_are_made()
    {
        var assembler = new StageAssembler("model", Enumerable.Range(0, 3000).Select(stage => $"t{stage}"));
        for (int stage = 0; stage < 3000; stage++)
            assembler.AddCost(2999, assembler.AddColumn(stage, new Column("x", 0, 1)), 1);
        Assert.Contains("limit", Assert.Throws<ModelException>(assembler.Build).Message);
    }
}
