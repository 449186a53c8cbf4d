using Penstock.Cuts;
using Penstock.Lp;

namespace Penstock.Tests.Lp;

public enum Family
{
    Plain,
    Degenerate,
    Free,
    BadlyScaled,
    MeritOrder,
    Infeasible,
    Unbounded,
}

/// <summary>
/// A seeded program with cuts, and random edits to it. It is drawn in natural units, where all numbers are moderate, and handed to
/// solvers in others. An anchor point satisfies every column bound and feasibility cut.
/// </summary>
internal sealed class RandomProgram
{
    private const double None = double.PositiveInfinity;
    private readonly Random _random;
    private readonly Family _family;
    private readonly double[] _anchor, _anchorActivity;
    private readonly HashSet<int> _rebounded = [];
    private readonly List<(int Pool, double Intercept, double[] Slopes)> _cuts = [];

    // What makes a program infeasible or unbounded is rarer in a large one, which would otherwise never have an optimum.
    private readonly double _rarity;

    public RandomProgram(Family family, int seed, int size = 8)
    {
        (_family, _rarity, _random) = (family, 8.0 / size, new Random((seed * 16) + (int)family));
        int m = _random.Next(size + 1), core = 1 + _random.Next(2 * size), parts = Pick(0, 1, 1, 1, 3);
        int plants = family == Family.MeritOrder && m > 0 ? 3 + _random.Next(4 * size) : 0, n = core + plants + parts;
        int[] order = [.. Enumerable.Range(0, n)];
        _random.Shuffle(order);
        int[] futures = order[(core + plants)..], states = order[.._random.Next(Math.Min(core, size / 2) + 1)];
        (_anchor, _anchorActivity, Shifts) = (new double[n], new double[m], new double[m]);
        double[] cost = new double[n], lower = new double[n], upper = new double[n];
        for (int j = 0; j < n; j++)
        {
            _anchor[j] = Number(3);
            (cost[j], lower[j], upper[j]) = futures.Contains(j) ? (1, Pick(-None, -50, 0), None) : Column(_anchor[j]);
            if (futures.Contains(j) && family is not (Family.Free or Family.Unbounded))
                lower[j] = Math.Max(lower[j], -1000);
        }

        int[] plantRow = [.. Enumerable.Range(0, plants).Select(_ => _random.Next(Math.Min(m, 3)))];
        double density = Math.Min(0.2 + (0.5 * _random.NextDouble()), 6.0 / core);
        var rows = new List<(int Column, double Value)[]>();
        for (int i = 0; i < m; i++)
        {
            var own = order[..core].Where(_ => Chance(density)).Select(j => (j, Entry()));
            var singles = order[core..(core + plants)].Where((_, p) => plantRow[p] == i).Select(j => (j, Pick(1, 1, 1, -1, 0.5)));
            rows.Add(family == Family.Degenerate && i > 0 && Chance(0.25) ? rows[_random.Next(i)] : [.. own, .. singles]);
            _anchorActivity[i] = rows[i].Sum(entry => entry.Value * _anchor[entry.Column]);
        }

        (double Lower, double Upper)[] sides = Array.ConvertAll(_anchorActivity, activity => Sides(activity, 0.3, 0.5));
        int[] starts = [.. Enumerable.Range(0, m + 1).Select(i => rows.Take(i).Sum(row => row.Length))];
        Natural = new LinearProgram
        {
            Cost = cost,
            ColumnLower = lower,
            ColumnUpper = upper,
            RowLower = Array.ConvertAll(sides, side => side.Lower),
            RowUpper = Array.ConvertAll(sides, side => side.Upper),
            RowStart = starts,
            EntryColumn = [.. rows.SelectMany(row => row.Select(entry => entry.Column))],
            EntryValue = [.. rows.SelectMany(row => row.Select(entry => entry.Value))],
            StateColumns = states,
            FutureColumns = futures,
            VaryingCosts = [.. order[..(core + plants)].Where(_ => Chance(0.2))],
            VaryingEntries = [.. Enumerable.Range(0, starts[m]).Where(_ => Chance(0.1))],
        };

        double Unit() => family == Family.BadlyScaled ? Math.Pow(10, (10 * _random.NextDouble()) - 5) : 1;
        CostUnit = Unit();
        ColumnUnit = [.. Enumerable.Range(0, n).Select(j => futures.Contains(j) ? CostUnit : Unit())];
        RowUnit = [.. Enumerable.Range(0, m).Select(_ => Unit())];
        Program = Natural with
        {
            Cost = [.. cost.Select((value, j) => value * CostUnit / ColumnUnit[j])],
            ColumnLower = [.. lower.Select((value, j) => value * ColumnUnit[j])],
            ColumnUpper = [.. upper.Select((value, j) => value * ColumnUnit[j])],
            RowLower = [.. Natural.RowLower.Select((value, i) => value * RowUnit[i])],
            RowUpper = [.. Natural.RowUpper.Select((value, i) => value * RowUnit[i])],
            EntryValue = [.. Natural.EntryValue.Select((value, e) => value * EntryUnit(e))],
            TypicalShift = RowUnit,
        };
        Cuts = new CutSet(states.Length, parts, select: Chance(0.5));
    }

    /// <summary>The program that solvers are created with.</summary>
    public LinearProgram Program { get; }

    /// <summary>The cuts that solvers are started with.</summary>
    public CutSet Cuts { get; }

    /// <summary>The program in natural units, with the edits so far.</summary>
    public LinearProgram Natural { get; }

    /// <summary>The current shifts, in natural units.</summary>
    public double[] Shifts { get; }

    /// <summary>What a natural value is multiplied by on its way to a solver.</summary>
    public double[] ColumnUnit { get; }

    public double[] RowUnit { get; }

    public double CostUnit { get; }

    public bool Chance(double probability) => _random.NextDouble() < probability;

    /// <summary>The natural program with the shifts in its bounds and all cuts as plain rows.</summary>
    public LinearProgram Flatten(double[] shifts)
    {
        List<int> starts = [.. Natural.RowStart], columns = [.. Natural.EntryColumn];
        List<double> values = [.. Natural.EntryValue];
        foreach ((int pool, _, double[] slopes) in _cuts)
        {
            int[] future = [.. Natural.FutureColumns.Skip(pool).Take(1)];
            columns.AddRange([.. Natural.StateColumns, .. future]);
            values.AddRange([.. slopes.Select(slope => -slope), .. future.Select(_ => 1.0)]);
            starts.Add(values.Count);
        }

        return Natural with
        {
            RowLower = [.. Natural.RowLower.Zip(shifts, (side, shift) => side - shift), .. _cuts.Select(cut => cut.Intercept)],
            RowUpper = [.. Natural.RowUpper.Zip(shifts, (side, shift) => side - shift), .. _cuts.Select(_ => None)],
            RowStart = [.. starts],
            EntryColumn = [.. columns],
            EntryValue = [.. values],
        };
    }

    /// <summary>Shifts under which the anchor is feasible.</summary>
    public double[] FeasibleShifts() =>
        [.. _anchorActivity.Select((activity, i) => activity - Activity(Natural, i, _anchor))];

    public double[] Near(double[] shifts, double distance) =>
        Array.ConvertAll(shifts, shift => shift + (Chance(0.5 * _rarity) ? distance * Number(2) : 0));

    public static double Activity(LinearProgram program, int row, double[] point) =>
        Enumerable.Range(program.RowStart[row], program.RowStart[row + 1] - program.RowStart[row])
            .Sum(e => program.EntryValue[e] * point[program.EntryColumn[e]]);

    /// <summary>Changes some of the data, or adds cuts.</summary>
    public void Edit()
    {
        foreach (int j in Natural.VaryingCosts.Where(_ => Chance(0.15)))
            Natural.Cost[j] = Price(Natural.ColumnLower[j], Natural.ColumnUpper[j]);
        foreach (int e in Natural.VaryingEntries.Where(_ => Chance(0.1)))
            Natural.EntryValue[e] = Chance(0.2) ? 0 : Entry();
        foreach (int j in Natural.StateColumns.Where(_ => Chance(0.1)))
            (_, Natural.ColumnLower[j], Natural.ColumnUpper[j]) = Column(_anchor[j]);
        if (Chance(0.8))
            Near(FeasibleShifts(), _family == Family.Infeasible ? Pick(1, 10) : Pick(0, 0, 0.25, 1)).CopyTo(Shifts, 0);
        for (int count = Pick(0, 0, 1, 2, 8); count > 0; count--)
            AddCut();
    }

    /// <summary>Writes all of the current data to a solver.</summary>
    public void Apply(LpSolver solver)
    {
        foreach ((int at, int j) in Natural.VaryingCosts.Index())
            solver.SetCost(at, Natural.Cost[j] * CostUnit / ColumnUnit[j]);
        foreach ((int at, int e) in Natural.VaryingEntries.Index())
            solver.SetEntry(at, Natural.EntryValue[e] * EntryUnit(e));
        foreach ((int at, int j) in Natural.StateColumns.Index().Where(state => IsRebounded(state.Item)))
            solver.SetStateBounds(at, Natural.ColumnLower[j] * ColumnUnit[j], Natural.ColumnUpper[j] * ColumnUnit[j]);
        for (int i = 0; i < Shifts.Length; i++)
            solver.Shifts[i] = Shifts[i] * RowUnit[i];
    }

    // Bounds that were never edited are left alone, so that some solves follow a change of shifts only.
    private bool IsRebounded(int j)
    {
        double unit = ColumnUnit[j];
        if (Natural.ColumnLower[j] * unit != Program.ColumnLower[j] || Natural.ColumnUpper[j] * unit != Program.ColumnUpper[j])
            _rebounded.Add(j);
        return _rebounded.Contains(j);
    }

    private void AddCut()
    {
        int[] states = Natural.StateColumns;
        int parts = Natural.FutureColumns.Length, pool = Chance(0.2) ? parts : _random.Next(Math.Max(parts, 1));
        double[] slopes = Array.ConvertAll(states, _ => Chance(0.2) ? 0 : Number(4));
        double[] trial = Array.ConvertAll(states, j => _anchor[j] + Number(2));
        double intercept = Number(5);
        if (_cuts.FindLastIndex(cut => cut.Pool == pool) is >= 0 and int last && Chance(0.3))
        {
            // A repeat, or a cut that is nearly parallel. Far enough out such cuts would cross, where no solver could tell.
            double tilt = _family is Family.Free or Family.Unbounded ? 0 : Pick(0, 1e-12, 1e-9, 1e-6);
            slopes = Array.ConvertAll(_cuts[last].Slopes, slope => slope * (1 + (tilt * Number(1))));
            intercept = _cuts[last].Intercept + Pick(0, 1e-10, 1e-5);
        }

        if (pool == parts)
            intercept = -states.Select((j, k) => slopes[k] * _anchor[j]).Sum() - Math.Abs(Number(2));
        _cuts.Add((pool, intercept, slopes));
        double unit = pool == parts ? 1 : CostUnit;
        Cuts[pool].Add(
            intercept * unit,
            [.. slopes.Select((slope, k) => slope * unit / ColumnUnit[states[k]])],
            [.. trial.Select((value, k) => value * ColumnUnit[states[k]])]);
    }

    private double EntryUnit(int entry) =>
        RowUnit[Array.FindLastIndex(Natural.RowStart, start => start <= entry)] / ColumnUnit[Natural.EntryColumn[entry]];

    private (double Cost, double Lower, double Upper) Column(double anchor)
    {
        (double lower, double upper) = _family == Family.Free && Chance(0.3) ? (-None, None)
            : Sides(anchor, 0.08, _family == Family.Unbounded ? 0.6 : 0.25);
        return (Price(lower, upper), lower, upper);
    }

    // Outside the families that are meant to be unbounded at times, a cost points away from a missing bound.
    private double Price(double lower, double upper)
    {
        double cost = Chance(_family is Family.Degenerate or Family.Free ? 0.4 : 0.1) ? 0 : Number(5);
        if (_family == Family.Unbounded || Chance(0.05 * _rarity))
            return cost;
        return (lower == -None, upper == None) switch
        {
            (true, true) when _rarity < 1 => 0,
            (_, true) => Math.Abs(cost),
            (true, _) => -Math.Abs(cost),
            _ => cost,
        };
    }

    private (double Lower, double Upper) Sides(double centre, double equal, double open)
    {
        (double lower, double upper) = Chance(equal) ? (centre, centre) : (centre - Math.Abs(Number(3)), centre + Math.Abs(Number(3)));
        return !Chance(open) ? (lower, upper)
            : Pick((lower, None), (lower, None), (lower, None), (-None, upper), (-None, upper), (-None, None));
    }

    private double Entry() => Pick(-1, 1) * (_family == Family.Degenerate ? Pick(1, 1, 2) : 0.25 + Math.Abs(Number(2)));

    // Small whole numbers make ties.
    private double Number(int most) =>
        _family == Family.Degenerate || (_family == Family.MeritOrder && Chance(0.5))
            ? _random.Next(-(most + 1) / 2, ((most + 1) / 2) + 1)
            : most * ((2 * _random.NextDouble()) - 1);

    private T Pick<T>(params ReadOnlySpan<T> choices) => choices[_random.Next(choices.Length)];
}
