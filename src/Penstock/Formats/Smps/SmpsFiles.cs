namespace Penstock.Formats.Smps;

/// <summary>The three files of an SMPS model. They share a folder and a name; letter case and a final .gz do not matter.</summary>
internal sealed record SmpsFiles(string Core, string Time, string Stoch)
{
    private static readonly string[] CoreSuffixes = [".cor", ".core", ".mps"];
    private static readonly string[] TimeSuffixes = [".tim", ".time"];
    private static readonly string[] StochSuffixes = [".sto", ".stoch", ".stoc", ".sce"];

    /// <summary>Whether the path names one of the three. An .mps file is one if a stoch file and no core lie beside it.</summary>
    public static bool Includes(string path) => HasSuffix(path, ".mps")
        ? Beside(path, StochSuffixes).Length > 0 && Beside(path, [".cor", ".core"]).Length == 0
        : HasSuffix(path, [.. CoreSuffixes, .. TimeSuffixes, .. StochSuffixes]);

    /// <summary>Finds the other two from any one of them.</summary>
    public static SmpsFiles Find(string path)
    {
        // A mistyped name should be reported as that, not as a missing sibling.
        if (!File.Exists(path))
            InputFile.ReadBytes(path);
        return new SmpsFiles(One(path, "core", CoreSuffixes), FindTime(path), One(path, "stoch", StochSuffixes));
    }

    public static string FindTime(string path) => One(path, "time", TimeSuffixes);

    public static bool HasTime(string path) => Beside(path, TimeSuffixes).Length > 0;

    private static string One(string path, string kind, string[] suffixes)
    {
        string[] found = HasSuffix(path, suffixes) ? [path] : Beside(path, suffixes);
        return found.Length == 1 ? found[0] : throw new ModelException(found.Length == 0
            ? $"{path}: no {kind} file lies beside it. Put it in the same folder as {Stem(path)}{string.Join(" or ", suffixes)}."
            : $"{path}: the {kind} file could be {string.Join(" or ", found.Select(Path.GetFileName))}. Move away the one not meant.");
    }

    private static string[] Beside(string path, string[] suffixes)
    {
        string folder = Path.GetDirectoryName(path) ?? "", stem = Stem(path);
        try
        {
            string[] found = [.. Directory.EnumerateFiles(folder.Length == 0 ? "." : folder)
                .Where(file => HasSuffix(file, suffixes) && Stem(file).Equals(stem, StringComparison.OrdinalIgnoreCase))
                .Select(file => Path.Join(folder, Path.GetFileName(file)))
                .Order(StringComparer.Ordinal)];

            // Models called "a" and "A" may share a folder.
            return found.Any(file => Stem(file) == stem) ? [.. found.Where(file => Stem(file) == stem)] : found;
        }
        catch (Exception error) when (error is DirectoryNotFoundException or ArgumentException)
        {
            return [];
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new ModelException($"{path}: its folder cannot be searched ({error.Message}). Check the folder's permissions.", error);
        }
    }

    private static bool HasSuffix(string path, params string[] suffixes) =>
        suffixes.Contains(Path.GetExtension(Unzipped(path)), StringComparer.OrdinalIgnoreCase);

    private static string Stem(string path) => Path.GetFileNameWithoutExtension(Unzipped(path));

    private static string Unzipped(string path) => path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase) ? path[..^3] : path;
}
