using Penstock.Bounds;
using Penstock.Cuts;
using Penstock.Stages;

namespace Penstock.Exploration;

/// <summary>
/// The states at which EDDP knows one cost-to-go well enough, measured in units of each state's range. Outside cycles they are
/// points. In a cycle they are cells of a grid, each with a level: for how many steps to come it is saturated.
/// </summary>
internal sealed class SaturatedSet(StateRange[] ranges, double radius)
{
    private readonly Dictionary<double[], int> _levels = new(SequenceComparer<double>.Instance);
    private readonly double[] _scaled = new double[ranges.Length];

    // The point p nearest to x has the highest p·x − p·p / 2, so the scan of cuts finds it.
    private readonly CutPool _points = new(ranges.Length);

    /// <summary>The Euclidean distance to the nearest point; infinite if there is none.</summary>
    public double Distance(ReadOnlySpan<double> state)
    {
        double height = double.NegativeInfinity, squares = 0;
        int nearest = _points.Highest(Scale(state), ref height);
        for (int k = 0; nearest >= 0 && k < _scaled.Length; k++)
            squares += (_scaled[k] - _points.Slope(nearest, k)) * (_scaled[k] - _points.Slope(nearest, k));
        return nearest < 0 ? double.PositiveInfinity : Math.Sqrt(squares);
    }

    public void Add(ReadOnlySpan<double> state) => _points.Add(-0.5 * Scale(state).Sum(value => value * value), _scaled);

    public int Level(ReadOnlySpan<double> state) => _levels.GetValueOrDefault(Cell(state));

    public void Raise(ReadOnlySpan<double> state, int level)
    {
        if (level > Level(state))
            _levels[[.. Cell(state)]] = level;
    }

    private double[] Scale(ReadOnlySpan<double> state)
    {
        for (int k = 0; k < _scaled.Length; k++)
            _scaled[k] = (state[k] - (double.IsFinite(ranges[k].Lower) ? ranges[k].Lower : 0)) / ranges[k].Unit;
        return _scaled;
    }

    // A cell's diagonal is the radius.
    private double[] Cell(ReadOnlySpan<double> state)
    {
        Scale(state);
        for (int k = 0; k < _scaled.Length; k++)
            _scaled[k] = Math.Round(_scaled[k] * Math.Sqrt(_scaled.Length) / radius) + 0.0;
        return _scaled;
    }
}
