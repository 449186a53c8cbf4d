using Penstock.Extensive;
using Penstock.Frontier;
using Penstock.Lp;

namespace Penstock.Tests.Frontier;

public class ExactFrontierTests
{
    private static readonly FrontierMethod[] Exact = [FrontierMethod.Parametric, FrontierMethod.Bbsa, FrontierMethod.Dichotomic];

    public static TheoryData<FrontierMethod> Methods => [.. Exact];

    [Theory]
    [MemberData(nameof(Methods))]
    public void The_papers_example_gives_its_four_points_solutions_and_weights(FrontierMethod method)
    {
        FrontierResult result = Pareto.Trace(Samples.ExampleOne(), new() { Method = method });

        double[][] expected =
        [
            [-61 / 30.0, -62 / 30.0, 0, 13 / 30.0, 0, 0, 0.4],
            [-16 / 9.0, -23 / 9.0, 0, 4 / 9.0, 0, 1 / 9.0, 1 / 3.0],
            [-2 / 3.0, -10 / 3.0, 0, 2 / 3.0, 0, 1 / 3.0, 0],
            [0.2, -3.6, 0.2, 0.6, 0, 1 / 3.0, 0],
        ];
        int[] places = [.. new[] { "x1", "x2", "y1", "y2", "y3" }.Select(name => result.VariableNames.ToList().IndexOf(name))];
        Assert.Equal(4, result.Points.Count);
        foreach ((double[] want, FrontierPoint point) in expected.Zip(result.Points))
            Assert.Equal(want, [point.First, point.Second, .. places.Select(j => point.Values[j])], (a, b) => Math.Abs(a - b) < 1e-12);
        Assert.Equal(4 / 17.0, result.Points[3].HighWeight, 12);
    }

    [Fact]
    public void The_papers_example_needs_the_cut_at_four_seventeenths()
    {
        var problem = new WholeProblem(Samples.ExampleOne());
        using var sweep = new Bbsa(problem, new Decomposition(problem.Scaled, problem.FirstStage), isRising: false, threads: 1, default);
        sweep.Start();
        sweep.Continue(0);

        // A cut is only kept if it removes a candidate that all earlier cuts allowed.
        double weighted = Assert.Single(sweep.Master.CutWeights.Select(problem.Weight).Where(weight => weight is > 0 and < 1).Distinct());
        Assert.Equal(4 / 17.0, weighted, 12);
    }

    [Theory]
    [InlineData(2, 1, 3, 150)]
    [InlineData(2, 1, 10, 25)]
    [InlineData(2, 6, 3, 30)]
    [InlineData(3, 3, 2, 30)]
    public void All_methods_agree_with_each_other_and_with_HiGHS_on_random_models(int stages, int outcomes, int size, int count)
    {
        HashSet<TrainingStatus> seen = [];
        for (int seed = 0; seed < count; seed++)
        {
            PolicyGraph model = Samples.Random(seed, stages, outcomes, size);
            FrontierResult reference = Pareto.Trace(model, new() { Method = FrontierMethod.Parametric });
            seen.Add(reference.Status);
            if (reference.Points.Count > 0)
                Samples.AssertIsWholeFrontier(model, reference);
            else
                Assert.Contains(reference.Status, new[] { Samples.SolveWhole(model, 0).Status, Samples.SolveWhole(model, 1).Status });
            foreach (FrontierMethod method in Exact)
            {
                foreach (bool bothEnds in new[] { false, true })
                    AssertSame(model, reference, Pareto.Trace(model, new() { Method = method, BothEnds = bothEnds, Threads = 1 }));
            }
        }

        Assert.Contains(TrainingStatus.Optimal, seen);
        Assert.True(count < 100 || seen.Count == 3);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void An_assignment_polytope_with_tied_costs_does_not_make_the_simplex_cycle(FrontierMethod method)
    {
        // Every vertex has 14 positive variables in a basis of 224.
        const int Size = 14;
        var random = new Random(3);
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) =>
        {
            State[] open = [.. Enumerable.Range(0, Size * Size).Select(k => stage.State($"open{k}", 0, 1))];
            Variable[] used = [.. open.Select((state, k) => t == 0 ? state.Out : stage.Variable($"x{k}", 0, state.In))];
            for (int i = 0; t == 1 && i < Size; i++)
            {
                stage.Require(Total(used.Where((_, k) => k / Size == i), 1) == 1);
                stage.Require(Total(used.Where((_, k) => k % Size == i), 1) == 1);
            }

            stage.Minimize(Total(used, 6));
            stage.AlsoMinimize(Total(used, 6));
        });

        Samples.AssertIsWholeFrontier(model, Pareto.Trace(model, new() { Method = method }));

        Expression Total(IEnumerable<Variable> variables, int most) =>
            variables.Select(x => random.Next(1, most + 1) * x).Aggregate((a, b) => a + b);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void The_thread_count_changes_no_bit(FrontierMethod method)
    {
        PolicyGraph model = PolicyGraph.Linear(2, (stage, t) => Samples.Hydro(stage, t, t == 0 ? 1 : 40));
        double[] Run(int threads, bool bothEnds) =>
            [.. Pareto.Trace(model, new() { Method = method, Threads = threads, BothEnds = bothEnds }).Points
                .SelectMany(point => point.Values.Concat([point.First, point.Second, point.LowWeight]))];

        Assert.Equal(Run(1, bothEnds: false), Run(3, bothEnds: false));
        Assert.Equal(Run(1, bothEnds: true), Run(4, bothEnds: true));
        Samples.AssertIsWholeFrontier(model, Pareto.Trace(model, new() { Method = method, Threads = 2 }));
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void The_units_of_an_objective_change_only_its_figures(FrontierMethod method)
    {
        PolicyGraph Model(double unit) => PolicyGraph.Linear(2, (stage, t) =>
        {
            State size = stage.State("size", 0, 10);
            Variable[] sold = [.. Enumerable.Range(1, 5).Select(k => stage.Variable($"sold{k}", 0, t == 0 ? 0 : 0.2 * size.In))];
            stage.Maximize(unit * (sold.Select((x, k) => (k + 1) * x).Aggregate((a, b) => a + b) - (0.05 * size.Out)));
            stage.AlsoMinimize(sold.Select((x, k) => (k + 1) * (k + 1) * x).Aggregate((a, b) => a + b));
        });
        FrontierResult plain = Pareto.Trace(Model(1), new() { Method = method }),
            huge = Pareto.Trace(Model(1e12), new() { Method = method });

        Assert.Equal(6, plain.Points.Count);
        Assert.Equal(plain.Points.Select(p => p.First), huge.Points.Select(p => p.First / 1e12), (a, b) => Math.Abs(a - b) < 1e-9);
    }

    [Theory]
    [MemberData(nameof(Methods))]
    public void An_unbounded_objective_is_named_unless_the_model_is_also_infeasible(FrontierMethod method)
    {
        FrontierResult Trace(double need) => Pareto.Trace(PolicyGraph.Linear(2, (stage, t) =>
        {
            State stock = stage.State("stock", 0, 1);
            Variable free = stage.Variable("free", 0);
            if (t == 1)
                stage.Require(stock.In >= need);
            stage.Minimize(free);
            stage.AlsoMaximize(free);
        }), new() { Method = method, BothEnds = need > 0 });

        Assert.StartsWith("The second objective", Trace(0).Diagnosis);
        Assert.StartsWith("The second objective", Trace(1).Diagnosis);
        Assert.Equal(TrainingStatus.Infeasible, Trace(2).Status);
    }

    [Fact]
    public void Entries_rounded_to_eight_digits_do_not_derail_the_simplex()
    {
        // A truss on a grid: rounding its direction cosines leaves pivots of 1e-8 where there should be none.
        const int Width = 16, Height = 5;
        var random = new Random(1);
        PolicyGraph model = PolicyGraph.Linear(1, (stage, _) =>
        {
            Expression[] force = [.. Enumerable.Repeat<Expression>(0, 2 * Width * Height)];
            Expression volume = 0, price = 0;
            foreach ((int a, int b) in Enumerable.Range(0, Width * Height).SelectMany(a => Enumerable.Range(0, a), (a, b) => (a, b)))
            {
                (int dx, int dy) = ((a / Height) - (b / Height), (a % Height) - (b % Height));
                if (dx > 2 || Math.Abs(dy) > 2)
                    continue;
                Variable pull = stage.Variable($"pull{a}.{b}", 0), push = stage.Variable($"push{a}.{b}", 0);
                double length = double.Hypot(dx, dy);
                foreach ((int axis, int step) in new[] { dx, dy }.Index())
                {
                    force[(2 * a) + axis] += Math.Round(step / length, 8) * (pull - push);
                    force[(2 * b) + axis] -= Math.Round(step / length, 8) * (pull - push);
                }

                volume += Math.Round(length, 8) * (pull + push);
                price += (random.Next(2) * random.Next(10) * pull) + (random.Next(2) * random.Next(10) * push);
            }

            for (int k = 2 * Height; k < force.Length; k++)
                stage.Require(force[k] == (k == force.Length - Height ? 1 : 0));
            stage.Minimize(volume);
            stage.AlsoMinimize(price);
        });

        Samples.AssertIsWholeFrontier(model, Pareto.Trace(model));
    }

    [Fact]
    public void Solutions_too_large_to_keep_are_cut_to_their_first_stage_with_a_warning()
    {
        FrontierResult whole = Pareto.Trace(Samples.ExampleOne()), brief = Pareto.Trace(Samples.ExampleOne(), new() { MostValues = 12 });

        Assert.Equal(["y1", "y2", "y3"], brief.VariableNames);
        Assert.Equal(whole.Points.SelectMany(point => point.Values.Take(3)), brief.Points.SelectMany(point => point.Values));
        Assert.Contains("first stages", Assert.Single(brief.Warnings));
    }

    [Fact]
    public void Cancelling_gives_a_result_that_says_it_is_partial()
    {
        FrontierResult result = Pareto.Trace(Samples.ExampleOne(), null, new CancellationToken(canceled: true));

        Assert.Equal(TrainingStatus.Interrupted, result.Status);
        Assert.Contains("missing", Assert.Single(result.Warnings));
    }

    // Also checks that each solution is feasible and has its point's objectives.
    private static void AssertSame(PolicyGraph model, FrontierResult expected, FrontierResult actual)
    {
        Assert.Equal((expected.Status, expected.Points.Count), (actual.Status, actual.Points.Count));
        NamedProgram first = ExtensiveForm.Build(model.Weighted(1)).Named, second = ExtensiveForm.Build(model.Weighted(0)).Named;
        LinearProgram program = first.Program;
        foreach ((FrontierPoint want, FrontierPoint got) in expected.Points.Zip(actual.Points))
        {
            Assert.Equal(want.First, got.First, 1e-7);
            Assert.Equal(want.Second, got.Second, 1e-7 * (1 + Math.Abs(want.Second)));
            Assert.Equal(got.First, model.Sign * (first.Constant + first.Program.Cost.Zip(got.Values, (c, x) => c * x).Sum()), 1e-7);
            Assert.Equal(
                got.Second, model.SecondSign * (second.Constant + second.Program.Cost.Zip(got.Values, (c, x) => c * x).Sum()), 1e-5);
            for (int i = 0; i < program.RowCount; i++)
            {
                double activity = Enumerable.Range(program.RowStart[i], program.RowStart[i + 1] - program.RowStart[i])
                    .Sum(e => program.EntryValue[e] * got.Values[program.EntryColumn[e]]);
                Assert.InRange(activity, program.RowLower[i] - 1e-7, program.RowUpper[i] + 1e-7);
            }
        }
    }
}
