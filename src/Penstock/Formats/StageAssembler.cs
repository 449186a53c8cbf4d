using Penstock.Modeling;

namespace Penstock.Formats;

/// <summary>One subproblem a stage, and the states that join them. No first stage reads the initial values.</summary>
internal sealed record AssembledStages(Subproblem[] Subproblems, string[] StateNames, double[] InitialState);

/// <summary>
/// Cuts a program written over all stages into one subproblem a stage. A column that a later stage uses becomes a state, and is
/// copied through the stages between (Füllner and Rebennack, section 18). A stage's columns, rows and random variables keep the
/// order in which they were added; the copies come last.
/// </summary>
internal sealed class StageAssembler(string source, IEnumerable<string> stageNames)
{
    /// <summary>Stands for the number one where a term asks for a column.</summary>
    public const int Constant = -1;

    /// <summary>The most copies, over all stages. They can grow with the square of the input.</summary>
    public const int MaxCopies = 2_000_000;

    private readonly Stage[] _stages = [.. stageNames.Select(name => new Stage(name))];
    private readonly List<(int Stage, int Index)> _columns = [];
    private readonly List<(int Stage, int Index)> _rows = [];
    private readonly List<int> _lastUse = [];

    /// <summary>Returns the column's number, counted over all stages. Names may repeat between stages.</summary>
    public int AddColumn(int stage, Column column)
    {
        _columns.Add((stage, _stages[stage].Columns.Count));
        _lastUse.Add(stage);
        _stages[stage].Columns.Add(column);
        return _columns.Count - 1;
    }

    /// <summary>Returns the row's number, counted over all stages.</summary>
    public int AddRow(int stage, Row row)
    {
        _rows.Add((stage, _stages[stage].Rows.Count));
        _stages[stage].Rows.Add(row);
        return _rows.Count - 1;
    }

    /// <summary>Returns the random variable's place in the outcomes of its stage.</summary>
    public int AddRandom(int stage, string name)
    {
        _stages[stage].Randoms.Add(name);
        return _stages[stage].Randoms.Count - 1;
    }

    /// <summary>Adds to a row. The column is of the row's stage or an earlier one; the random variables are of the row's stage.</summary>
    public void AddTerm(int row, int column, double coefficient, int random = Term.None, int otherRandom = Term.None) =>
        Add(_rows[row].Stage, new Term(_rows[row].Index, Operand.Column, column, coefficient, random, otherRandom));

    /// <summary>Adds to a stage's objective, as <see cref="AddTerm"/> does to a row.</summary>
    public void AddCost(int stage, int column, double coefficient, int random = Term.None, int otherRandom = Term.None) =>
        Add(stage, new Term(Term.Objective, Operand.Column, column, coefficient, random, otherRandom));

    /// <summary>Builds the subproblems. Call it once.</summary>
    public AssembledStages Build()
    {
        int[] handedOn = [.. Enumerable.Range(0, _columns.Count).Where(c => _lastUse[c] > _columns[c].Stage)
            .OrderBy(c => _columns[c].Stage)];
        long copies = handedOn.Sum(c => _lastUse[c] - _columns[c].Stage - 1L);
        if (copies > MaxCopies)
        {
            throw new ModelException(FormattableString.Invariant(
                $"{source}: rows reach so far back that {copies:N0} copies of variables are needed; the limit is {MaxCopies:N0}. ")
                + "Keep running totals in variables of their own, so that rows use only the stage before.");
        }

        var states = new StateTable();
        foreach (int column in handedOn)
        {
            (int home, int index) = _columns[column];
            Column original = _stages[home].Columns[index];
            int state = states.Claim(original, home, _lastUse[column]);
            _stages[home].Outgoing.Add(new OutgoingState(state, index));
            for (int stage = home + 1; stage <= _lastUse[column]; stage++)
                _stages[stage].Arrivals.Add((column, state));
        }

        int[] incoming = new int[_columns.Count];
        Subproblem[] subproblems = [.. _stages.Select((_, stage) => BuildStage(stage, states.Names, incoming))];
        return new AssembledStages(subproblems, [.. states.Names], [.. states.Initial]);
    }

    private void Add(int stage, Term term)
    {
        if (term.Coefficient == 0)
            return;
        if (term.Index != Constant)
        {
            ArgumentOutOfRangeException.ThrowIfGreaterThan(_columns[term.Index].Stage, stage);
            _lastUse[term.Index] = Math.Max(_lastUse[term.Index], stage);
        }

        _stages[stage].Terms.Add(term);
    }

    private Subproblem BuildStage(int number, List<string> stateNames, int[] incomingOf)
    {
        Stage stage = _stages[number];
        var taken = new UniqueNames();
        foreach (string name in stage.Arrivals.Count == 0 ? [] : stage.Columns.Select(c => c.Name).Union(stage.Rows.Select(r => r.Name)))
            taken.Claim(name);
        var incoming = new IncomingState[stage.Arrivals.Count];
        List<Term> copying = [];
        foreach ((int index, (int column, int state)) in stage.Arrivals.Index())
        {
            incomingOf[column] = index;
            incoming[index] = new IncomingState(state, taken.Claim(stateNames[state] + "_in"));
            if (_lastUse[column] == number)
                continue;

            // The copy is not marked integer: its row already fixes it, and the mark would turn an LP stage into a MIP.
            Column original = _stages[_columns[column].Stage].Columns[_columns[column].Index];
            stage.Outgoing.Add(new OutgoingState(state, stage.Columns.Count));
            copying.Add(new Term(stage.Rows.Count, Operand.Column, stage.Columns.Count, 1));
            copying.Add(new Term(stage.Rows.Count, Operand.Incoming, index, -1));
            stage.Columns.Add(new Column(taken.Claim(stateNames[state] + "_out"), original.Lower, original.Upper));
            stage.Rows.Add(new Row(taken.Claim(stateNames[state] + "_carry"), 0, 0));
        }

        return new Subproblem
        {
            Name = stage.Name,
            Columns = [.. stage.Columns],
            Rows = [.. stage.Rows],
            Terms = [.. stage.Terms.Select(Localize), .. copying],
            RandomNames = [.. stage.Randoms],
            Incoming = incoming,
            Outgoing = [.. stage.Outgoing],
        };

        Term Localize(Term term) =>
            term.Index == Constant ? term with { Kind = Operand.One, Index = 0 }
            : _columns[term.Index].Stage == number ? term with { Index = _columns[term.Index].Index }
            : term with { Kind = Operand.Incoming, Index = incomingOf[term.Index] };
    }

    /// <summary>Terms name columns by their number over all stages until the stage is built.</summary>
    private sealed record Stage(string Name)
    {
        public List<Column> Columns { get; } = [];

        public List<Row> Rows { get; } = [];

        public List<Term> Terms { get; } = [];

        public List<string> Randoms { get; } = [];

        public List<OutgoingState> Outgoing { get; } = [];

        public List<(int Column, int State)> Arrivals { get; } = [];
    }

    /// <summary>Columns of one name share a state, unless both must cross the same boundary between stages.</summary>
    private sealed class StateTable
    {
        private readonly Dictionary<string, List<int>> _byName = [];
        private readonly UniqueNames _taken = new();
        private readonly List<int> _freeFrom = [];

        public List<string> Names { get; } = [];

        public List<double> Initial { get; } = [];

        public int Claim(Column column, int home, int lastUse)
        {
            if (!_byName.TryGetValue(column.Name, out List<int>? namesakes))
                _byName[column.Name] = namesakes = [];
            int free = namesakes.FindIndex(state => _freeFrom[state] <= home);
            if (free >= 0)
            {
                _freeFrom[namesakes[free]] = lastUse;
                return namesakes[free];
            }

            namesakes.Add(Names.Count);
            Names.Add(_taken.Claim(column.Name));
            Initial.Add(Math.Min(Math.Max(0, column.Lower), column.Upper));
            _freeFrom.Add(lastUse);
            return Names.Count - 1;
        }
    }
}
