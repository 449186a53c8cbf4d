using System.Text.RegularExpressions;

namespace Penstock.Tests.Docs;

public sealed partial class DocsTests(ExampleHost host) : IClassFixture<ExampleHost>
{
    public static TheoryData<string, int> Examples()
    {
        var examples = new TheoryData<string, int>();
        foreach (string page in Repository.Pages)
        {
            for (int number = 1, count = ExamplesOf(page).Count; number <= count; number++)
                examples.Add(page, number);
        }

        return examples;
    }

    [Theory]
    [MemberData(nameof(Examples))]
    public async Task An_example_compiles_runs_and_prints_what_its_page_shows(string page, int number)
    {
        Match example = ExamplesOf(page)[number - 1];
        string printed = await host.Run(example.Groups["code"].Value);
        if (example.Groups["output"].Success)
            Assert.Equal(example.Groups["output"].Value, printed);
    }

    [Fact]
    public async Task An_example_that_uses_internals_or_throws_is_caught()
    {
        await Assert.ThrowsAnyAsync<Xunit.Sdk.XunitException>(() => host.Run("Console.WriteLine(new Penstock.Cuts.CutPool(1).Count);"));
        await Assert.ThrowsAnyAsync<Xunit.Sdk.XunitException>(() => host.Run("""ModelFile.Load("missing.sof.json");"""));
    }

    private static MatchCollection ExamplesOf(string page) => Example().Matches(File.ReadAllText(Repository.PathOf(page)));

    // A "text output" block right after an example is what the example must print.
    [GeneratedRegex(
        @"^ *```csharp\n(?<code>.*?)^ *```$(\s*^```text output\n(?<output>.*?)^```$)?",
        RegexOptions.Multiline | RegexOptions.Singleline)]
    private static partial Regex Example();
}
