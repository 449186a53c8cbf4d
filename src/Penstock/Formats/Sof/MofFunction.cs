using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Sof;

/// <summary>What a MathOptFormat variable stands for. A random variable is the number one times its value.</summary>
internal sealed record MofVariable(string Name, Operand Kind, int Index, int Random = Term.None)
{
    public Term In(int row, double coefficient) => new(row, Kind, Index, coefficient, Random);
}

/// <summary>One scalar function, or one entry of a vector function. Its terms are the objective's until they are moved to a row.</summary>
internal sealed class MofFunction
{
    public List<Term> Terms { get; } = [];

    public List<QuadraticTerm>? Products { get; set; }

    /// <summary>The variable, if the function is written as nothing but one.</summary>
    public MofVariable? Lone { get; private init; }

    public static MofFunction Of(MofVariable variable) => new() { Lone = variable, Terms = { variable.In(Term.Objective, 1) } };
}

/// <summary>Reads the functions of one MathOptFormat model.</summary>
internal sealed class MofFunctionReader(Dictionary<string, MofVariable> variables)
{
    /// <summary>An object's kind, which MathOptFormat 0.4 calls its head.</summary>
    public static string TypeOf(JsonItem item)
    {
        if (!item.Find("head", out JsonItem head))
            return item["type"].Text();
        return item.Has("type") ? throw head.Error("\"head\" is the old name of \"type\", and both are given. Keep one.") : head.Text();
    }

    public static bool IsVector(JsonItem function) => TypeOf(function).StartsWith("Vector", StringComparison.Ordinal);

    public MofVariable Variable(JsonItem name) => variables.TryGetValue(name.Text(), out MofVariable? variable)
        ? variable
        : throw name.Error($"there is no variable '{name.Text()}'. Add it to the subproblem's \"variables\", or check its spelling.");

    public MofFunction ReadScalar(JsonItem item, bool isObjective)
    {
        var function = new MofFunction();
        string type = TypeOf(item);
        switch (type)
        {
            case "Variable":
                return MofFunction.Of(Variable(item.Allow("type", "name", "head")["name"]));
            case "SingleVariable":
                return MofFunction.Of(Variable(item.Allow("type", "variable", "head")["variable"]));
            case "ScalarAffineFunction":
                foreach (JsonItem term in item.Allow("type", "terms", "constant", "head")["terms"].Items())
                    AddAffine(function, term);
                break;
            case "ScalarQuadraticFunction":
                foreach (JsonItem term in item.Allow("type", "affine_terms", "quadratic_terms", "constant", "head")["affine_terms"].Items())
                    AddAffine(function, term);
                foreach (JsonItem term in item["quadratic_terms"].Items())
                    AddQuadratic(function, term, isObjective);
                break;
            default:
                throw item.Error($"the function type '{type}' is not supported here. " +
                    "Use Variable, ScalarAffineFunction or ScalarQuadraticFunction.");
        }

        // Some writers put null for NaN, which must not pass for zero.
        if (item.Find("constant", out JsonItem constant) || constant.Kind == JsonValueKind.Null)
            AddConstant(function, constant);
        return function;
    }

    public MofFunction[] ReadVector(JsonItem item, bool isObjective = false)
    {
        string type = TypeOf(item);
        if (type == "VectorOfVariables")
            return Array.ConvertAll(item.Allow("type", "variables", "head")["variables"].Items(), name => MofFunction.Of(Variable(name)));
        bool quadratic = type == "VectorQuadraticFunction";
        if (quadratic)
            item.Allow("type", "constants", "affine_terms", "quadratic_terms", "head");
        else if (type == "VectorAffineFunction")
            item.Allow("type", "constants", "terms", "head");
        else
            throw item.Error($"the function type '{type}' is not supported. Use VectorOfVariables or VectorAffineFunction.");

        MofFunction[] entries = Array.ConvertAll(item["constants"].Items(), constant => AddConstant(new MofFunction(), constant));
        foreach (JsonItem term in item[quadratic ? "affine_terms" : "terms"].Items())
            AddAffine(EntryOf(term, entries), term["scalar_term"]);
        foreach (JsonItem term in quadratic ? item["quadratic_terms"].Items() : [])
            AddQuadratic(EntryOf(term, entries), term["scalar_term"], isObjective);
        return entries;
    }

    private static MofFunction EntryOf(JsonItem term, MofFunction[] entries)
    {
        JsonItem index = term.Allow("output_index", "scalar_term", "head")["output_index"];
        return index.Integer() is >= 1 and int number && number <= entries.Length
            ? entries[number - 1]
            : throw index.Expected(Invariant($"an index from 1 to {entries.Length}, the number of constants"));
    }

    private static MofFunction AddConstant(MofFunction function, JsonItem constant)
    {
        if (constant.Number() is not 0 and double value)
            function.Terms.Add(new Term(Term.Objective, Operand.One, 0, value));
        return function;
    }

    private void AddAffine(MofFunction function, JsonItem term)
    {
        MofVariable variable = Variable(term.Allow("coefficient", "variable", "head")["variable"]);
        if (term["coefficient"].Number() is not 0 and double coefficient)
            function.Terms.Add(variable.In(Term.Objective, coefficient));
    }

    private void AddQuadratic(MofFunction function, JsonItem term, bool isObjective)
    {
        term.Allow("coefficient", "variable_1", "variable_2", "head");
        (MofVariable first, MofVariable second) = (Variable(term["variable_1"]), Variable(term["variable_2"]));

        // The function is x'Qx/2, and a term off the diagonal stands for its mirror image too.
        double coefficient = term["coefficient"].Number() * (ReferenceEquals(first, second) ? 0.5 : 1);
        if (coefficient == 0)
            return;
        if (first.Random != Term.None)
            function.Terms.Add(new Term(Term.Objective, second.Kind, second.Index, coefficient, first.Random, second.Random));
        else if (second.Random != Term.None)
            function.Terms.Add(new Term(Term.Objective, first.Kind, first.Index, coefficient, second.Random));
        else if (isObjective)
            (function.Products ??= []).Add(new QuadraticTerm(first.Kind, first.Index, second.Kind, second.Index, coefficient));
        else
        {
            throw term.Error($"'{first.Name}' times '{second.Name}' makes the constraint quadratic, which is not supported. " +
                "List one of them in \"random_variables\" if it is data, or make the constraint linear.");
        }
    }
}
