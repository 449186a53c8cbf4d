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
        string? fault = Period < 1 ? Invariant($"The option Period is {Period}. It must be one or more.")
            : Order < 0 ? Invariant($"The option Order is {Order}. It must be zero or more.")
            : FirstSeason < 0 || FirstSeason >= Period
                ? Invariant($"The option FirstSeason is {FirstSeason}. It must be from 0 to {Period - 1}.")
            : null;
        if (fault is not null)
            throw new ModelException(fault);
    }
}
