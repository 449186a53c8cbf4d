using System.CommandLine;
using System.Globalization;

namespace Penstock.Cli.Commands;

/// <summary>The value of an option that is one of two words.</summary>
internal enum Toggle
{
    Off,
    On,
}

/// <summary>
/// Makes options that read the same in every locale and answer a bad value with the valid ones. One that is not given is null.
/// </summary>
internal static class NewOption
{
    public static ValueOption<int> Count(string name, int least, string description) => new(Parsed<object?>(
        name, "N", description, $"a whole number from {least} to {int.MaxValue}", text => (int?)Whole(text, least, int.MaxValue)));

    public static ValueOption<long> Seed() => new(Parsed<object?>(
        "--seed", "N", "The seed of every random draw. Default: 1.", "a whole number of at most 64 bits",
        text => Whole(text, long.MinValue, long.MaxValue)));

    public static ValueOption<double> Number(
        string name, string symbol, string description, string valid = "a finite number", Predicate<double>? accepts = null) =>
        new(Parsed<object?>(name, symbol, description, $"{valid}, with a point for decimals", text =>
            Real(text) is double value && accepts?.Invoke(value) != false ? value : null));

    public static ValueOption<T> Choice<T>(string name, string description, string[] words, T[] values)
        where T : struct => new(Parsed<object?>(name, string.Join('|', words), description, $"one of {string.Join(", ", words)}", text =>
            Array.FindIndex(words, word => word.Equals(text, StringComparison.OrdinalIgnoreCase)) is >= 0 and int i ? values[i] : null));

    public static T? GetValue<T>(this ParseResult parsed, ValueOption<T> option)
        where T : struct => (T?)parsed.GetValue(option.Boxed);

    // The parser gives a Boolean option no word but true or false, so on and off are read as words.
    public static ValueOption<Toggle> OnOff(string name, string description) =>
        Choice(name, description, ["on", "off"], [Toggle.On, Toggle.Off]);

    public static bool? IsOn(this ParseResult parsed, ValueOption<Toggle> option) =>
        parsed.GetValue(option) is { } set ? set == Toggle.On : null;

    public static Option<string?> Path(string name, string symbol, string description) =>
        Parsed(name, symbol, description, "a path", text =>
            string.IsNullOrWhiteSpace(text) || text.StartsWith("--", StringComparison.Ordinal) ? null : text);

    public static Option<double[]?> Pair(string name, string symbol, string description) =>
        Numbers(name, symbol, description, numbers => numbers.Length == 2 ? numbers : null);

    /// <summary>Numbers between commas, which <paramref name="read"/> turns into a value, or into null if they will not do.</summary>
    public static Option<T?> Numbers<T>(string name, string symbol, string description, Func<double[], T?> read)
        where T : class => Parsed(name, symbol, description, $"{symbol}, with a point for decimals", text =>
            Array.ConvertAll(text.Split(','), part => Real(part) ?? double.NaN) is var numbers && !Array.Exists(numbers, double.IsNaN)
                ? read(numbers)
                : null);

    public static ValueOption<PathSampling> PathSampling() => Choice<PathSampling>(
        "--path-sampling", "How paths are drawn. Default: monte-carlo.", ["monte-carlo", "latin-hypercube", "sobol", "importance"],
        Enum.GetValues<PathSampling>());

    public static Option<RiskMeasure?> Risk(string name, string description) => new(name)
    {
        Description = description,
        HelpName = "MEASURE",
        Arity = ArgumentArity.ExactlyOne,
        CustomParser = result =>
        {
            try
            {
                return RiskMeasure.Parse(result.Tokens[0].Value);
            }
            catch (ModelException error)
            {
                result.AddError($"{name}: {error.Message}");
                return null;
            }
        },
    };

    public static Option<bool> Json() =>
        new("--json") { Description = "Print one JSON object on standard output and nothing else.", Arity = ArgumentArity.Zero };

    private static double? Real(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value) ? value : null;

    // Through decimal, so that 1e6 is accepted and no digit is lost.
    private static long? Whole(string text, long least, long most) =>
        decimal.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out decimal value)
        && decimal.IsInteger(value) && value >= least && value <= most ? (long)value : null;

    private static Option<T> Parsed<T>(string name, string symbol, string description, string valid, Func<string, T> parse) => new(name)
    {
        Description = description,
        HelpName = symbol,
        Arity = ArgumentArity.ExactlyOne,
        CustomParser = result =>
        {
            T value = parse(result.Tokens[0].Value);
            if (value is null)
                result.AddError($"{name} cannot be '{result.Tokens[0].Value}'. Give {valid}.");
            return value;
        },
    };
}
