using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Penstock.Tests.Formats;

/// <summary>Damages good files in seeded ways. A reader must answer each with a model or a <see cref="ModelException"/>.</summary>
internal static partial class Fuzzer
{
    private static readonly string[] Numbers =
        ["0", "-1", "1", "2", "0.5", "-0", "1e308", "-1e308", "1e999", "1e-320", "1e20", "2147483647", "-2147483648", "99999999999", "NaN"];

    private static readonly string[] Values =
        ["null", "true", "[]", "{}", "[[]]", "[{}]", "\"\"", "\"inf\"", "\"-inf\"", "\"\\ud800\"", "\"\\u0041\"", "/*", "'", "\t", "\0"];

    /// <summary>The number of runs: PENSTOCK_FUZZ_RUNS if it is set.</summary>
    public static int Runs(int quick) =>
        int.TryParse(Environment.GetEnvironmentVariable("PENSTOCK_FUZZ_RUNS"), CultureInfo.InvariantCulture, out int runs) ? runs : quick;

    /// <summary>
    /// Writes the files to a new folder, one of them damaged in each run, and passes the path of the first to
    /// <paramref name="load"/>. Returns how many runs gave a model, so that a test can see that it gets past the parser.
    /// </summary>
    public static int Run(int quickRuns, Action<string> load, params (string Name, string Text)[] files)
    {
        using var folder = new ScratchFolder();
        string[] paths = [.. files.Select(file => folder.Write(file.Name, file.Text))];
        load(paths[0]);
        int loaded = 0;
        for (int seed = 0, runs = Runs(quickRuns); seed < runs; seed++)
        {
            int victim = seed % files.Length;
            byte[] damaged = Mutate(files[victim].Text, seed);
            File.WriteAllBytes(paths[victim], damaged);
            try
            {
                load(paths[0]);
                loaded++;
            }
            catch (ModelException error)
            {
                Assert.Contains(folder.Path, error.Message, StringComparison.Ordinal);
            }
            catch (Exception error)
            {
                Assert.Fail($"Seed {seed}, {files[victim].Name}: {error}\n{Encoding.UTF8.GetString(damaged)}");
            }

            if (files.Length > 1)
                File.WriteAllText(paths[victim], files[victim].Text);
        }

        return loaded;
    }

    /// <summary>Makes one to three changes. Most keep the syntax, so that they reach the code behind the parser.</summary>
    public static byte[] Mutate(string text, int seed)
    {
        var random = new Random(seed);
        for (int changes = random.Next(3) == 0 ? random.Next(2, 4) : 1; changes > 0; changes--)
            text = Change(text, random);
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        if (bytes.Length > 0 && random.Next(20) == 0)
            bytes[random.Next(bytes.Length)] = (byte)random.Next(256);
        return random.Next(30) == 0 ? bytes[..random.Next(bytes.Length)] : bytes;
    }

    private static string Change(string text, Random random) => random.Next(12) switch
    {
        0 or 1 or 2 => Replace(Number(), _ => Numbers[random.Next(Numbers.Length)], text, random),
        3 or 4 => Replace(Word(), _ => Pick(Word(), text, random).Value, text, random),
        5 => Replace(random.Next(2) == 0 ? Word() : Group(), _ => Values[random.Next(Values.Length)], text, random),
        6 => Replace(Group(), _ => Pick(Group(), text, random).Value, text, random),
        7 => Replace(Entry(), entry => random.Next(2) == 0 ? "" : entry + entry, text, random),
        8 => Replace(Line(), line => random.Next(2) == 0 ? "" : line + line, text, random),
        9 => Replace(Line(), line => Pick(Line(), text, random).Value + line, text, random),
        10 => Replace(Word(), _ => "", text, random),
        _ => Replace(Number(), _ => Pick(Number(), text, random).Value, text, random),
    };

    private static string Replace(Regex kind, Func<string, string> change, string text, Random random) =>
        Pick(kind, text, random) is { Success: true } match
            ? text[..match.Index] + change(match.Value) + text[(match.Index + match.Length)..]
            : text;

    private static Match Pick(Regex kind, string text, Random random) =>
        kind.Matches(text) is { Count: > 0 } matches ? matches[random.Next(matches.Count)] : Match.Empty;

    [GeneratedRegex("""(?<![\w".])-?\d+(\.\d*)?([eE][-+]?\d+)?""")]
    private static partial Regex Number();

    [GeneratedRegex("""
        "[^"\n]*"|[A-Za-z_'][\w']*
        """)]
    private static partial Regex Word();

    /// <summary>An innermost JSON object or list, or else a word.</summary>
    [GeneratedRegex(@"\{[^{}]*\}|\[[^\[\]]*\]|^\w+", RegexOptions.Multiline)]
    private static partial Regex Group();

    /// <summary>A JSON key with its value, or an object in a list, with the comma that follows.</summary>
    [GeneratedRegex("""("[^"\n]*": *)?(\{[^{}]*\}|\[[^\[\]]*\]|"[^"\n]*"|[-\w.]+),""")]
    private static partial Regex Entry();

    [GeneratedRegex(@".*\n")]
    private static partial Regex Line();
}
