using System.Globalization;

namespace Penstock;

// Measures as text, for the command line and for policy files.
public sealed partial class RiskMeasure
{
    private const string CustomPrefix = "custom:";

    /// <summary>
    /// Reads <c>expectation</c>, <c>worst</c>, <c>avar:TAIL</c>, <c>eavar:LAMBDA,TAIL</c>, <c>entropic:GAMMA</c>, <c>chi2:RADIUS</c>,
    /// <c>wasserstein:RADIUS</c>, <c>box:RADIUS</c>, or a mixture such as <c>0.9*expectation+0.1*worst</c>.
    /// </summary>
    /// <exception cref="ModelException">The text is none of these, or a parameter is out of range.</exception>
    public static RiskMeasure Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return Read(text, isSaved: false);
    }

    /// <summary>As <see cref="Parse"/>. A saved text may also name a user's measure, which is then not available.</summary>
    internal static RiskMeasure Read(string text, bool isSaved)
    {
        List<(double, RiskMeasure)> members = [];
        for (int first = 0, end = 0; end <= text.Length; end++)
        {
            bool isExponent = end > 1 && text[end - 1] is 'e' or 'E' && text[end - 2] is '.' or (>= '0' and <= '9');
            if (end < text.Length && (text[end] != '+' || isExponent))
                continue;
            members.Add(text[first..end].Split('*', StringSplitOptions.TrimEntries) switch
            {
                [var alone] => (1, Member(alone)),
                [var weight, var member] => (Number(weight), Member(member)),
                _ => throw Unknown(),
            });
            first = end + 1;
        }

        return Mixture([.. members]);

        RiskMeasure Member(string member)
        {
            if (isSaved && member.StartsWith(CustomPrefix, StringComparison.Ordinal))
                return new(member, null) { IsCoherent = false };
            string[] words = member.Split(':', 2, StringSplitOptions.TrimEntries);
            return (words[0].ToLowerInvariant(), words.Length > 1 ? Array.ConvertAll(words[1].Split(','), Number) : []) switch
            {
                ("expectation", []) => Expectation,
                ("worst", []) => WorstCase,
                ("avar", [var tail]) => AVaR(tail),
                ("eavar", [var lambda, var tail]) => MeanAVaR(lambda, tail),
                ("entropic", [var gamma]) => Entropic(gamma),
                ("chi2", [var radius]) => ModifiedChiSquared(radius),
                ("wasserstein", [var radius]) => Wasserstein(radius),
                ("box", [var radius]) => Box(radius),
                _ => throw Unknown(),
            };
        }

        double Number(string word) =>
            double.TryParse(word, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) ? value : throw Unknown();

        ModelException Unknown() => new(
            $"'{text}' is not a risk measure. Give expectation, worst, avar:TAIL, eavar:LAMBDA,TAIL, entropic:GAMMA, chi2:RADIUS, " +
            "wasserstein:RADIUS, box:RADIUS or a mixture such as 0.9*expectation+0.1*worst, with a point for decimals.");
    }
}
