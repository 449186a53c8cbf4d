namespace Penstock;

/// <summary>How solving one stage ended.</summary>
public enum DecisionStatus
{
    /// <summary>The decisions are the best that the policy knows.</summary>
    Optimal,

    /// <summary>No decision meets the stage's constraints and keeps the later stages feasible.</summary>
    Infeasible,

    /// <summary>The stage's objective has no bound, as a rule because the policy has too few cuts there.</summary>
    Unbounded,
}

/// <summary>What a decision is worth, in the model's own sense and units. The figures are NaN unless the status is optimal.</summary>
public readonly record struct Decision
{
    internal Decision(DecisionStatus status, double stageObjective, double costToGo) =>
        (Status, StageObjective, CostToGo) = (status, stageObjective, costToGo);

    /// <summary>Whether there is a decision. If not, <see cref="Controller.Explain"/> says why.</summary>
    public DecisionStatus Status { get; }

    /// <summary>The stage's own objective.</summary>
    public double StageObjective { get; }

    /// <summary>The expected objective of all that follows, as the cuts see it, discount included.</summary>
    public double CostToGo { get; }
}
