namespace Penstock.Cli.Tables;

internal static class Spelling
{
    /// <summary>Orders names by the pairs of letters that they do not share with a word, so that a misspelt name comes first.</summary>
    public static IEnumerable<string> ByLikeness(IEnumerable<string> names, string word)
    {
        HashSet<(char, char)> wanted = Pairs(word);
        return names.OrderBy(name =>
        {
            HashSet<(char, char)> pairs = Pairs(name);
            return pairs.Count - (2 * pairs.Count(wanted.Contains));
        });
    }

    private static HashSet<(char, char)> Pairs(string text) => [.. $" {text}".ToUpperInvariant().Zip($"{text} ".ToUpperInvariant())];
}
