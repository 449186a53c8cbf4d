using System.CommandLine;

namespace Penstock.Cli.Commands;

/// <summary>A command whose first argument is a model file.</summary>
internal abstract class ModelCommand : Command
{
    private readonly Argument<string> model = new("MODEL")
    {
        Description = "A .sof.json, an SMPS core file, an MSPFormat .problem.json, an .mps or a .mop; any of them may be gzipped.",
    };

    private readonly ValueOption<int> samples = NewOption.Count("--samples", 1, "Replace a support too large to list by N draws per node.");
    private readonly ValueOption<long> seed = NewOption.Seed();

    private readonly ValueOption<double> weight = NewOption.Number(
        "--weight", "W", "Of two objectives, take W of the first and 1 - W of the second.", "a number from 0 to 1",
        value => value is >= 0 and <= 1);

    private readonly ValueOption<(Sense First, Sense Second)> senses = NewOption.Choice<(Sense, Sense)>(
        "--senses", "The senses of two objectives, in place of the file's.", ["min,min", "min,max", "max,min", "max,max"],
        [
            (Sense.Minimize, Sense.Minimize), (Sense.Minimize, Sense.Maximize),
            (Sense.Maximize, Sense.Minimize), (Sense.Maximize, Sense.Maximize),
        ]);

    protected ModelCommand(string name, string description, Invocation invocation)
        : base(name, description)
    {
        Invocation = invocation;
        Arguments.Add(model);
        Options.Add(samples);
        Options.Add(seed);
        Options.Add(weight);
        Options.Add(senses);
        SetAction(Run);
    }

    protected Invocation Invocation { get; }

    protected virtual bool KeepsBothObjectives => false;

    /// <returns>The exit code.</returns>
    protected abstract int Run(ParseResult parsed);

    protected string ModelPath(ParseResult parsed) => parsed.GetRequiredValue(model);

    protected long Seed(ParseResult parsed) => parsed.GetValue(seed) ?? new TrainingOptions().Seed;

    protected virtual IEnumerable<string> WarningsOf(PolicyGraph graph, ParseResult parsed) => graph.Warnings;

    /// <summary>Reads the model and prints its warnings.</summary>
    /// <exception cref="OperationCanceledException">The user did not wait.</exception>
    protected PolicyGraph Load(ParseResult parsed)
    {
        string path = ModelPath(parsed);
        var options = new LoadOptions { Samples = parsed.GetValue(samples), Seed = Seed(parsed) };

        // Reading cannot be cancelled, but it changes nothing, so its thread can be left behind.
        Task<PolicyGraph> reading = Task.Factory.StartNew(
            () => ModelFile.Load(path, options), CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        Task.WaitAny([reading], Invocation.Cancellation);
        PolicyGraph graph = reading.GetAwaiter().GetResult();
        Rehearsal.Expect(graph);
        Invocation.Warn(WarningsOf(graph, parsed));
        return ChooseObjectives(parsed, graph);
    }

    protected double? Weight(ParseResult parsed) => parsed.GetValue(weight);

    /// <summary>Applies --senses and --weight.</summary>
    protected PolicyGraph ChooseObjectives(ParseResult parsed, PolicyGraph graph)
    {
        graph = parsed.GetValue(senses) is var (first, second) ? graph.WithSenses(first, second) : graph;
        return Weight(parsed) is double share && !KeepsBothObjectives ? graph.Weighted(share) : graph;
    }
}
