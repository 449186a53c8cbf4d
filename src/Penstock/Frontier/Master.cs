using Penstock.Lp;
using Penstock.Lp.Parametric;
using Penstock.Lp.Simplex;

namespace Penstock.Frontier;

/// <summary>
/// The Benders master. Its simplex holds the cuts that bind and a few that did lately; the others wait in a pool, and are admitted
/// when the candidate, the point or ray that the simplex offers, violates them.
/// </summary>
internal sealed class Master(Decomposition parts, CancellationToken stop)
{
    private const double LargestDrift = 0.01 * Tolerances.Primal;
    private readonly int _linked = parts.States + 2;
    private readonly ParametricSimplex _simplex = new(parts.Master, parts.States + 2, stop);
    private readonly double[] _candidate = new double[parts.MasterColumns.Length];
    private readonly CutStore _pool = new(parts.States + 2);
    private double _drift;
    private bool _isProposal;

    /// <summary>A value for each of the master's columns.</summary>
    public ReadOnlySpan<double> Candidate => _candidate;

    public bool IsRay { get; private set; }

    /// <summary>What the candidate expects the subproblems to cost.</summary>
    public (double First, double Second) Thetas => (_candidate[_linked - 2] * parts.ThetaUnit, _candidate[_linked - 1] * parts.ThetaUnit);

    public double Weight => _simplex.Weight;

    public long Pivots => _simplex.Pivots;

    public long FeasibilityCuts { get; private set; }

    public long OptimalityCuts { get; private set; }

    /// <summary>The weights of the optimality cuts in the pool.</summary>
    public IEnumerable<double> CutWeights => _pool.Cuts.Select(cut => cut.Weight).OfType<double>();

    // A cut that counts as violated must be one that the simplex acts on.
    private double Violated => 3 * _simplex.Tolerance;

    // Scanning a pool of this size costs about as much as a few pivots.
    private int PoolSize => 200 + _linked;

    /// <summary>Optimises one weight over all cuts, and makes the optimum or a ray the candidate. False if infeasible.</summary>
    public bool Solve(double weight)
    {
        (_isProposal, _drift) = (false, 0);
        do
        {
            LpStatus status = _simplex.Solve(weight);
            if (status == LpStatus.Infeasible)
                return false;
            IsRay = status == LpStatus.Unbounded;
            if (IsRay)
                ReadProposal();
            else
                _simplex.Values.CopyTo(_candidate);
        }
        while (AdmitFromPool());
        return true;
    }

    /// <summary>
    /// Makes parametric pivots until one would leave the current point, and makes its end the candidate. The simplex itself stays
    /// where it is, so going back to the last confirmed point costs nothing.
    /// </summary>
    public Step Propose(bool isRising)
    {
        _isProposal = true;
        while (true)
        {
            Step step = _simplex.Propose(isRising);
            if (step is Step.End or Step.Lost)
                return step;
            if (step == Step.Stay)
            {
                _simplex.Commit();
                continue;
            }

            IsRay = step == Step.Ray;
            ReadProposal();
            if (!AdmitFromPool())
                return step;
        }
    }

    /// <summary>Moves to the proposed candidate.</summary>
    /// <returns>False if the weight should be solved again: cuts were eased so much that errors would grow from point to point.</returns>
    public bool Accept()
    {
        _simplex.Commit();
        return _drift <= LargestDrift;
    }

    /// <summary>Adds a cut if it removes the candidate, and returns whether it does.</summary>
    public bool Offer(Cut cut)
    {
        if (!Admit(cut))
            return false;
        _pool.Add(cut);
        if (cut.Weight is null)
            FeasibilityCuts++;
        else
            OptimalityCuts++;
        return true;
    }

    /// <summary>Forgets the cuts that have been out of use for longest. Calling it only after progress keeps a method finite.</summary>
    public void Tidy()
    {
        if (_pool.Cuts.Count >= 2 * PoolSize)
            _pool.KeepOnly([.. _pool.Cuts.OrderByDescending(cut => cut.LastUse).Where((cut, rank) => cut.IsHeld || rank < PoolSize)]);
    }

    private void ReadProposal()
    {
        _simplex.GetProposal(_candidate);
        double largest = IsRay ? _candidate.Take(_linked).Max(Math.Abs) : 0;
        for (int j = 0; j < _candidate.Length && largest > 1; j++)
            _candidate[j] /= largest;
    }

    private bool AdmitFromPool() => _pool.MostViolated(Candidate, IsRay, Violated) is { } worst && Admit(worst);

    private bool Admit(Cut cut)
    {
        // The last confirmed point is only right within tolerance. A cut that it misses by that much is eased, so that it stays feasible.
        double easing = _isProposal ? Math.Max(0, cut.Violation(_simplex.Values, isRay: false, out _)) : 0;
        if (cut.Violation(_candidate, IsRay, out double rounding) <= Violated + rounding + (IsRay ? 0 : easing))
            return false;
        _simplex.AddCut(cut, easing);
        _drift = Math.Max(_drift, easing);
        return true;
    }
}
