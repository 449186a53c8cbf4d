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

    /// <summary>The bytes in a line of an MPS, time or stoch file.</summary>
    public const int MpsLineBytes = 16 << 10;

    /// <summary>The rows of an MPS file, and likewise its columns and the random entries of a stoch file.</summary>
    public const int MpsNames = 10_000_000;

    /// <summary>The matrix entries of an MPS file, and likewise the numbers that a stoch file lists.</summary>
    public const int MpsEntries = 50_000_000;

    /// <summary>The named sets of an RHS, RANGES or BOUNDS section.</summary>
    public const int MpsSets = 10_000;

    /// <summary>The cause and the remedy, to follow a place in a message.</summary>
    public static string Exceeded(int limit, string things, string remedy) =>
        Invariant($"there are more {things} than the limit of {limit:N0}. {remedy}");
}
