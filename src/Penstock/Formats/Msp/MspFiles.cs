namespace Penstock.Formats.Msp;

/// <summary>Finds the other file of a pair <c>NAME.problem.json</c> and <c>NAME.lattice.json</c>, in any case, gzipped or not.</summary>
internal static class MspFiles
{
    private const string Problem = ".problem.json", Lattice = ".lattice.json";
    private const StringComparison AnyCase = StringComparison.OrdinalIgnoreCase;

    public static bool IsProblem(string path) => PlainName(path).EndsWith(Problem, AnyCase);

    public static bool IsLattice(string path) => PlainName(path).EndsWith(Lattice, AnyCase);

    public static string ProblemOf(string lattice) => Beside(lattice, PlainName(lattice)[..^Lattice.Length] + Problem);

    public static string LatticeOf(string problem)
    {
        string name = PlainName(problem);
        string stem = Path.GetFileNameWithoutExtension(name);
        return Beside(problem, stem.EndsWith("problem", AnyCase) ? stem[..^"problem".Length] + Lattice[1..] : stem + Lattice);
    }

    private static string PlainName(string path) => Path.GetFileName(path.EndsWith(".gz", AnyCase) ? path[..^3] : path);

    private static string Beside(string path, string name)
    {
        string folder = Path.GetDirectoryName(path) ?? "";
        string[] names = path.EndsWith(".gz", AnyCase) ? [name + ".gz", name] : [name, name + ".gz"];
        if (names.Select(candidate => Path.Join(folder, candidate)).FirstOrDefault(File.Exists) is string exact)
            return exact;

        var directory = new DirectoryInfo(folder.Length == 0 ? "." : folder);
        string[] files = [.. directory.EnumerateFiles("*", new EnumerationOptions()).Select(file => file.Name)];
        foreach (string candidate in names)
        {
            string[] matches = Array.FindAll(files, file => file.Equals(candidate, AnyCase));
            if (matches.Length > 1)
                throw new ModelException($"{path}: both {matches[0]} and {matches[1]} could belong to it. Remove or rename one.");
            if (matches.Length == 1)
                return Path.Join(folder, matches[0]);
        }

        throw new ModelException($"{path}: an MSPFormat model is a pair of files, and {name} is missing. Put it in the same folder.");
    }
}
