namespace Penstock;

/// <summary>A risk measure of your own: it decides how much each outcome of a node counts. See <see cref="RiskMeasure.Custom"/>.</summary>
public interface IRiskMeasure
{
    /// <summary>Fills <paramref name="weights"/> and returns an offset, so that the measure's value is offset + weights·costs.</summary>
    /// <remarks>
    /// The measure must be convex: for any other costs, offset + weights·costs may not exceed its value. A coherent measure returns
    /// zero. Higher costs are worse; the engine applies sense and discount. Runs that share an instance may call it at the same time.
    /// </remarks>
    /// <param name="probabilities">Two or more, all positive, which sum to one.</param>
    /// <param name="costs">Each outcome's cost, with all that follows it.</param>
    /// <param name="weights">Zeros on entry. On return none is negative, and they sum to one.</param>
    double Reweight(ReadOnlySpan<double> probabilities, ReadOnlySpan<double> costs, Span<double> weights);
}
