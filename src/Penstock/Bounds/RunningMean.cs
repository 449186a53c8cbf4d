namespace Penstock.Bounds;

/// <summary>The mean of independent draws, with its 95% interval, by Welford's recurrence.</summary>
internal struct RunningMean
{
    // Student's t at 97.5% for one to four degrees of freedom; the series below is good to three digits from five on.
    private static readonly double[] FewDegrees = [12.7062, 4.3027, 3.1824, 2.7764];
    private double _squares;

    public int Count { get; private set; }

    public double Mean { get; private set; }

    public readonly double HalfWidth =>
        Count < 2 ? double.PositiveInfinity : Quantile(Count - 1) * Math.Sqrt(_squares / (Count - 1) / Count);

    public void Add(double value)
    {
        double step = value - Mean;
        Mean += step / ++Count;
        _squares += step * (value - Mean);
    }

    /// <summary>The estimate of offset + mean, turned to the model's sense.</summary>
    public readonly Estimate ToEstimate(double sign, double offset = 0) => new(sign * (offset + Mean), HalfWidth, Count);

    private static double Quantile(double degrees) =>
        degrees <= FewDegrees.Length ? FewDegrees[(int)degrees - 1]
            : 1.959964 + ((2.372272 + ((2.822499 + ((2.555850 + (1.589534 / degrees)) / degrees)) / degrees)) / degrees);
}
