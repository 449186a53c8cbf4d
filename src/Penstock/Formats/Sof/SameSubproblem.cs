using Penstock.Modeling;

namespace Penstock.Formats.Sof;

/// <summary>Subproblems are the same if they differ in nothing but their own name.</summary>
internal sealed class SameSubproblem : IEqualityComparer<Subproblem>
{
    public bool Equals(Subproblem? x, Subproblem? y) =>
        x!.Terms.SequenceEqual(y!.Terms) && x.Columns.SequenceEqual(y.Columns) && x.Rows.SequenceEqual(y.Rows)
        && x.QuadraticTerms.SequenceEqual(y.QuadraticTerms) && x.RandomNames.SequenceEqual(y.RandomNames)
        && x.Incoming.SequenceEqual(y.Incoming) && x.Outgoing.SequenceEqual(y.Outgoing);

    // Every part counts: stages that differ in one name or number alone would otherwise all collide.
    public int GetHashCode(Subproblem problem)
    {
        var hash = default(HashCode);
        foreach (Term term in problem.Terms)
            Add(ref hash, "", term.Coefficient, HashCode.Combine(term.Row, (int)term.Kind, term.Index, term.Random, term.OtherRandom));
        foreach (Column column in problem.Columns)
            Add(ref hash, column.Name, column.Lower, column.Upper.GetHashCode() + (column.IsInteger ? 1 : 0));
        foreach (Row row in problem.Rows)
            Add(ref hash, row.Name, row.Lower, row.Upper.GetHashCode());
        foreach (QuadraticTerm term in problem.QuadraticTerms)
            hash.Add(term.GetHashCode());
        foreach (string name in problem.RandomNames)
            hash.Add(name);
        foreach (IncomingState incoming in problem.Incoming)
            Add(ref hash, incoming.Name, 0, incoming.State);
        foreach (OutgoingState outgoing in problem.Outgoing)
            hash.Add(outgoing.Column);
        return hash.ToHashCode();
    }

    private static void Add(ref HashCode hash, string name, double number, int rest)
    {
        hash.Add(name);
        hash.Add(number.GetHashCode());
        hash.Add(rest);
    }
}
