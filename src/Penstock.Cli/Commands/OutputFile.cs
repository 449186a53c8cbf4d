using Penstock.Formats.Msp;
using Penstock.Formats.Smps;

namespace Penstock.Cli.Commands;

/// <summary>Keeps a command from writing over what it reads.</summary>
internal static class OutputFile
{
    /// <summary>Refuses an output that is one of the other files, or a part of a model that is read without being named.</summary>
    public static void RequireOther(string? output, params string?[] others)
    {
        if (Resolved(output) is not { } target)
            return;
        bool isModelPart = File.Exists(target) && (SmpsFiles.Includes(target) || MspFiles.IsProblem(target) || MspFiles.IsLattice(target));
        if (isModelPart || others.Select(Resolved).Contains(target))
            throw new ModelException($"{output}: this would overwrite an input or another output. Give it a name of its own.");
    }

    private static string? Resolved(string? path)
    {
        FileInfo? file = string.IsNullOrWhiteSpace(path) ? null : new FileInfo(path);
        return (file is { Exists: true, LinkTarget: not null } ? file.ResolveLinkTarget(returnFinalTarget: true) : file)?.FullName;
    }
}
