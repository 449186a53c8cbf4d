using Penstock.Lp;
using Penstock.Modeling;

namespace Penstock.Stages;

/// <summary>
/// Corrects each stage's scaling by what the others show. A stage alone may know nothing true of its states' sizes, as when a bound
/// of 1e9 stands for none, or of the size of costs, as when it has none. Its tolerances would then be far too wide.
/// </summary>
internal static class SharedScales
{
    private const int MostRounds = 8;

    /// <summary>Must run before any solver is created. A stage that is roughly in line with the others is left as it is.</summary>
    public static void Apply(CompiledGraph graph)
    {
        double[] least = AgreeOnStates(graph);
        foreach (Stage stage in graph.Stages)
        {
            stage.LiftedScales?.Fit(least);
            if (stage.Lifting is null && stage.Signals is null)
                stage.Scaling.ShrinkUnfounded(Sightings(stage).Select(seen => seen.At));
        }

        var followers = new bool[graph.Stages.Count];
        foreach (CostToGo function in graph.Functions)
        {
            foreach (Arc arc in function == graph.Root ? [] : function.Arcs)
                followers[graph.StationOf[arc.Node].Stage.Index] = true;
        }

        CostSizes? later = Pool(graph.Stages.Where(stage => followers[stage.Index]), least) ?? Pool(graph.Stages, least);
        foreach (Stage stage in graph.Stages)
            stage.Scaling.CentreCosts(later);
    }

    // Returns each state's size. One state's size can show another's, through a row that holds both, so this goes in rounds.
    private static double[] AgreeOnStates(CompiledGraph graph)
    {
        var least = new double[graph.Model.States.Length];
        var isKnown = new bool[least.Length];
        for (int round = 0, changed = 1; changed > 0 && round < MostRounds; round++)
        {
            List<(int State, int At, double Size)>[] sightings = [.. graph.Stages.Select(Sightings)];
            Array.Fill(least, double.PositiveInfinity);
            foreach (Stage stage in graph.Stages)
            {
                foreach ((int state, int at, double size) in sightings[stage.Index])
                {
                    if (stage.Scaling.IsInformed(at) && size < least[state])
                        (least[state], isKnown[state]) = (size, size <= Scaling.LargestTrueBound || !stage.Scaling.RestsOnLimits(at));
                }
            }

            changed = graph.Stages.Count(stage =>
            {
                List<(int, double)> excesses = sightings[stage.Index]
                    .FindAll(seen => isKnown[seen.State]).ConvertAll(seen => (seen.At, seen.Size / least[seen.State]));
                return stage.Scaling.ShrinkToFit(excesses) | stage.Scaling.GrowToFit(excesses);
            });
        }

        return least;
    }

    // How large a state is taken to be by the columns that hand it on, and by the rows that read it.
    private static List<(int State, int At, double Size)> Sightings(Stage stage)
    {
        List<(int, int, double)> sightings = [];
        foreach ((int state, int column) in stage.Source.Outgoing)
            sightings.Add((state, column, stage.Scaling.Column[column]));
        foreach (Term term in (Term[])[.. stage.Terms.StateShifts, .. stage.Terms.RandomStateShifts])
        {
            double size = 1 / Math.Abs(term.CoefficientAt(stage.Typical.Random) * stage.Scaling.Row[term.Row]);
            if (double.IsFinite(size) && term.Row < stage.Source.Rows.Length)
                sightings.Add((stage.Source.Incoming[term.Index].State, stage.Program.ColumnCount + term.Row, size));
        }

        return sightings;
    }

    private static CostSizes? Pool(IEnumerable<Stage> stages, double[] stateSizes)
    {
        List<double> small = [], large = [];
        foreach (Stage stage in stages)
        {
            if (stage.Scaling.Costs is { } own)
            {
                small.Add(own.Small);
                large.Add(own.Large);
                continue;
            }

            // A price on an incoming state is no cost of any column here, but it is the slope of the cuts before.
            foreach (Term term in stage.Terms.Offsets)
            {
                double state = term.Kind == Operand.Incoming ? stateSizes[stage.Source.Incoming[term.Index].State] : 0;
                if (Math.Log2(Math.Abs(term.CoefficientAt(stage.Typical.Random)) * state) is var size && double.IsFinite(size))
                {
                    small.Add(size);
                    large.Add(size);
                }
            }
        }

        return small.Count > 0 ? new(Scaling.Quantile(small, 0.25), Scaling.Quantile(large, 1)) : null;
    }
}
