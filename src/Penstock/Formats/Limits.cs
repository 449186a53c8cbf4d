using static System.FormattableString;

namespace Penstock.Formats;

/// <summary>How large an input may be. Each limit is far above real use, and docs/formats.md lists them.</summary>
internal static class Limits
{
    /// <summary>The bytes in a file, before and after unpacking.</summary>
    public const int FileBytes = 1 << 30;

    /// <summary>JSON objects and arrays inside one another.</summary>
    public const int JsonDepth = 64;

    /// <summary>The keys, values and brackets of a JSON file that is held whole, at 12 bytes each.</summary>
    public const int JsonTokens = 100_000_000;

    /// <summary>The nodes of a graph or a lattice.</summary>
    public const int Nodes = 5_000_000;

    /// <summary>The stages of a lattice.</summary>
    public const int Stages = 100_000;

    /// <summary>The values of random variables, over all nodes of a lattice.</summary>
    public const int RandomValues = 100_000_000;

    /// <summary>The steps that make up one number of an MSPFormat problem.</summary>
    public const int NumberSteps = 1_000;

    /// <summary>The cause and the remedy, to follow a place in a message.</summary>
    public static string Exceeded(int limit, string things, string remedy) =>
        Invariant($"there are more {things} than the limit of {limit:N0}. {remedy}");
}
