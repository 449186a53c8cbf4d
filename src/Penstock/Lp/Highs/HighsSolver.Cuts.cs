using Penstock.Cuts;

namespace Penstock.Lp.Highs;

// Tasks, bases, and which cuts are rows. A saved basis is the status of every column and of every row that is not a cut,
// followed by pool, index and status for each cut that binds.
internal sealed partial class HighsSolver
{
    private const int WordsPerCut = 3;

    private readonly Basis _start = new();
    private readonly List<(int Pool, int Cut)> _cutRows = [];
    private readonly HashSet<(int Pool, int Cut)> _isRow = [];
    private int[] _statuses = [];
    private double[]? _parts;
    private CutSet _cuts;

    /// <summary>How many cuts HiGHS holds as rows.</summary>
    public int CutRowCount => _cutRows.Count;

    private int FixedWords => _scaled.ColumnCount + _scaled.FirstCutRow;

    // The program is handed over anew, which is what makes HiGHS forget. That waits for the first solve, and so for the edits before it.
    public override void Start(CutSet cuts, Basis basis)
    {
        _cuts = cuts;
        _start.CopyFrom(basis);
        _isLoaded = false;
    }

    public override void Save(Basis basis)
    {
        if (!_isLoaded)
        {
            basis.CopyFrom(_start);
            return;
        }

        if (!_hasBasis)
        {
            basis.Rewrite(0);
            return;
        }

        Span<int> statuses = CurrentStatuses(), ofCuts = statuses[FixedWords..];
        Span<int> words = basis.Rewrite(FixedWords + (WordsPerCut * (ofCuts.Length - ofCuts.Count(HighsInstance.Basic))));
        statuses[..FixedWords].CopyTo(words);
        for (int row = 0, at = FixedWords; row < ofCuts.Length; row++)
        {
            if (ofCuts[row] != HighsInstance.Basic)
                (words[at++], words[at++], words[at++]) = (_cutRows[row].Pool, _cutRows[row].Cut, ofCuts[row]);
        }
    }

    private Span<int> Statuses()
    {
        int count = _scaled.ColumnCount + _scaled.RowCount;
        if (_statuses.Length < count)
            _statuses = new int[2 * count];
        return _statuses.AsSpan(0, count);
    }

    private Span<int> CurrentStatuses()
    {
        Span<int> statuses = Statuses();
        _highs.GetBasis(statuses, statuses[_scaled.ColumnCount..]);
        return statuses;
    }

    private void BeginTask()
    {
        _scaled.RemoveCuts();
        _cutRows.Clear();
        _isRow.Clear();
        ReadOnlySpan<int> words = _start.Words;
        for (int at = FixedWords; at < words.Length; at += WordsPerCut)
            AddCut(words[at], words[at + 1]);
        for (int part = 0; part < _cuts.Optimality.Length; part++)
        {
            CutPool pool = _cuts.Optimality[part];
            for (int cut = 0; pool.Selection is not null && cut < pool.Count; cut++)
            {
                if (pool.Selection.IsSelected(cut))
                    AddCut(part, cut);
            }

            // Otherwise a cold start would find the free cost-to-go columns unbounded one by one.
            if (words.IsEmpty && pool.Count > 0 && double.IsInfinity(_scaled.ColumnLower[Program.FutureColumns[part]]))
                AddCut(part, pool.Count - 1);
        }

        Span<int> statuses = Statuses();
        statuses.Fill(HighsInstance.Basic);
        words[..Math.Min(FixedWords, words.Length)].CopyTo(statuses);
        for (int at = FixedWords, row = FixedWords; at < words.Length; at += WordsPerCut)
            statuses[row++] = words[at + 2];
        Load(words.IsEmpty ? [] : statuses);
    }

    /// <summary>Hands the program over anew, so that HiGHS keeps nothing but the basis.</summary>
    private void Reload() => Load(_hasBasis ? CurrentStatuses() : []);

    private void Load(ReadOnlySpan<int> statuses)
    {
        _highs.Load(_scaled);
        (_isLoaded, _editedCosts, _editedColumns, _editedRows) = (true, default, default, default);
        _hasBasis = !statuses.IsEmpty && _highs.TrySetBasis(statuses, statuses[_scaled.ColumnCount..]);
    }

    /// <summary>Adds from each pool the cut that the solution or the ray violates most. False if there is none.</summary>
    private bool AddViolatedCuts(bool alongRay)
    {
        GetStates(_states);
        int before = _cutRows.Count, parts = _cuts.Optimality.Length;
        for (int pool = 0; pool <= parts; pool++)
        {
            // A highest cut that is already a row is met to the solver's tolerance, and then so are all below it.
            double level = pool < parts ? ValueOf(Program.FutureColumns[pool]) : 0;
            double unit = pool < parts ? 1 / (parts * _scaling.Objective) : 1;
            level += ((alongRay ? ScaledProgram.SmallestEntry : Certificates.Tight) * unit) + (1e-13 * Math.Abs(level));
            double[] point = _cuts[pool] == _cuts.Premium ? PartValues() : _states;
            int cut = alongRay ? SteepestNewCut(pool, point, level) : _cuts[pool].Highest(point, ref level);
            if (cut >= 0)
                AddCut(pool, cut);
        }

        if (_cutRows.Count > before)
            _highs.AddNewRows(_scaled);
        return _cutRows.Count > before;
    }

    private double[] PartValues()
    {
        _parts ??= new double[Program.FutureColumns.Length - 1];
        for (int part = 0; part < _parts.Length; part++)
            _parts[part] = ValueOf(Program.FutureColumns[part]);
        return _parts;
    }

    private int SteepestNewCut(int pool, double[] direction, double level)
    {
        int best = -1;
        for (int cut = 0; cut < _cuts[pool].Count; cut++)
        {
            if (_cuts[pool].Rise(cut, direction) is var rise && rise > level && !_isRow.Contains((pool, cut)))
                (best, level) = (cut, rise);
        }

        return best;
    }

    // The row is future − slopes·states ≥ intercept, without the first term for a feasibility cut.
    private void AddCut(int number, int cut)
    {
        if (!_isRow.Add((number, cut)))
            return;
        _cutRows.Add((number, cut));
        CutPool pool = _cuts[number];
        int future = number < _cuts.Optimality.Length ? Program.FutureColumns[number] : -1;
        double unit = future >= 0 ? _scaling.Column[future] : 1, steepest = 0;
        int[] columns = pool == _cuts.Premium ? Program.FutureColumns : Program.StateColumns;
        for (int k = 0; k < pool.Dimension; k++)
            steepest = Math.Max(steepest, Math.Abs(pool.Slope(cut, k) * _scaling.Column[columns[k]]));

        // A steep cut is scaled only halfway down, because its tolerance grows by the same factor.
        double factor = Scaling.PowerOfTwo(-0.5 * Math.Log2(unit * Math.Max(unit, steepest)));
        for (int k = 0; k < pool.Dimension; k++)
        {
            if (pool.Slope(cut, k) != 0)
                _scaled.AddEntry(columns[k], -pool.Slope(cut, k) * _scaling.Column[columns[k]] * factor);
        }

        if (future >= 0)
            _scaled.AddEntry(future, unit * factor);
        _scaled.EndRow(ScaledProgram.Number(pool.Intercept(cut) * factor), double.PositiveInfinity);
    }
}
