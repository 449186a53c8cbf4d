using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Penstock.Lp;
using Penstock.Lp.Parametric;

namespace Penstock.Frontier;

/// <summary>
/// One subproblem, with a simplex of its own, so that its answers do not depend on the thread that asks. An answer is a chain of
/// efficient solutions by falling weight, and a knot before and after each: a weight with the duals that are optimal there.
/// </summary>
internal sealed class BlockSolver(Block block, CancellationToken stop)
{
    private readonly ParametricSimplex _simplex = new(block.Reduced(), linked: 0, stop);
    private readonly BlockBounds _bounds = new(block);
    private readonly (int, bool, double)[] _proof = new (int, bool, double)[block.Columns.Length + block.KeptRows];
    private readonly int _rows = block.Whole.Program.RowCount;
    private readonly List<(double Weight, double Constant)> _knots = [];
    private readonly List<(double First, double Second)> _points = [];
    private readonly List<double> _duals = [], _values = [];
    private bool _isRising = true;

    public LpStatus Status { get; private set; }

    public long Pivots => _simplex.Pivots;

    /// <summary>The number of efficient solutions.</summary>
    public int Count => _points.Count;

    public (double First, double Second) Point(int index) => _points[Stored(index, Count)];

    /// <summary>The weight at which a solution takes over from the one before.</summary>
    public double KnotWeight(int index) => _knots[Stored(index, _knots.Count)].Weight;

    /// <summary>Solves for one weight, or for all if that is null, at a point of the master or along a ray of it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(ReadOnlySpan<double> master, bool isRay, double? weight, double concession)
    {
        // A sweep starts at the end where the basis was left, so successive ones run to and fro.
        _isRising = _simplex.Weight < 0.5;
        _knots.Clear();
        _points.Clear();
        _duals.Clear();
        _values.Clear();
        if (_bounds.Set(master, isRay, concession) is >= 0 and int crossed)
        {
            Status = LpStatus.Infeasible;
            _knots.Add((0, _bounds.Translate([(crossed, false, 1), (crossed, true, -1)], Extend(_duals, _rows))));
            return;
        }

        _simplex.SetBounds(_bounds.Lower, _bounds.Upper);
        _simplex.Concession = concession;
        Status = _simplex.Solve(weight ?? (_isRising ? 0 : 1));
        if (Status == LpStatus.Infeasible)
            AddKnot();
        if (Status != LpStatus.Optimal)
            return;
        AddKnot();
        if (weight is null)
            Status = SweepOn();
        else
            AddPoint();
    }

    /// <summary>
    /// Adds this subproblem's part of the cut at a weight, or after an infeasible solve its feasibility cut, to the slopes, and
    /// returns its constant. Between two knots the duals are mixed, which keeps them optimal.
    /// </summary>
    public double AddCut(double weight, Span<double> slopes)
    {
        int count = _knots.Count, after = 1;
        if (count == 1)
            return AddKnotCut(0, 1, slopes);
        while (after < count - 1 && KnotWeight(after) > weight)
            after++;
        double width = KnotWeight(after - 1) - KnotWeight(after), share = width > 0 ? (weight - KnotWeight(after)) / width : 1;
        return AddKnotCut(Stored(after - 1, count), share, slopes) + AddKnotCut(Stored(after, count), 1 - share, slopes);
    }

    /// <summary>Writes one of the efficient solutions into the whole program's.</summary>
    public void CopySolution(int index, Span<double> whole)
    {
        int[] columns = block.Columns;
        for (int j = 0, first = Stored(index, Count) * columns.Length; j < columns.Length; j++)
            whole[columns[j]] = _values[first + j];
    }

    private static Span<double> Extend(List<double> list, int count)
    {
        CollectionsMarshal.SetCount(list, list.Count + count);
        return CollectionsMarshal.AsSpan(list)[^count..];
    }

    private int Stored(int index, int count) => _isRising ? count - 1 - index : index;

    private LpStatus SweepOn()
    {
        while (true)
        {
            Step step = _simplex.Propose(_isRising);
            if (step == Step.Ray)
                return LpStatus.Unbounded;
            if (step == Step.Lost)
            {
                if (_simplex.Solve(_simplex.Weight) != LpStatus.Optimal)
                    throw ParametricSimplex.Stuck();
                continue;
            }

            if (step == Step.End || (step == Step.Move && _simplex.Weight != _knots[^1].Weight))
            {
                AddPoint();
                AddKnot();
            }

            if (step == Step.End)
                return LpStatus.Optimal;
            _simplex.Commit();
        }
    }

    private void AddKnot()
    {
        int count = _simplex.GetProof(Status == LpStatus.Infeasible, _proof);
        _knots.Add((_simplex.Weight, _bounds.Translate(_proof.AsSpan(0, count), Extend(_duals, _rows))));
    }

    private void AddPoint()
    {
        _points.Add(_simplex.Objectives);
        _values.AddRange(_simplex.Values);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AddKnotCut(int knot, double share, Span<double> slopes)
    {
        if (share == 0)
            return 0;
        ReadOnlySpan<double> duals = CollectionsMarshal.AsSpan(_duals).Slice(knot * _rows, _rows);
        foreach ((int row, int column, double value) in block.Links)
            slopes[column] -= share * duals[row] * value;
        return share * _knots[knot].Constant;
    }
}
