namespace Penstock.Modeling;

/// <summary>Where a number of the given magnitude occurs. A bound and a cost have no row, and a right-hand side no column.</summary>
internal sealed record Extreme(double Magnitude, string Node, string? Row, string? Column);

/// <summary>The least and greatest magnitude among finite numbers other than zero; null if there are none.</summary>
internal sealed class MagnitudeRange
{
    public Extreme? Smallest { get; private set; }

    public Extreme? Largest { get; private set; }

    public void Include(double value, Node node, int? row, string? column)
    {
        double magnitude = Math.Abs(value);
        if (magnitude == 0 || !double.IsFinite(magnitude) || (magnitude >= Smallest?.Magnitude && magnitude <= Largest!.Magnitude))
            return;
        string? name = row is int i ? node.Subproblem.Rows[i].Name : null;
        var extreme = new Extreme(magnitude, node.Name, name is "" ? FormattableString.Invariant($"#{row + 1}") : name, column);
        if (Smallest is null || magnitude < Smallest.Magnitude)
            Smallest = extreme;
        if (Largest is null || magnitude > Largest.Magnitude)
            Largest = extreme;
    }
}

/// <summary>The spread of a model's numbers as a solver meets them: repeated terms added up, under every outcome.</summary>
internal sealed class CoefficientRanges
{
    public CoefficientRanges(PolicyGraph graph)
    {
        var known = new Dictionary<Subproblem, (Term[][] Entries, HashSet<OutcomeSet> Seen)>(ReferenceEqualityComparer.Instance);
        foreach (Node node in graph.Nodes)
        {
            if (!known.TryGetValue(node.Subproblem, out (Term[][] Entries, HashSet<OutcomeSet> Seen) random))
                known.Add(node.Subproblem, random = (IncludeCertain(node), new(ReferenceEqualityComparer.Instance)));
            if (random.Entries.Length == 0 || !random.Seen.Add(node.Outcomes))
                continue;
            for (int outcome = 0; outcome < node.Outcomes.Count; outcome++)
            {
                foreach (Term[] entry in random.Entries)
                    Include(node, entry, node.Outcomes[outcome]);
            }
        }
    }

    public MagnitudeRange Matrix { get; } = new();

    public MagnitudeRange Costs { get; } = new();

    public MagnitudeRange Bounds { get; } = new();

    public MagnitudeRange RightHandSides { get; } = new();

    /// <summary>Includes all that no outcome changes, and returns the rest: for each such entry, the terms that add up to it.</summary>
    private Term[][] IncludeCertain(Node node)
    {
        Subproblem problem = node.Subproblem;
        foreach (Column column in problem.Columns)
        {
            Bounds.Include(column.Lower, node, null, column.Name);
            Bounds.Include(column.Upper, node, null, column.Name);
        }

        foreach (QuadraticTerm term in problem.QuadraticTerms)
        {
            Costs.Include(term.Coefficient, node, null,
                $"{problem.NameOf(term.FirstKind, term.First)} * {problem.NameOf(term.SecondKind, term.Second)}");
        }

        // A zero constant in every row brings its right-hand side into view.
        IEnumerable<Term> terms = problem.Terms.Concat(problem.Rows.Select((_, row) => new Term(row, Operand.One, 0, 0)));
        var random = new List<Term[]>();
        foreach (IEnumerable<Term> like in terms.GroupBy(term => (term.Row, term.Kind, term.Kind == Operand.One ? 0 : term.Index)))
        {
            Term[] entry = [.. like];
            if (Array.Exists(entry, term => term.IsRandom))
                random.Add(entry);
            else
                Include(node, entry, []);
        }

        return [.. random];
    }

    private void Include(Node node, Term[] entry, ReadOnlySpan<double> outcome)
    {
        double value = 0;
        foreach (Term term in entry)
            value += term.CoefficientAt(outcome);
        (int row, Operand kind, int index, _, _, _) = entry[0];
        if (kind != Operand.One)
        {
            bool isCost = row == Term.Objective || node.Subproblem.Rows[row].SecondObjective is not null;
            (isCost ? Costs : Matrix).Include(value, node, isCost ? null : row, node.Subproblem.NameOf(kind, index));
        }
        else if (row != Term.Objective)
        {
            RightHandSides.Include(node.Subproblem.Rows[row].Lower - value, node, row, null);
            RightHandSides.Include(node.Subproblem.Rows[row].Upper - value, node, row, null);
        }
    }
}
