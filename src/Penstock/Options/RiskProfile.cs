using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Options;

/// <summary>The measures of a whole model: the usual one, the root's, and those of the nodes that have their own.</summary>
internal sealed record RiskProfile(RiskMeasure Usual, RiskMeasure Root, IReadOnlyDictionary<int, RiskMeasure> Own)
{
    public static RiskProfile Neutral { get; } = new(RiskMeasure.Expectation, RiskMeasure.Expectation, new Dictionary<int, RiskMeasure>());

    public bool IsNeutral => All.All(measure => measure.IsNeutral);

    private IEnumerable<RiskMeasure> All => [Usual, Root, .. Own.Values];

    public static RiskProfile Of(PolicyGraph model, TrainingOptions options)
    {
        RiskMeasure usual = options.Risk ?? RiskMeasure.Expectation;
        Dictionary<int, RiskMeasure> own = ByNode(model, options);
        return new(usual, options.RootRisk ?? usual, own.Count == 0 ? own : own.Where(node => !node.Value.Equals(usual)).ToDictionary());
    }

    /// <summary>The measure over what follows a node, or the root for -1.</summary>
    public RiskMeasure After(int node) => node < 0 ? Root : Own.GetValueOrDefault(node, Usual);

    public RiskProfile Select(Func<RiskMeasure, RiskMeasure> change) =>
        new(change(Usual), change(Root), Own.ToDictionary(own => own.Key, own => change(own.Value)));

    public TrainingOptions Into(TrainingOptions options, PolicyGraph model) =>
        options with { Risk = Usual, RootRisk = Root, NodeRisk = Own.ToDictionary(own => model.Nodes[own.Key].Name, own => own.Value) };

    /// <summary>These saved measures for a run that resumes. Options may repeat them, and must supply a user's own.</summary>
    public RiskProfile Resume(PolicyGraph model, TrainingOptions options)
    {
        Dictionary<int, RiskMeasure> own = ByNode(model, options);
        RequireSame(options.Risk, Usual, "", "Risk (--risk)");
        RequireSame(options.RootRisk, Root, " at the root", "RootRisk (--root-risk)");
        foreach ((int node, RiskMeasure measure) in own)
            RequireSame(measure, After(node), $" after node '{model.Nodes[node].Name}'", "NodeRisk");
        RiskMeasure?[] known = [options.Risk, options.RootRisk, .. own.Values, .. All];
        return Select(saved => Array.Find(known, given => saved.Equals(given) && given.IsAvailable) ?? throw new ModelException(
            $"The policy to resume was trained with the risk measure {saved}, whose code a file cannot hold. " +
            "Give it again in the options, under the same name."));
    }

    public override string ToString() =>
        $"{Usual} at the nodes" + (Own.Count > 0 ? Invariant($" (but for {Own.Count} with their own)") : "") + $", {Root} at the root";

    private static void RequireSame(RiskMeasure? asked, RiskMeasure saved, string where, string option)
    {
        if (asked is not null && !asked.Equals(saved))
        {
            throw new ModelException(
                $"The option {option} is {asked}, but the policy to resume was trained with the risk measure {saved}{where}. " +
                "Leave the option out, or train afresh.");
        }
    }

    private static Dictionary<int, RiskMeasure> ByNode(PolicyGraph model, TrainingOptions options)
    {
        Dictionary<int, RiskMeasure> own = [];
        if (options.NodeRisk is null)
            return own;
        string[] names = Array.ConvertAll(model.Nodes, node => node.Name);
        foreach ((string name, RiskMeasure measure) in options.NodeRisk)
        {
            int node = NameList.Find(names, name, "The option NodeRisk does not fit the model, which has no node");
            if (!Array.Exists(model.Nodes[node].Successors, arc => arc.Probability > 0))
            {
                throw new ModelException(
                    $"The option NodeRisk names node '{name}', which has no successor. A node's measure ranks what follows it: " +
                    "name the node before, or set RootRisk for the first stage.");
            }

            own[node] = measure ?? throw new ModelException($"The option NodeRisk has null for node '{name}'. Give a risk measure.");
        }

        return own;
    }
}
