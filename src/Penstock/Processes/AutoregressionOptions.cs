using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock;

/// <summary>The form of an <see cref="Autoregression"/>.</summary>
public sealed record AutoregressionOptions
{
    /// <summary>The number of seasons, each with parameters of its own: 12 for months. One by default.</summary>
    public int Period { get; init; } = 1;

    /// <summary>The season of the history's first row, from zero.</summary>
    public int FirstSeason { get; init; }

    /// <summary>How many earlier steps a value depends on; zero or more. Each costs a state for each series. One by default.</summary>
    public int Order { get; init; } = 1;

    /// <summary>
    /// Whether lognormal noise multiplies the forecast, instead of normal noise being added to it. No coefficient is then negative,
    /// so that the values stay positive.
    /// </summary>
    public bool IsMultiplicative { get; init; }

    /// <summary>Whether each series depends only on its own past, which needs less data. The noise is still correlated.</summary>
    public bool OwnLagsOnly { get; init; }

    internal int SeasonOfRow(int row) => (int)(((long)FirstSeason + row) % Period);

    internal void Validate()
    {
        OptionRange.Require(Period >= 1, nameof(Period), Period, "one or more");
        OptionRange.Require(Order >= 0, nameof(Order), Order, "zero or more");
        OptionRange.Require(FirstSeason >= 0 && FirstSeason < Period, nameof(FirstSeason), FirstSeason,
            Invariant($"from 0 to {Period - 1}"));
    }
}
