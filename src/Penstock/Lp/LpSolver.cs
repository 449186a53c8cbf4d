using Penstock.Cuts;

namespace Penstock.Lp;

internal enum LpStatus
{
    /// <summary>The solution passed its residual checks and violates no cut of any pool.</summary>
    Optimal,

    /// <summary>A Farkas ray was found and verified.</summary>
    Infeasible,

    /// <summary>The program is feasible, and its objective has no bound.</summary>
    Unbounded,

    /// <summary>The solver stalled, or its answer failed a check. Nothing may be read.</summary>
    Failed,
}

/// <summary>How much of its earlier work a solver may reuse. Each level has its own iteration cap.</summary>
internal enum Effort
{
    /// <summary>Go on from the current basis and factors.</summary>
    Warm,

    /// <summary>Keep the basis, and rebuild everything that is derived from it.</summary>
    Refactor,

    /// <summary>Forget the basis.</summary>
    Cold,
}

/// <summary>
/// The seam between stages and LP solvers: one program, the pools of cuts that extend it, and edits between solves.
/// Everything that crosses it is in the user's units. One thread uses an instance at a time.
/// </summary>
internal abstract class LpSolver(LinearProgram program) : IDisposable
{
    public LinearProgram Program { get; } = program;

    /// <summary>What is added to each row's activity. The caller writes it; the next solve reads it.</summary>
    public double[] Shifts { get; } = new double[program.RowCount];

    /// <summary>The derivative of <see cref="Objective"/> by each row's shift, after an optimal or infeasible solve.</summary>
    public double[] ShiftSlopes { get; } = new double[program.RowCount];

    /// <summary>
    /// The optimal value. After an infeasible solve it is the ray's margin instead: a positive number, in units where the
    /// largest scaled multiplier is about one. Margin + slopes·(other shifts − shifts) ≤ 0 holds wherever the program is feasible.
    /// </summary>
    public double Objective { get; protected set; }

    /// <summary>How much more the solution truly costs than <see cref="Objective"/>, by an approximation or a tolerance.</summary>
    public double Excess { get; protected set; }

    /// <summary>Simplex iterations so far.</summary>
    public long Pivots { get; protected set; }

    /// <summary>
    /// Begins a task. From here on, results depend on the cuts, the basis and the program's current data alone, bit for bit,
    /// and never on what the instance solved before. Pools may grow between solves. An empty basis asks for a cold start.
    /// </summary>
    public abstract void Start(CutSet cuts, Basis basis);

    /// <summary>Records the current basis, for a later <see cref="Start"/> of this kind of solver on the same pools.</summary>
    public abstract void Save(Basis basis);

    /// <summary>Edits one of <see cref="LinearProgram.VaryingCosts"/>, by its position in that list.</summary>
    public abstract void SetCost(int varying, double cost);

    /// <summary>Edits the bounds of such a column along with its cost.</summary>
    public virtual void SetColumn(int varying, double lower, double upper, double cost)
    {
        SetBounds(Program.VaryingCosts[varying], lower, upper);
        SetCost(varying, cost);
    }

    /// <summary>Edits one of <see cref="LinearProgram.VaryingEntries"/>, by its position in that list.</summary>
    public abstract void SetEntry(int varying, double value);

    /// <summary>Edits the bounds of one of <see cref="LinearProgram.StateColumns"/>, by its position in that list.</summary>
    public abstract void SetStateBounds(int state, double lower, double upper);

    /// <summary>Edits the bounds of an integer column or one whose cost varies, by its index among all columns.</summary>
    public virtual void SetBounds(int column, double lower, double upper) =>
        throw new NotSupportedException("This solver takes no integer columns.");

    public abstract LpStatus Solve(Effort effort);

    /// <summary>Copies out every column's value, after an optimal solve and before any edit.</summary>
    public abstract void GetValues(Span<double> values);

    /// <summary>Copies out the state columns' values, and returns the sum of the cost-to-go columns.</summary>
    public abstract double GetStates(Span<double> states);

    public virtual void Dispose()
    {
    }
}
