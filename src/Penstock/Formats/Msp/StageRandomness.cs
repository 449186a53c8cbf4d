using System.Text.Json;
using Penstock.Formats.Json;
using static System.FormattableString;

namespace Penstock.Formats.Msp;

/// <summary>A number of a problem file: a constant plus multiples of its stage's random variables.</summary>
internal readonly record struct RandomNumber(double Constant, (int Random, double Factor)[] Parts)
{
    public bool IsRandom => Parts.Length > 0;

    public RandomNumber Times(double factor) =>
        new(Constant * factor, [.. Parts.Select(part => (part.Random, part.Factor * factor))]);

    public double At(double[] outcome) => Constant + Parts.Sum(part => part.Factor * outcome[part.Random]);
}

/// <summary>The random variables of one stage: the lattice values that its numbers name, and any products of those.</summary>
internal sealed class StageRandomness(Lattice lattice, StageAssembler assembler, int stage)
{
    private readonly Dictionary<int, int> _byValueName = [];
    private readonly List<(int Random, RandomNumber Left, RandomNumber Right)> _products = [];
    private readonly UniqueNames _taken = new();
    private readonly List<string> _names = [];

    public int Width => _names.Count;

    /// <summary>Reads a number, which may be infinite only if it is not random.</summary>
    public RandomNumber Read(JsonItem item)
    {
        int steps = 0;
        RandomNumber number = Read(item, ref steps);
        bool defined = number.IsRandom
            ? double.IsFinite(number.Constant) && Array.TrueForAll(number.Parts, part => double.IsFinite(part.Factor))
            : !double.IsNaN(number.Constant);
        return defined ? number : throw item.Error("these steps do not give a number. Use \"inf\" only on its own.");
    }

    /// <summary>The stage's random variables at a node. One that the node lacks is zero, and is named as missing.</summary>
    public double[] ValuesAt(LatticeNode node, out string? missing)
    {
        double[] outcome = new double[Width];
        Array.Fill(outcome, double.NaN);
        foreach ((int name, double value) in node.Values)
        {
            if (_byValueName.TryGetValue(name, out int random))
                outcome[random] = value;
        }

        missing = null;
        foreach (int random in _byValueName.Values)
        {
            if (double.IsNaN(outcome[random]))
                (outcome[random], missing) = (0, missing ?? _names[random]);
        }

        foreach ((int random, RandomNumber left, RandomNumber right) in _products)
            outcome[random] = left.At(outcome) * right.At(outcome);
        return outcome;
    }

    private RandomNumber Read(JsonItem item, ref int steps)
    {
        if (++steps > Limits.NumberSteps)
            throw item.Error(Limits.Exceeded(Limits.NumberSteps, "steps in this number", "Put the result in the lattice instead."));
        if (item.Kind == JsonValueKind.String)
            return Named(item);
        if (item.Kind != JsonValueKind.Array)
            return new RandomNumber(item.Number(), []);

        RandomNumber? result = null;
        foreach (JsonItem step in item.Items())
        {
            // The first step has nothing to act on, so it gives its operand.
            if (result is null && step.Kind != JsonValueKind.Object)
            {
                result = Read(step, ref steps);
                continue;
            }

            if (step.Kind != JsonValueKind.Object || step.Members() is not [(string key, JsonItem value)]
                || key.ToUpperInvariant() is not (("ADD" or "MUL") and string operation))
                throw step.Error("this is not a step. Give {\"ADD\": value} or {\"MUL\": value}.");
            RandomNumber operand = Read(value, ref steps);
            result = result is not RandomNumber left ? operand
                : operation == "ADD" ? new RandomNumber(left.Constant + operand.Constant, [.. left.Parts, .. operand.Parts])
                : Multiply(left, operand);
        }

        return result ?? throw item.Error("the list is empty. Give a number, a name from the lattice, or steps.");
    }

    private RandomNumber Named(JsonItem item)
    {
        string name = item.Text();
        if (!lattice.ValueNames.TryGetValue(name, out int valueName))
        {
            return JsonItem.InfinityOf(name) is not 0 and double infinity ? new RandomNumber(infinity, []) : throw item.Error(
                $"no node of {Path.GetFileName(lattice.Path)} has a value '{name}'. Check its spelling, and write numbers without quotes.");
        }

        if (!_byValueName.TryGetValue(valueName, out int random))
            _byValueName.Add(valueName, random = Add(name));
        return new RandomNumber(0, [(random, 1)]);
    }

    private RandomNumber Multiply(RandomNumber left, RandomNumber right)
    {
        if (!left.IsRandom || !right.IsRandom)
            return left.IsRandom ? left.Times(right.Constant) : right.Times(left.Constant);
        _products.Add((Add(Invariant($"product#{_products.Count + 1}")), left, right));
        return new RandomNumber(0, [(_products[^1].Random, 1)]);
    }

    private int Add(string name)
    {
        _names.Add(_taken.Claim(name));
        return assembler.AddRandom(stage, _names[^1]);
    }
}
