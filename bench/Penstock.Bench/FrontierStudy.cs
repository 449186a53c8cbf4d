using Penstock.Extensive;
using Penstock.Frontier;
using Penstock.Lp;
using Penstock.Lp.Highs;
using static System.FormattableString;

namespace Penstock.Bench;

/// <summary>The exact methods beside a warm-started dichotomic search on HiGHS, in processor time on one thread.</summary>
internal sealed class FrontierStudy(bool isSmoke)
{
    private static readonly FrontierMethod[] Methods =
        [FrontierMethod.Auto, FrontierMethod.Parametric, FrontierMethod.Bbsa, FrontierMethod.Dichotomic];

    /// <summary>Runs on the given model files, or else on generated models.</summary>
    public void Run(params string[] files)
    {
        Console.WriteLine("\nFrontiers: processor ms on one thread, the least of several runs\n");
        Console.WriteLine("| Model | Points | Points by HiGHS | HiGHS | auto | parametric | bbsa | dichotomic | HiGHS / auto |");
        Console.WriteLine("| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
        List<double> ratios = [];
        foreach ((string name, PolicyGraph model) in files.Length == 0
            ? Generated().Take(isSmoke ? 1 : int.MaxValue)
            : files.Select(file => (Path.GetFileNameWithoutExtension(file), ModelFile.Load(file))))
        {
            int points = Pareto.Trace(model).Points.Count, theirs = 0;
            if (points == 0)
                continue;

            // HiGHS is handed the finished matrix and gets the better of its two simplex methods. Penstock starts from the model.
            LinearProgram first = ExtensiveForm.Build(model.OnlyObjective(0)).Named.Program;
            double[] second = ExtensiveForm.Build(model.OnlyObjective(1)).Named.Program.Cost;
            double highs =
                Math.Min(Time(() => theirs = Search(first, second, primal: false)), Time(() => Search(first, second, primal: true)));
            double[] ours =
                Array.ConvertAll(Methods, method => method is FrontierMethod.Bbsa or FrontierMethod.Dichotomic && model.Nodes.Length == 1
                ? double.NaN
                : Time(() => Pareto.Trace(model, new() { Method = method, Threads = 1 })));
            ratios.Add(highs / ours[0]);
            string times =
                string.Join(" | ", ours.Prepend(highs).Select(time => time < 10 ? Invariant($"{time:F2}") : Invariant($"{time:N0}")));
            Console.WriteLine(Invariant($"| {name} | {points:N0} | {theirs:N0} | {times} | {ratios[^1]:F1} |"));
        }

        if (ratios.Count > 0)
            Console.WriteLine(Invariant($"\nGeometric mean of HiGHS / auto: {Math.Exp(ratios.Average(Math.Log)):F1}"));
    }

    /// <summary>A frontier by SDDP, and how good its cuts are at weights that it never trained.</summary>
    public void SharedCuts()
    {
        PolicyGraph model = FrontierModels.Cascade(isSmoke ? 2 : 12);
        TimeSpan start = Environment.CpuUsage.TotalTime;
        FrontierResult shared = Pareto.Trace(model, new() { Method = FrontierMethod.Sddp, Threads = 1 });
        double seconds = (Environment.CpuUsage.TotalTime - start).TotalSeconds;
        Console.WriteLine(Invariant($"\nSDDP: {shared.Bounds.Count} weights, {shared.Points.Count} points, {seconds:F1} processor s\n"));
        Console.WriteLine("| New weight | Bound, shared cuts | Bound, trained afresh | Cost, shared cuts | Cost, trained afresh |");
        Console.WriteLine("| ---: | ---: | ---: | ---: | ---: |");
        for (int k = 1; k < shared.Bounds.Count; k += 8)
        {
            double weight = (shared.Bounds[k - 1].Weight + shared.Bounds[k].Weight) / 2;
            TrainingResult untrained = shared.TrainAt(weight, new() { Iterations = 0, Simulations = 0 });
            TrainingResult afresh = Sddp.Train(model.Weighted(weight), new() { Simulations = 0 });
            Console.WriteLine(
                Invariant($"| {weight:F4} | {untrained.Bound:F1} | {afresh.Bound:F1} | {Cost(untrained):F1} | {Cost(afresh):F1} |"));
        }

        static double Cost(TrainingResult result) => result.Policy!.Simulate(new() { Paths = 10_000 }).Estimate!.Mean;
    }

    private static IEnumerable<(string, PolicyGraph)> Generated()
    {
        yield return ("Transportation 10 × 10", FrontierModels.Transportation(10, dearestUnit: 60));
        yield return ("Transportation 20 × 20", FrontierModels.Transportation(20, dearestUnit: 60));
        yield return ("Portfolio 200 × 20", FrontierModels.Portfolio(200, 20));
        yield return ("Knapsacks 120", FrontierModels.Knapsacks(120));
        foreach (int scenarios in (int[])[10, 30, 100])
            yield return (Invariant($"Expansion, {scenarios} scenarios"), FrontierModels.Expansion(scenarios));
    }

    // One instance, whose basis carries over from weight to weight. Returns the number of corners.
    private static int Search(LinearProgram program, double[] second, bool primal)
    {
        using var highs = new HighsInstance();
        highs.Load(new ScaledProgram(program));
        (double[] cost, double[] values, double[] duals) =
            (new double[second.Length], new double[highs.ColumnCount], new double[highs.RowCount]);
        List<Corner> found = [];
        Corner left = Solve(1);
        highs.UsePrimalSimplex(primal);
        var ahead = new Stack<Corner>([Solve(0)]);
        var noise = new Corner(1e-10 * found.Max(end => Math.Abs(end.First)), 1e-10 * found.Max(end => Math.Abs(end.Second)));
        while (ahead.TryPeek(out Corner? right))
        {
            bool isEdge = right.First - left.First > noise.First && left.Second - right.Second > noise.Second;
            if (isEdge && Hull.IsBelow(Solve(left.WeightTo(right)), left, right, noise))
                ahead.Push(found[^1]);
            else
                left = ahead.Pop();
        }

        return Hull.Of(found, noise).Count;

        Corner Solve(double weight)
        {
            for (int j = 0; j < cost.Length; j++)
                cost[j] = (weight * program.Cost[j]) + ((1 - weight) * second[j]);
            highs.SetCosts(0, cost);
            if (highs.Run() != HighsStatus.Optimal)
                throw new InvalidOperationException(Invariant($"HiGHS found no optimum at weight {weight}."));
            highs.GetSolution(values, duals);
            double one = 0, other = 0;
            for (int j = 0; j < cost.Length; j++)
                (one, other) = (one + (program.Cost[j] * values[j]), other + (second[j] * values[j]));
            found.Add(new Corner(one, other));
            return found[^1];
        }
    }

    private double Time(Action action)
    {
        double least = double.PositiveInfinity, total = 0;
        for (int run = 0; run < (isSmoke ? 1 : 20) && (total < 150 || (run < 2 && total < 1000)); run++)
        {
            TimeSpan start = Environment.CpuUsage.TotalTime;
            action();
            double time = (Environment.CpuUsage.TotalTime - start).TotalMilliseconds;
            (least, total) = (Math.Min(least, time), total + time);
        }

        return least;
    }
}
