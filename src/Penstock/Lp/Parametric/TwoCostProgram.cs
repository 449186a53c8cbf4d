namespace Penstock.Lp.Parametric;

/// <summary>
/// A linear program with a second cost vector, already scaled so that its smaller values and costs are about one. A weight w stands
/// for the objective w·first + (1 − w)·second.
/// </summary>
internal sealed record TwoCostProgram(LinearProgram Program, double[] SecondCost)
{
    /// <summary>The program that only asks whether this one is feasible.</summary>
    public TwoCostProgram WithoutCosts() => new(Program with { Cost = new double[SecondCost.Length] }, new double[SecondCost.Length]);
}
