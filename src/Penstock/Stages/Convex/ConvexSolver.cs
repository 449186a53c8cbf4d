using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Penstock.Cuts;
using Penstock.Lp;

namespace Penstock.Stages.Convex;

/// <summary>
/// Solves a convex stage as a sequence of linear programs, each an outer approximation that is refined at the last one's solution.
/// The objective, its slopes and a Farkas ray are those of the last, so they are valid wherever the sequence stops. A saved basis
/// holds the approximation too, which is all that a task inherits.
/// </summary>
internal sealed class ConvexSolver : LpSolver
{
    // A box is 16 times wider at each level. Beyond these, slopes fall below the solver's tolerance, and bounds stand for none.
    private const int MostBoxes = 7, MostFirstBoxes = 15;

    // Squares usually take about seven rounds.
    private const int Patience = 24;

    private readonly LpSolver _inner;
    private readonly SquareGrids _squares;
    private readonly TangentRows[] _functions;
    private readonly Basis _innerBasis = new();
    private readonly double[] _values, _saved;
    private readonly bool[] _isClose;
    private readonly int _mostRounds;
    private readonly double _unit;
    private Effort _effort;
    private bool _isConfined;

    public ConvexSolver(Lifting lifting, LpSolver inner, Scaling scaling)
        : base(inner.Program)
    {
        (_inner, _unit) = (inner, 1 / scaling.Objective);
        _squares = new SquareGrids(lifting, inner, _unit);
        _functions = [.. lifting.Functions.Select((_, f) => new TangentRows(lifting, f, inner, scaling))];
        (_values, _saved, _isClose) = (new double[Program.ColumnCount], new double[lifting.BasisWords / 2], new bool[_functions.Length]);
        int widest = lifting.Functions.Select(function => function.Moving.Length).DefaultIfEmpty().Max();
        _mostRounds = 200 + (50 * widest * widest) + (20 * _functions.Length);
    }

    public override void Start(CutSet cuts, Basis basis)
    {
        int length = Math.Max(0, basis.Words.Length - (2 * _saved.Length));
        MemoryMarshal.Cast<int, double>(basis.Words[length..]).CopyTo(_saved);
        Span<double> saved = basis.IsEmpty ? [] : _saved;
        _squares.Load(saved);
        int at = _squares.SavedLength;
        foreach (TangentRows function in _functions)
        {
            function.Load(saved.IsEmpty ? [] : saved[at..]);
            at += function.SavedLength;
        }

        Free();
        basis.Words[..length].CopyTo(_innerBasis.Rewrite(length));
        _inner.Start(cuts, _innerBasis);
    }

    public override void Save(Basis basis)
    {
        _squares.Save(_saved);
        int at = _squares.SavedLength;
        foreach (TangentRows function in _functions)
        {
            function.Save(_saved.AsSpan(at));
            at += function.SavedLength;
        }

        _inner.Save(_innerBasis);
        Span<int> words = basis.Rewrite(_innerBasis.Words.Length + (2 * _saved.Length));
        _innerBasis.Words.CopyTo(words);
        MemoryMarshal.Cast<double, int>(_saved.AsSpan()).CopyTo(words[_innerBasis.Words.Length..]);
    }

    public override void SetCost(int varying, double cost) => _inner.SetCost(varying, cost);

    public override void SetEntry(int varying, double value) => _inner.SetEntry(varying, value);

    public override void SetStateBounds(int state, double lower, double upper) => _inner.SetStateBounds(state, lower, upper);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override LpStatus Solve(Effort effort)
    {
        // A solve that threw may have left a box behind.
        Free();
        _effort = effort;
        Shifts.CopyTo(_inner.Shifts, 0);
        _squares.Begin();
        foreach (TangentRows function in _functions)
            function.Begin(Shifts);
        LpStatus status = Array.Exists(_functions, function => function.IsEmpty) ? Seed() : LpStatus.Optimal;
        if (status == LpStatus.Optimal)
            status = ConvergeOrWiden();

        Objective = _inner.Objective + (status == LpStatus.Optimal ? _squares.Constant : 0);
        _inner.ShiftSlopes.CopyTo(ShiftSlopes, 0);
        Pivots = _inner.Pivots;
        if (status != LpStatus.Optimal)
            return status;
        Excess += _inner.Excess;
        _squares.Accept();
        return status;
    }

    public override void GetValues(Span<double> values)
    {
        _values.CopyTo(values);
        foreach (TangentRows function in _functions)
            function.Correct(values);
    }

    public override double GetStates(Span<double> states) => _inner.GetStates(states);

    public override void Dispose()
    {
        _inner.Dispose();
        base.Dispose();
    }

    private static double Steps(int level) => Math.ScaleB(4, 4 * level);

    // An approximation can be unbounded where the stage is not. A box only serves to find the tangents that it lacks.
    private LpStatus ConvergeOrWiden()
    {
        for (int level = 0; ; level++)
        {
            LpStatus status = Converge();
            if (status != LpStatus.Unbounded || level == (_functions.Length > 0 ? MostBoxes : SquareGrids.MostWidenings))
                return status;
            _squares.Widen(level);
            if (_functions.Length == 0)
                continue;
            Confine(Steps(level));
            Converge();
            Free();
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Converge()
    {
        for (int round = 1; ; round++)
        {
            if (Run() is var status and not LpStatus.Optimal)
                return status;
            bool squaresAreClose = _squares.Measure(_values), functionsAreClose = true;
            Excess = _squares.Gap;
            for (int f = 0; f < _functions.Length; f++)
            {
                functionsAreClose &= _isClose[f] = _functions[f].Measure(_values);
                Excess += _functions[f].Gap;
            }

            // Where rounding keeps the squares from their own tolerance, a gap far below any that a run could ask for will do.
            if (functionsAreClose
                && (squaresAreClose || (round >= Patience && Excess <= 1e-9 * (_unit + Math.Abs(_inner.Objective + _squares.Constant)))))
                return LpStatus.Optimal;
            if (round == _mostRounds)
                return GiveUp();
            if (!squaresAreClose)
                _squares.Refine();
            for (int f = 0; f < _functions.Length; f++)
            {
                if (!_isClose[f])
                    _functions[f].Refine();
            }
        }
    }

    private LpStatus GiveUp()
    {
        for (int f = 0; f < _functions.Length; f++)
        {
            if (!_isClose[f])
                _functions[f].RequireRegular();
        }

        return LpStatus.Failed;
    }

    /// <summary>Gives each function a first tangent, from the extremes of its arguments in the first box that is feasible.</summary>
    private LpStatus Seed()
    {
        if (Run() is var plain and (LpStatus.Infeasible or LpStatus.Failed))
            return plain;
        LpStatus status = LpStatus.Failed;
        for (int level = 0; level < MostFirstBoxes && status != LpStatus.Optimal; level++)
        {
            if (status == LpStatus.Unbounded)
                _squares.Widen(level);
            status = Probe(Steps(level));
        }

        Free();
        return status == LpStatus.Infeasible ? LpStatus.Failed : status;
    }

    private LpStatus Probe(double steps)
    {
        Confine(steps);
        foreach (TangentRows function in _functions)
        {
            for (int probe = 0; function.IsEmpty && probe < function.ProbeCount; probe++)
            {
                function.Push(probe, steps, isOn: true);
                if (Run() is var status and not LpStatus.Optimal)
                    return status;
                function.NoteProbe(probe, _values);
                function.Push(probe, steps, isOn: false);
            }
        }

        foreach (TangentRows function in _functions)
        {
            if (function.IsEmpty)
                function.Seed();
        }

        return LpStatus.Optimal;
    }

    private void Free()
    {
        if (_isConfined)
            Confine(double.PositiveInfinity);
    }

    private void Confine(double steps)
    {
        _isConfined = double.IsFinite(steps);
        foreach (TangentRows function in _functions)
            function.Confine(steps);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private LpStatus Run()
    {
        _squares.Shift(Shifts);
        foreach (TangentRows function in _functions)
            function.Shift();
        LpStatus status = _inner.Solve(Effort.Warm);

        // Only the program that fails needs the greater effort.
        if (status == LpStatus.Failed && _effort != Effort.Warm)
            status = _inner.Solve(_effort);
        if (status == LpStatus.Optimal)
            _inner.GetValues(_values);
        return status;
    }
}
