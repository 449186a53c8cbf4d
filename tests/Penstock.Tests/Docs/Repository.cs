namespace Penstock.Tests.Docs;

/// <summary>The checkout that the tests were built from.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot(new DirectoryInfo(AppContext.BaseDirectory));

    /// <summary>The README and the pages under docs/, relative to the root.</summary>
    public static IEnumerable<string> Pages =>
        Directory.GetFiles(PathOf("docs"), "*.md").Select(path => "docs/" + Path.GetFileName(path)).Order().Prepend("README.md");

    public static string PathOf(string relative) => Path.Combine(Root, relative);

    private static string FindRoot(DirectoryInfo folder) =>
        folder is null ? throw new InvalidOperationException("No folder above the tests holds Engine.sln. Run them in the checkout.")
        : File.Exists(Path.Combine(folder.FullName, "Engine.sln")) ? folder.FullName
        : FindRoot(folder.Parent);
}
