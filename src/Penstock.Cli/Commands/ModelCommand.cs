using System.CommandLine;

namespace Penstock.Cli.Commands;

/// <summary>A command whose first argument is a model file.</summary>
internal abstract class ModelCommand : Command
{
    private readonly Argument<string> model = new("MODEL")
    {
        Description = "A .sof.json, an SMPS core file, an MSPFormat .problem.json or an .mps; any of them may be gzipped.",
    };

    private readonly Option<int?> samples = NewOption.Count("--samples", 1, "Replace a support too large to list by N draws per node.");
    private readonly Option<long?> seed = NewOption.Seed();

    protected ModelCommand(string name, string description, Invocation invocation)
        : base(name, description)
    {
        Invocation = invocation;
        Arguments.Add(model);
        Options.Add(samples);
        Options.Add(seed);
        SetAction(Run);
    }

    protected Invocation Invocation { get; }

    /// <returns>The exit code.</returns>
    protected abstract int Run(ParseResult parsed);

    protected string ModelPath(ParseResult parsed) => parsed.GetRequiredValue(model);

    protected long Seed(ParseResult parsed) => parsed.GetValue(seed) ?? new TrainingOptions().Seed;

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
        Invocation.Warn(graph.Warnings);
        return graph;
    }
}
