using Penstock.Execution;
using Penstock.Stopping;
using static System.FormattableString;

namespace Penstock.Frontier;

/// <summary>
/// Bi-objective SDDP (Füllner and Rebennack, section 12.6). The best weighted cost is concave in the weight: the policies found give
/// lines above it, and their bounds give chords below. The next weight is where the two leave most room. Values here are costs.
/// </summary>
internal sealed class WeightSearch(PolicyGraph model, FrontierOptions options, CancellationToken cancellation)
{
    private const int DefaultWeights = 25, PilotWeights = 3, MostTightenings = 20;

    // The room that is not worth another weight: relative to the objectives if they are exact, else to the frontier's extent.
    private const double ExactRoom = 1e-7, SampledRoom = 1e-3;

    private readonly WeightedCuts _cuts = new(model);
    private readonly Halt _halt = new(options.TimeLimit, cancellation);
    private readonly SortedList<double, double> _bounds = [];
    private readonly List<Trial> _trials = [];
    private readonly SortedList<double, TrainingResult> _runs = [];
    private readonly List<string> _warnings = [];
    private long _solves;
    private int? _pilotIterations;

    private bool IsSampled => _trials.Exists(trial => trial.Appraisal.Estimates is not null);

    private Corner Size => new(_trials.Max(trial => Math.Abs(trial.First)), _trials.Max(trial => Math.Abs(trial.Second)));

    public FrontierResult Run()
    {
        double? next = 1;
        for (int most = options.MaxWeights ?? DefaultWeights; next is double weight && !_halt.IsDue;)
        {
            // Under a time limit the ends get more of it, as all other weights build on them.
            int shares = _runs.Count < 2 || _runs.ContainsKey(weight) ? 5 : 1 + Math.Min(most - _runs.Count, DefaultWeights);
            TrainingResult training = _cuts.Train(weight, Share(shares), cancellation);
            _solves += training.LpSolves;
            if (training.Status is TrainingStatus.Infeasible or TrainingStatus.Unbounded)
            {
                string lead = training.Status == TrainingStatus.Unbounded ? ExactFrontier.Unbounded(weight == 1 ? 0 : 1) + " " : "";
                return new(model, FrontierMethod.Sddp, training.Status) { Diagnosis = lead + training.Diagnosis };
            }

            Note(weight, training);

            // The default rule's samples cost many times more than the training that they judge. So it only judges the first weights,
            // which start from the fewest cuts, and the others get as many iterations as the slowest of those.
            if (_runs.Count == PilotWeights && IsSampled && options is { Iterations: null, Gap: null } && _runs.Values.All(IsTrained))
                _pilotIterations = _runs.Values.Max(run => run.Iterations);
            next = _runs.Count == 1 ? 0 : (_runs.Count < most ? NextWeight() : null) ?? Unfinished();
        }

        return Describe(isComplete: next is null && _runs.Values.All(IsTrained) && _trials.Count == _runs.Count && NextWeight() is null);
    }

    private bool IsTrained(TrainingResult run) =>
        run.Status is TrainingStatus.Optimal or TrainingStatus.Converged || run.Iterations == _pilotIterations;

    private TrainingOptions Share(int shares) => new()
    {
        Iterations = options.Iterations ?? _pilotIterations,
        Gap = options.Gap,
        Threads = options.Threads,
        Seed = options.Seed,
        Simulations = 0,
        TimeLimit =
            options.TimeLimit is { } limit ? TimeSpan.FromTicks(Math.Max(0, (limit - _halt.Elapsed).Ticks) / shares) : null,
    };

    private void Note(double weight, TrainingResult training)
    {
        _runs[weight] = training;
        if (training.Bound is double bound && double.IsFinite(bound))
            _bounds[weight] = model.Sign * bound;
        try
        {
            Appraisal appraisal = Appraise(weight, training);
            _cuts.Add(weight, training.Policy!, appraisal.Visits);
            if (appraisal.Point is var (first, second))
            {
                _trials.RemoveAll(trial => trial.Weight == weight);
                _trials.Add(new Trial(first, second, weight, training, appraisal));
                _trials.Sort((a, b) => b.Weight.CompareTo(a.Weight));
                return;
            }

            _warnings.Add(Invariant($"The policy for weight {weight:G6} has no decision on some path, and gives no point. Train longer."));
        }
        catch (OperationCanceledException)
        {
            // The bound stands without its point.
        }
    }

    // Training proves one choice among decisions that tie under the cuts. The policy may make another, where the cuts are too low.
    private Appraisal Appraise(double weight, TrainingResult training)
    {
        for (int round = 0; ; round++)
        {
            var appraisal = new Appraisal(model, training.Policy!, options, cancellation);
            bool fallsShort = training is { Status: TrainingStatus.Optimal, Bound: double bound }
                && appraisal is { Estimates: null, Point: { } point }
                && point.At(weight) - (model.Sign * bound) > ExactRoom * Math.Abs(bound);
            if (!fallsShort || round == MostTightenings || _halt.IsDue || !WeightedCuts.Tighten(training.Policy!, appraisal.Visits))
                return appraisal;
        }
    }

    // Time that is left goes to the weight that ran out of it after the least work.
    private double? Unfinished() => _runs.Where(run => run.Value.StoppedBy == StopReason.TimeLimit)
        .OrderBy(run => run.Value.Policy!.State.Solves).Select(run => (double?)run.Key).FirstOrDefault();

    // The policies' own values stand in for the bounds, or a gap that training has left would draw ever more weights to it.
    private double? NextWeight()
    {
        if (_trials.Count < 2)
            return null;
        Corner extent = new(_trials.Max(t => t.First) - _trials.Min(t => t.First), _trials.Max(t => t.Second) - _trials.Min(t => t.Second));
        (Corner size, double least) = (Size, IsSampled ? SampledRoom : 0);
        (double? best, double most) = (null, 1);
        foreach ((Trial high, Trial low) in _trials.Zip(_trials.Skip(1)))
        {
            double weight = high.WeightTo(low), share = (weight - low.Weight) / (high.Weight - low.Weight);
            if (share is not (> 0 and < 1) || _runs.ContainsKey(weight))
                continue;
            double room = high.At(weight) - ((share * high.At(high.Weight)) + ((1 - share) * low.At(low.Weight)));
            if (room / ((least * extent.At(weight)) + (ExactRoom * size.At(weight))) is var worth && worth > most)
                (best, most) = (weight, worth);
        }

        return best;
    }

    private FrontierResult Describe(bool isComplete)
    {
        Corner size = _trials.Count == 0 ? new(0, 0) : Size;
        List<Trial> hull = Hull.Of(_trials, new(1e-9 * size.First, 1e-9 * size.Second));
        string[] names = [.. hull.SelectMany(trial => trial.Training.FirstStage?.Keys ?? []).Distinct()];
        var points = hull.Select<Trial, FrontierPoint>((trial, k) => new(model.Sign * trial.First, model.SecondSign * trial.Second)
        {
            LowWeight = Hull.Weights(hull, k).Low,
            HighWeight = Hull.Weights(hull, k).High,
            Values = Array.ConvertAll(names, name => trial.Training.FirstStage?.GetValueOrDefault(name, double.NaN) ?? double.NaN),
            FirstEstimate = trial.Appraisal.Estimates?.First,
            SecondEstimate = trial.Appraisal.Estimates?.Second,
            TrainedWeight = trial.Weight,
            Policy = trial.Training.Policy,
        });
        double? gap = hull.Count > 0 && _bounds.ContainsKey(0) && _bounds.ContainsKey(1) ? Gap(hull, size) : null;
        if (IsSampled && hull.Exists(trial => trial.At(trial.Weight) < _bounds.GetValueOrDefault(trial.Weight, double.NaN)
            - (0.01 * size.At(trial.Weight))))
        {
            _warnings.Add("Some points beat the bound by more than 1%, which only sampling error can do. Simulate more paths.");
        }

        TrainingStatus status = _halt.IsCancelled ? TrainingStatus.Interrupted
            : !IsSampled && gap <= 10 * ExactRoom ? TrainingStatus.Optimal
            : isComplete && !(gap > Math.Max(StoppingRules.WidestStall, options.Gap ?? 0)) ? TrainingStatus.Converged
            : TrainingStatus.Limit;
        return new(model, FrontierMethod.Sddp, status)
        {
            Points = [.. model.Sign > 0 ? points : points.Reverse()],
            VariableNames = names,
            Bounds = [.. _bounds.Select(bound => new FrontierBound(bound.Key, (model.Sign * bound.Value) + 0.0))],
            Gap = gap,
            Warnings = [.. _runs.Values.SelectMany(run => run.Warnings), .. _warnings],
            Work = new() { LpSolves = _solves },
            Cuts = _cuts,
        };
    }

    // Both curves are piecewise linear, so they are furthest apart where one of them bends.
    private double Gap(List<Trial> hull, Corner size) => _bounds.Keys.Concat(hull.Zip(hull.Skip(1), (a, b) => a.WeightTo(b))).Max(weight =>
    {
        int above = Math.Max(1, _bounds.Keys.Count(known => known < weight));
        double share = (weight - _bounds.Keys[above - 1]) / (_bounds.Keys[above] - _bounds.Keys[above - 1]);
        double bound = (share * _bounds.Values[above]) + ((1 - share) * _bounds.Values[above - 1]);
        double room = hull.Min(point => point.At(weight)) - bound;
        return room > 1e-9 ? room / Math.Max(size.At(weight), Math.Abs(bound)) : 0;
    });

    private sealed record Trial(double First, double Second, double Weight, TrainingResult Training, Appraisal Appraisal)
        : Corner(First, Second);
}
