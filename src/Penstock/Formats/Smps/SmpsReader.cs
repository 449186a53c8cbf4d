using Penstock.Formats.Mps;
using Penstock.Modeling;

namespace Penstock.Formats.Smps;

/// <summary>Reads the core, time and stoch files of an SMPS model, given any one of them.</summary>
internal static class SmpsReader
{
    public static PolicyGraph Read(string path, LoadOptions options)
    {
        SmpsFiles files = SmpsFiles.Find(path);
        MpsCore core = MpsParser.Parse(files.Core);
        Stochastics stoch = StochFile.Read(files.Stoch, core, TimeFile.Read(files.Time, core));
        var plan = new OutcomePlan(stoch, options.Samples, options.Seed);
        DraftGraph draft = stoch.Scenarios.Count > 0 ? ScenarioTree.Build(stoch, plan) : IndependentStages.Build(stoch, plan);
        AssembledStages stages = StageWriter.Write(stoch, draft.Elements);
        Node[] nodes = [.. draft.Nodes.Select(node => node.ToNode(stages.Subproblems[node.Stage]))];
        return new PolicyGraph(core.Sense, stages.StateNames, stages.InitialState, draft.Roots, nodes)
        {
            Name = core.Name,
            Warnings = [.. core.Warnings, .. core.ObjectiveWarnings(), .. stoch.Warnings, .. plan.Warnings()],
        };
    }
}
