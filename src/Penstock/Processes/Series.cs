using Penstock.Lp;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Processes;

/// <summary>Checks on recorded values: a row for each step, a column for each name, and NaN where a value is missing.</summary>
internal static class Series
{
    public static string[] Names(IEnumerable<string> names)
    {
        ArgumentNullException.ThrowIfNull(names);
        string[] given = [.. names];
        if (given.Length == 0 || Array.Exists(given, string.IsNullOrWhiteSpace))
            throw new ModelException("The process has no series, or one without a name. Give a name for each column of the data.");
        ModelValidator.RequireDistinct(given, "The process", "series");
        return given;
    }

    public static void Check(IReadOnlyList<double[]>? rows, string[] names, string place, bool mayMiss, bool mustBePositive = false)
    {
        if (rows is null)
            throw new ModelException($"{place} is null. Give a row for each step.");
        for (int t = 0; t < rows.Count; t++)
        {
            if (rows[t]?.Length != names.Length)
            {
                throw new ModelException(
                    Invariant($"{place}[{t}] has {rows[t]?.Length ?? 0} values. Give one for each of the {names.Length} series."));
            }

            for (int i = 0; i < names.Length; i++)
            {
                double value = rows[t][i];
                string? remedy = double.IsNaN(value) ? (mayMiss ? null : "No value may be missing here.")
                    : Math.Abs(value) >= LinearProgram.Infinite ? "Give a number between -1e20 and 1e20."
                    : mustBePositive && value <= 0
                        ? "A multiplicative process is positive. Give a small positive value, or fit an additive one."
                    : null;
                if (remedy is not null)
                    throw new ModelException(Invariant($"{place}[{t}]: '{names[i]}' is {value}. {remedy}"));
            }
        }
    }

    public static bool IsComplete(double[] row) => !Array.Exists(row, double.IsNaN);

    public static bool IsConstant(double[] values) => Array.TrueForAll(values, value => value == values[0]);
}
