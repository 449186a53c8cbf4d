using Penstock.Stages;

namespace Penstock.Bounds;

/// <summary>A state's bounds, without those so far off that they only stand for none, and the size of its values.</summary>
internal readonly record struct StateRange(double Lower, double Upper, double Scale)
{
    private const double Far = 1 << 14;

    /// <summary>What distances in this state are relative to.</summary>
    public double Unit => Upper - Lower is > 0 and < double.PositiveInfinity ? Upper - Lower : Scale;

    /// <summary>The ranges of a cost-to-go other than the root.</summary>
    public static StateRange[] Of(CompiledGraph graph, CostToGo function)
    {
        Stage stage = graph.StationOf[function.Parent].Stage;
        return [.. stage.Program.StateColumns.Select((column, k) =>
        {
            (double lower, double upper, double scale) = (function.Domain.Lower[k], function.Domain.Upper[k], stage.Scaling.Column[column]);
            return new StateRange(
                lower > -Far * scale ? lower : double.NegativeInfinity, upper < Far * scale ? upper : double.PositiveInfinity, scale);
        })];
    }
}
