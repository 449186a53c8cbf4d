using Penstock.Cuts;

namespace Penstock.Tests.Lp;

public class CutFilterTests
{
    [Theory]
    [InlineData(1, 1.0, 1.0)]
    [InlineData(4, 1e3, 1e5)]
    [InlineData(36, 1e-6, 1e9)]
    [InlineData(5, 1e-30, 1e-20)]
    [InlineData(3, 1e25, 1e25)]
    public void A_large_pool_finds_the_very_cut_that_the_scalar_loop_does(int states, double slopeSize, double stateSize)
    {
        // Cuts that all but meet in one point differ by less than single precision can tell.
        var random = new Random(states);
        double[] meeting = Draw(stateSize), common = Draw(slopeSize);
        var pool = new CutPool(states);
        for (int cut = 0; cut < 1100; cut++)
        {
            double[] slopes = cut % 3 == 0 ? common : Draw(slopeSize);
            double nudge = cut % 2 * 1e-10 * random.NextDouble() * slopeSize * stateSize;
            pool.Add(nudge - slopes.Zip(meeting, (s, x) => s * x).Sum(), slopes);
            double[] state = [.. Draw(stateSize * Math.Pow(10, -random.Next(12))).Zip(meeting, (step, x) => x + step)];
            double[] heights = [.. Enumerable.Range(0, pool.Count).Select(c => pool.Height(c, state))];
            double top = heights.Max();
            foreach (double level in new[] { double.NegativeInfinity, Math.BitDecrement(top), top })
            {
                double height = level;
                Assert.Equal(level < top ? Array.IndexOf(heights, top) : -1, pool.Highest(state, ref height));
                Assert.Equal(top, height);
            }
        }

        double[] Draw(double size) => [.. Enumerable.Range(0, states).Select(_ => size * ((2 * random.NextDouble()) - 1))];
    }
}
