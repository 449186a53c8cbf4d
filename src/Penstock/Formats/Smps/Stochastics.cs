using Penstock.Formats.Mps;
using Penstock.Modeling;

namespace Penstock.Formats.Smps;

/// <summary>Which number of the core a random element stands for.</summary>
internal enum Part : byte
{
    /// <summary>A matrix entry or, in an N row, a cost.</summary>
    Coefficient,
    Rhs,

    /// <summary>What a range allows below the right-hand side. In an equation its sign picks the side, so each has an element.</summary>
    RangeBelow,
    RangeAbove,
    Lower,
    Upper,
}

/// <summary>The place of a number in the core; the row or the column is -1 where it has none.</summary>
internal readonly record struct Address(Part Part, int Row, int Column);

/// <summary>A number of the core that the stoch file changes, and the first line that does so.</summary>
internal sealed class Element(Address address, string name, double coreValue, int line)
{
    public Address Address { get; } = address;

    public string Name { get; } = name;

    public double CoreValue { get; } = coreValue;

    public int Line { get; } = line;

    /// <summary>The stage whose outcomes hold the value.</summary>
    public int Stage { get; set; }

    /// <summary>The value's place in those outcomes.</summary>
    public int Slot { get; set; }

    /// <summary>The last factor that sets it.</summary>
    public Factor? Factor { get; set; }
}

/// <summary>How a listed value meets the core's.</summary>
internal enum Modifier : byte
{
    Replace,
    Add,
    Multiply,
}

/// <summary>A value for an element, and its line.</summary>
internal readonly record struct Change(Element Element, double Value, int Line);

/// <summary>One of the possibilities of a discrete factor.</summary>
internal sealed record Realization(double Probability)
{
    public List<Change> Changes { get; } = [];
}

/// <summary>An INDEP entry or a block: a source of randomness that is independent of all others.</summary>
internal sealed class Factor(string title, int stage, Modifier modifier, int line)
{
    public string Title { get; } = title;

    public int Stage { get; } = stage;

    public Modifier Modifier { get; } = modifier;

    public int Line { get; } = line;

    public List<Element> Elements { get; } = [];

    /// <summary>What a later realisation leaves out, it takes from the first. Empty for a continuous factor.</summary>
    public List<Realization> Realizations { get; } = [];

    /// <summary>The inverse distribution function of a continuous factor.</summary>
    public Func<double, double>? Quantile { get; set; }
}

/// <summary>A path that leaves its parent (-1 for the core) at a stage. Its probability is that of the whole path.</summary>
internal sealed record Scenario(string Name, int Parent, int Branch, Modifier Modifier, Realization Data, int Line);

/// <summary>All that a stoch file says: independent factors or scenarios, never both.</summary>
internal sealed class Stochastics(string path, MpsCore core, Staging staging)
{
    /// <summary>How far from one probabilities may sum: six times 0.17 is still rounding.</summary>
    private const double Rounding = 0.02 + 1e-9;

    public string Path { get; } = path;

    public MpsCore Core { get; } = core;

    public Staging Staging { get; } = staging;

    public OrderedDictionary<Address, Element> Elements { get; } = [];

    public List<Factor> Factors { get; } = [];

    public List<Scenario> Scenarios { get; } = [];

    public List<string> Warnings { get; } = [];

    public static double Apply(Modifier modifier, double current, double value) =>
        modifier switch { Modifier.Add => current + value, Modifier.Multiply => current * value, _ => value };

    /// <summary>Whether the address is in an N row, where a value can be charged in any stage from its column's on.</summary>
    public bool IsCost(Address address) => address.Row >= 0 && Core.Rows[address.Row].Type == RowType.Free;

    /// <summary>The stage of the row, or for a cost or a bound that of the column. An objective constant falls in the last.</summary>
    public int HomeStage(Address address) =>
        address.Row >= 0 && !IsCost(address) ? Staging.RowStage[address.Row]
        : address.Column >= 0 ? Staging.ColumnStage[address.Column]
        : Staging.Count - 1;

    /// <summary>Gives every element its slot, and returns the elements of each stage.</summary>
    public List<Element>[] AssignSlots()
    {
        List<Element>[] stages = [.. Enumerable.Range(0, Staging.Count).Select(_ => new List<Element>())];
        foreach (Element element in Elements.Values)
        {
            element.Slot = stages[element.Stage].Count;
            stages[element.Stage].Add(element);
        }

        return stages;
    }

    /// <summary>Refuses totals far from one, and warns once of those that rescaling will move.</summary>
    public void CheckTotals(IEnumerable<(string Title, int Line, double Total)> distributions)
    {
        var off = distributions.Where(d => Math.Abs(d.Total - 1) > ModelValidator.Rounding).ToList();
        if (off.Count == 0)
            return;
        (string title, int line, double total) = off.MaxBy(d => Math.Abs(d.Total - 1));
        string fact = FormattableString.Invariant($"the probabilities of {title} sum to {total:G10}");
        if (Math.Abs(total - 1) > Rounding)
            throw Error(line, $"{fact}, too far from 1 to be rounding. Look for a missing or repeated line.");
        string others = off.Count > 1 ? FormattableString.Invariant($", as were those of {off.Count - 1} more") : "";
        Warnings.Add($"{Cards.Place(Path, line)}{fact}. They were rescaled to sum to 1{others}.");
    }

    public ModelException Error(int line, string message) => new(Cards.Place(Path, line) + message);
}
