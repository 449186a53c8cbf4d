using Penstock.Modeling;

namespace Penstock.Risk;

/// <summary>
/// Writes expected conditional AV@R into a model. AV@R is the least of threshold + mean excess / tail over all thresholds, so each
/// node chooses the next one's threshold as a state. That node pays for it, which puts the discount after the measure.
/// </summary>
internal sealed class ConditionalAVaR(PolicyGraph model, double lambda, double tail)
{
    private const string Threshold = "risk_threshold", Excess = "risk_excess", Own = "stage_objective", Opening = "risk threshold";
    private readonly int _state = model.States.Length;

    public PolicyGraph Build()
    {
        string? taken = model.States.Concat(model.Nodes.Select(node => node.Name))
            .Concat(model.Nodes.Select(node => node.Subproblem).Distinct().SelectMany(problem => problem.Columns, (_, c) => c.Name))
            .FirstOrDefault(name => name is Threshold or Excess or Own or Opening);
        if (taken is not null)
            throw new ModelException($"Expected conditional AV@R needs the name '{taken}', which the model already has. Rename it.");

        // A certain first stage that is never entered again is its own AV@R, and needs no threshold.
        int plain = Array.FindAll(model.Roots, arc => arc.Probability > 0) is [var only] && model.Nodes[only.Node].Outcomes.Count == 1
            && !model.Nodes.Any(node => node.Successors.Any(arc => arc.Node == only.Node)) ? only.Node : -1;
        var known = new Dictionary<(Subproblem, bool, bool), Subproblem>();
        List<Node> nodes = [.. model.Nodes.Select((node, i) =>
        {
            (Subproblem Problem, bool IsMeasured, bool GoesOn) key = (node.Subproblem, i != plain, node.Successors.Length > 0);
            if (!known.TryGetValue(key, out Subproblem? problem))
                known[key] = problem = key.GoesOn ? Choose(Measure(key.Problem, key.IsMeasured)) : Measure(key.Problem, key.IsMeasured);
            return node with { Subproblem = problem };
        })];
        ScenarioStep[] opening = plain < 0 ? [new(nodes.Count, [])] : [];
        Arc[] roots = plain < 0 ? [new(nodes.Count, 1)] : model.Roots;
        if (plain < 0)
            nodes.Add(new Node(Opening, Choose(PassOn()), OutcomeSet.Certain, model.Roots));
        return new PolicyGraph(model.Sense, [.. model.States, Threshold], [.. model.Initial, 0], roots, [.. nodes])
        {
            Name = model.Name,
            Warnings = model.Warnings,
            ValidationScenarios = Array.ConvertAll(model.ValidationScenarios, ScenarioStep[] (steps) => [.. opening, .. steps]),
        };
    }

    private static Column Free(string name) => new(name, double.NegativeInfinity, double.PositiveInfinity);

    private Subproblem Choose(Subproblem problem) => problem with
    {
        Columns = [.. problem.Columns, Free(Threshold)],
        Outgoing = [.. problem.Outgoing, new(_state, problem.Columns.Length)],
    };

    private Subproblem Measure(Subproblem problem, bool isMeasured)
    {
        (int own, int row, int threshold) = (problem.Columns.Length, problem.Rows.Length, problem.Incoming.Length);
        problem = problem with
        {
            Columns = [.. problem.Columns, Free(Own)],
            Rows = [.. problem.Rows, new(Own, 0, 0)],
            Terms =
            [
                .. problem.Terms.Select(term => term.Row == Term.Objective ? term with { Row = row } : term),
                new(row, Operand.Column, own, -1),
                new(Term.Objective, Operand.Column, own, isMeasured ? 1 - lambda : 1),
            ],
        };
        return !isMeasured ? problem : problem with
        {
            Columns = [.. problem.Columns, new(Excess, 0, double.PositiveInfinity)],
            Rows = [.. problem.Rows, new(Excess, 0, double.PositiveInfinity)],
            Incoming = [.. problem.Incoming, new(_state, Threshold + ".in")],
            Terms =
            [
                .. problem.Terms,
                new(row + 1, Operand.Column, own + 1, 1),
                new(row + 1, Operand.Column, own, -model.Sign),
                new(row + 1, Operand.Incoming, threshold, model.Sign),
                new(Term.Objective, Operand.Incoming, threshold, lambda),
                new(Term.Objective, Operand.Column, own + 1, model.Sign * lambda / tail),
            ],
        };
    }

    private Subproblem PassOn()
    {
        int[] states =
            [.. model.Roots.SelectMany(arc => model.Nodes[arc.Node].Subproblem.Incoming, (_, state) => state.State).Distinct().Order()];
        return new Subproblem
        {
            Name = Opening,
            Columns = Array.ConvertAll(states, Hull),
            Rows = Array.ConvertAll(states, _ => new Row("", 0, 0)),
            Terms = [.. states.SelectMany((_, k) => (Term[])[new(k, Operand.Column, k, 1), new(k, Operand.Incoming, k, -1)])],
            Incoming = Array.ConvertAll(states, state => new IncomingState(state, model.States[state] + ".in")),
            Outgoing = [.. states.Select((state, k) => new OutgoingState(state, k))],
        };
    }

    // The floors of the first stage are derived over all that it may be handed, so a state keeps the bounds that it has elsewhere.
    private Column Hull(int state)
    {
        Column[] columns =
        [
            .. from node in model.Nodes
               from outgoing in node.Subproblem.Outgoing
               where outgoing.State == state
               select node.Subproblem.Columns[outgoing.Column],
        ];
        return columns.Length == 0 ? Free(model.States[state]) : new(
            model.States[state],
            Math.Min(model.Initial[state], columns.Min(column => column.Lower)),
            Math.Max(model.Initial[state], columns.Max(column => column.Upper)));
    }
}
