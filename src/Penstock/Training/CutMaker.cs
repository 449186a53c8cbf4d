using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Penstock.Execution;
using Penstock.Lp;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>
/// Turns expansions into cuts, and holds them until the pools may be written to. It refuses a cut that adds nothing at its trial state.
/// </summary>
internal sealed partial class CutMaker(CompiledGraph graph)
{
    // A cut whose terms are this many times its intercept is lowered by the share of them that its slopes may be off.
    private const double Cancelled = 1 << 16, Rounding = 1e-11;

    private readonly List<(CostToGo Function, int Pool, double Intercept, int Start)> _pending = [];
    private readonly List<double> _numbers = [];
    private readonly double[] _slopes = new double[graph.MostStates];

    /// <summary>By function: the last outcome that was found infeasible, for a diagnosis.</summary>
    public Incident?[] LastInfeasible { get; } = new Incident?[graph.Functions.Count];

    /// <summary>By function: the value of <see cref="Added"/> when it last gained a cut.</summary>
    public long[] ChangedAt { get; } = new long[graph.Functions.Count];

    /// <summary>Cuts added so far.</summary>
    public long Added { get; private set; }

    public bool HasPending => _pending.Count > 0;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Gather(Expansion expansion)
    {
        int worst = expansion.FirstWith(LpStatus.Infeasible);
        if (worst >= 0)
        {
            for (int k = worst; k < expansion.Statuses.Length; k++)
                worst = expansion.Statuses[k] == LpStatus.Infeasible && expansion.Value(k) > expansion.Value(worst) ? k : worst;
            worst = expansion.Function.Saddle is null ? worst : CommonInfeasible(expansion, worst);
            Incident incident = expansion.IncidentAt(worst);
            foreach (CostToGo function in expansion.Function.Siblings)
            {
                LastInfeasible[function.Index] = incident;
                expansion.Slopes(worst).CopyTo(_slopes);
                Propose(function, function.Columns, expansion.Value(worst), expansion.State);
            }
        }

        foreach (CostToGo function in expansion.Function.Siblings)
        {
            if (function.Saddle is { } shape)
            {
                GatherSaddle(expansion, function, shape);
                continue;
            }

            if (function.Risk is { } risk)
            {
                GatherUnderRisk(expansion, function, risk);
                continue;
            }

            for (int part = 0; part < function.Parts; part++)
                GatherPart(expansion, function, part, function.Weights, 0);
        }
    }

    /// <summary>Appends the gathered cuts, in the order in which they were gathered.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Commit()
    {
        long before = Added;
        foreach ((CostToGo function, int pool, double intercept, int start) in _pending)
        {
            int dimension = function.Cuts[pool].Dimension;
            ReadOnlySpan<double> slopes = CollectionsMarshal.AsSpan(_numbers).Slice(start, dimension);
            ReadOnlySpan<double> trial = CollectionsMarshal.AsSpan(_numbers).Slice(start + dimension, dimension);
            if (ChangedAt[function.Index] > before && !Improves(function, pool, intercept + Arithmetic.Dot(slopes, trial), trial)
                && !ImprovesAtNewSlopes(function, pool, intercept, slopes, trial))
                continue;
            function.Cuts[pool].Add(intercept, slopes, trial);
            ChangedAt[function.Index] = ++Added;
        }

        Discard();
    }

    public void Discard()
    {
        _pending.Clear();
        _numbers.Clear();
    }

    /// <summary>
    /// Zeroes slopes so small that solvers would drop them or warn, and lowers the intercept by their worst effect over the
    /// domain, so that the cut stays valid. Returns the new intercept.
    /// </summary>
    internal static double Clean(double intercept, Span<double> slopes, StateBox domain, double negligible)
    {
        for (int k = 0; k < slopes.Length; k++)
        {
            if (slopes[k] == 0 || !(Math.Abs(slopes[k]) * (domain.Upper[k] - domain.Lower[k]) <= negligible))
                continue;
            intercept += slopes[k] * (slopes[k] > 0 ? domain.Lower[k] : domain.Upper[k]);
            slopes[k] = 0;
        }

        return intercept;
    }

    // Just above what the stage solvers let a cut be violated by.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double Resolution(CostToGo function, int pool, double height) =>
        pool < function.Columns ? (1e-10 * function.Unit * function.Mass / function.Parts) + (2e-12 * Math.Abs(height)) : 1e-12;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Improves(CostToGo function, int pool, double height, ReadOnlySpan<double> trial)
    {
        // A premium is a difference of its parts, so it is only known as well as they are.
        double size = Math.Abs(height);
        for (int k = 0; function.Cuts[pool] == function.Cuts.Premium && k < trial.Length; k++)
            size += Math.Abs(trial[k]);
        double level = height - Resolution(function, pool, size);
        return function.Cuts[pool].Highest(trial, ref level) < 0;
    }

    private void GatherUnderRisk(Expansion expansion, CostToGo function, AppliedRisk risk)
    {
        for (int part = 0; function.HasPremium && part < function.Parts; part++)
            GatherPart(expansion, function, part, function.PartWeights, 0);
        if (!expansion.IsOptimal)
            return;
        expansion.Worth(function);
        risk.Lean();
        if (!function.HasPremium)
        {
            GatherPart(expansion, function, 0, risk.Weights, risk.Offset);
            return;
        }

        int start = _numbers.Count, count = function.Parts;
        CollectionsMarshal.SetCount(_numbers, start + (2 * count));
        Span<double> slopes = CollectionsMarshal.AsSpan(_numbers).Slice(start, count);
        Span<double> parts = CollectionsMarshal.AsSpan(_numbers)[^count..];
        risk.GetPremiumSlopes(risk.Weights, slopes);
        for (int k = 0; k < count; k++)
            parts[k] = function.PartWeights[k] * expansion.Value(k);
        if (Improves(function, count, risk.Offset + Arithmetic.Dot(slopes, parts), parts))
            _pending.Add((function, count, risk.Offset, start));
        else
            CollectionsMarshal.SetCount(_numbers, start);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void GatherPart(Expansion expansion, CostToGo function, int part, double[] weights, double offset)
    {
        Span<double> sum = _slopes.AsSpan(0, expansion.Dimension);
        Span<LpStatus> statuses = expansion.Statuses;
        sum.Clear();
        double height = offset;
        for (int k = function.FirstOfPart(part), end = function.FirstOfPart(part + 1); k < end; k++)
        {
            if (statuses[k] != LpStatus.Optimal)
                return;
            double weight = weights[k];
            Span<double> slopes = expansion.Slopes(k);
            height += weight * expansion.Value(k);
            for (int s = 0; s < sum.Length; s++)
                sum[s] += weight * slopes[s];
        }

        Propose(function, part, height, expansion.State);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Propose(CostToGo function, int pool, double height, ReadOnlySpan<double> trial)
    {
        Span<double> slopes = _slopes.AsSpan(0, trial.Length);
        double intercept = height - Arithmetic.Dot(slopes, trial), terms = 0;

        // At a far state, such as a bound that stands for none, the intercept is a difference of huge terms and has lost its digits.
        for (int k = 0; k < trial.Length; k++)
            terms += Math.Abs(slopes[k] * trial[k]);
        if (pool < function.Columns && terms > Cancelled * (function.Unit + Math.Abs(intercept)))
            intercept -= Rounding * terms;
        intercept = Clean(intercept, slopes, function.Domain, Resolution(function, pool, height));
        if (!Improves(function, pool, intercept + Arithmetic.Dot(slopes, trial), trial))
            return;
        _pending.Add((function, pool, intercept, _numbers.Count));
        _numbers.AddRange(slopes);
        _numbers.AddRange(trial);
    }
}
