using Penstock.Stages;

namespace Penstock.Training;

/// <summary>
/// SDDP's plan: a few paths from the root, which cycles end at random, so that states are tried as often as they count. A path
/// meets a cycle's functions again and again, and mostly cuts after each lap, so that the next lap sees the new cuts. Every few
/// iterations it cuts back from its end instead, which carries what is learnt there to a far initial state in one pass.
/// </summary>
internal sealed class SampledPaths(Engine engine) : IPathPlan
{
    private const int LongLeg = 1024, LongEvery = 4;
    private readonly int _lap = CycleSize.Of(engine.Graph).Lap;

    public bool Walk(long iteration, Passes passes)
    {
        int leg = iteration % LongEvery == 0 ? Math.Max(_lap, LongLeg) : _lap;
        passes.Forward.Begin(iteration, engine.Options.Paths ?? Defaults.Paths);

        // The limit keeps the first iterations short at a discount next to one, and grows so that no depth is out of reach.
        for (long left = (iteration + 1) * LongLeg; passes.Leg(leg);)
        {
            if (!passes.Forward.GoesOn || (left -= leg) <= 0)
                return true;
        }

        return false;
    }
}
