using Penstock.Modeling;
using Penstock.Numerics;

namespace Penstock.Stages;

/// <summary>A stage freed of its past, from which first bounds are derived.</summary>
internal static class Relaxation
{
    /// <summary>The subproblem with its incoming states as decisions, within the box around those that it may be handed.</summary>
    public static Subproblem Of(Subproblem problem, Source[] sources)
    {
        int n = problem.Columns.Length;
        Column[] incoming = Array.ConvertAll(Indices.Below(problem.Incoming.Length), k => new Column(
            problem.Incoming[k].Name,
            sources.Min(source => source.Domain.Lower[source.Map[k]]),
            sources.Max(source => source.Domain.Upper[source.Map[k]])));
        return problem.MoveNonlinearIncoming(Operand.Column, k => n + k) with
        {
            Columns = [.. Array.ConvertAll(problem.Columns, column => column with { IsInteger = false }), .. incoming],
            Terms = Array.ConvertAll(
                problem.Terms, term => term.Kind == Operand.Incoming ? term with { Kind = Operand.Column, Index = n + term.Index } : term),
            Incoming = [],
        };
    }

    /// <summary>The states that a cost-to-go may be handed, and which of them each incoming state is.</summary>
    public sealed record Source(StateBox Domain, int[] Map);
}
