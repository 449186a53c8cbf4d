using System.Runtime.CompilerServices;
using Penstock.Lp;
using Penstock.Lp.Parametric;

namespace Penstock.Frontier;

/// <summary>A feasible solution in the user's units, at its scaled objectives.</summary>
internal sealed record Solution(double First, double Second) : Corner(First, Second)
{
    public required double[] Values { get; set; }
}

/// <summary>
/// The solutions that a sweep has found. Each is checked against the whole program, and its objectives are worked out from its
/// values, so that no reported point rests on a cut or on the factors.
/// </summary>
internal sealed class Trail(WholeProblem problem)
{
    private const double Tolerance = 1e-5;

    public List<Solution> Solutions { get; } = [];

    /// <summary>The largest sum of the magnitudes of each objective's terms, to which its rounding is proportional.</summary>
    public Corner Size { get; private set; } = new(0, 0);

    public bool IsAbridged { get; private set; }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Solution Add(ReadOnlySpan<double> values)
    {
        (LinearProgram program, double[] secondCost) = problem.Scaled;
        double first = 0, second = 0, firstSize = 0, secondSize = 0;
        bool isFeasible = true;
        for (int j = 0; j < values.Length; j++)
        {
            double one = program.Cost[j] * values[j], other = secondCost[j] * values[j];
            (first, second, firstSize, secondSize) = (first + one, second + other, firstSize + Math.Abs(one), secondSize + Math.Abs(other));
            isFeasible &= IsWithin(values[j], program.ColumnLower[j], program.ColumnUpper[j], Math.Abs(values[j]));
        }

        (int[] columns, double[] entries) = (program.EntryColumn, program.EntryValue);
        for (int i = 0, e = 0; i < program.RowCount; i++)
        {
            double activity = 0, size = 0;
            for (int end = program.RowStart[i + 1]; e < end; e++)
            {
                double term = entries[e] * values[columns[e]];
                (activity, size) = (activity + term, size + Math.Abs(term));
            }

            isFeasible &= IsWithin(activity, program.RowLower[i], program.RowUpper[i], size);
        }

        if (!isFeasible)
            throw ParametricSimplex.Stuck();
        if (!IsAbridged && (long)Solutions.Count * values.Length > problem.MostValues && problem.FirstStage.Columns < values.Length)
            Abridge();
        Size = new(Math.Max(Size.First, firstSize), Math.Max(Size.Second, secondSize));
        Solutions.Add(new(first, second) { Values = problem.Unscale(IsAbridged ? values[..problem.FirstStage.Columns] : values) });
        return Solutions[^1];
    }

    /// <summary>From now on keeps only the first stage of every solution.</summary>
    public void Abridge()
    {
        IsAbridged = true;
        foreach (Solution solution in Solutions)
            solution.Values = solution.Values[..problem.FirstStage.Columns];
    }

    /// <summary>How far the objectives may be off, for a method of this relative accuracy.</summary>
    public Corner Noise(double accuracy) => new(accuracy * (1 + Size.First), accuracy * (1 + Size.Second));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool IsWithin(double value, double lower, double upper, double size) =>
        double.MaxNative(lower - value, value - upper) <= Tolerance + (1e-9 * size);
}
