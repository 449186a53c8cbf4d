using System.CommandLine;
using Penstock.Formats.PolicyFiles;

namespace Penstock.Cli.Commands;

/// <summary>A command that takes a model and a policy that was trained for it.</summary>
internal abstract class PolicyCommand : ModelCommand
{
    private readonly Option<string?> policy;

    protected PolicyCommand(string name, string description, Invocation invocation, string policyHelp = "The policy that solve saved.")
        : base(name, description, invocation)
    {
        policy = NewOption.Path("--policy", "FILE", policyHelp);
        Options.Add(policy);
    }

    protected string? PolicyPath(ParseResult parsed) => parsed.GetValue(policy);

    /// <summary>Reads the model and its policy. A sampled model is drawn as it was for training, whatever this command's seed.</summary>
    protected Policy LoadPolicy(ParseResult parsed)
    {
        string path = PolicyPath(parsed) ?? throw new ModelException($"{Name} needs a policy. Give --policy FILE, which solve saves.");
        LoadOptions? sampling = PolicyReader.ReadSampling(path);
        return Policy.Load(path, sampling is null ? Load(parsed) : ModelFile.Load(ModelPath(parsed), sampling));
    }
}
