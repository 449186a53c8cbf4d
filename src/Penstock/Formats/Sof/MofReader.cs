using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Sof;

/// <summary>Reads one subproblem: a MathOptFormat model, and the lists that make some of its variables states or random.</summary>
internal sealed class MofReader
{
    private const double None = double.PositiveInfinity;

    private readonly Dictionary<string, MofVariable> _variables = [];
    private readonly MofFunctionReader _functions;
    private readonly UniqueNames _variableNames = new();
    private readonly UniqueNames _rowNames = new();
    private readonly List<Column> _columns = [];
    private readonly List<Row> _rows = [];
    private readonly List<Term> _terms = [];

    private MofReader() => _functions = new MofFunctionReader(_variables);

    /// <summary>The sense is null if the subproblem only asks for feasibility.</summary>
    public static Subproblem Read(string name, JsonItem holder, Dictionary<string, int> states, out Sense? sense) =>
        new MofReader().ReadSubproblem(name, holder, states, out sense);

    private Subproblem ReadSubproblem(string name, JsonItem holder, Dictionary<string, int> states, out Sense? sense)
    {
        JsonItem model = holder["subproblem"].Allow("version", "variables", "objective", "constraints");
        if (model.Find("version", out JsonItem version) && version["major"].Integer() is not (0 or 1))
            throw version.Error("this version of MathOptFormat is not supported. Save the model as version 1.");
        DeclareVariables(model["variables"].Items());

        JsonMember[] links = holder["state_variables"].Members();
        var incoming = new IncomingState[links.Length];
        for (int i = 0; i < links.Length; i++)
        {
            (string state, JsonItem link) = links[i];
            if (!states.TryGetValue(state, out int index))
                throw link.Error($"'{state}' has no initial value. Add it to the root's \"state_variables\", or check its spelling.");
            incoming[i] = new IncomingState(index, Fix(link.Allow("in", "out")["in"], Operand.Incoming, i, Term.None));
        }

        JsonItem[] randoms = holder.ItemsOf("random_variables");
        string[] randomNames = new string[randoms.Length];
        for (int i = 0; i < randoms.Length; i++)
            randomNames[i] = Fix(randoms[i], Operand.One, 0, i);
        NumberColumns(model["variables"].Items());

        foreach (JsonItem constraint in model["constraints"].Items())
            ReadConstraint(constraint.Allow("function", "set"));
        MofFunction objective = ReadObjective(model["objective"].Allow("sense", "function"), out sense);
        _terms.AddRange(objective.Terms);
        OutgoingState[] outgoing = ReadOutgoing(links, incoming);
        return new Subproblem
        {
            Name = name,
            Columns = [.. _columns],
            Rows = [.. _rows],
            Terms = [.. _terms],
            QuadraticTerms = objective.Products?.ToArray() ?? [],
            RandomNames = randomNames,
            Incoming = incoming,
            Outgoing = outgoing,
        };
    }

    private void DeclareVariables(JsonItem[] declarations)
    {
        foreach (JsonItem declaration in declarations)
        {
            string name = declaration.Allow("name")["name"].Text();
            if (!_variables.TryAdd(name, new MofVariable(name, Operand.Column, 0)))
                throw declaration.Error($"there are two variables named '{name}'. Rename one of them.");
            _variableNames.Claim(name);
        }
    }

    /// <summary>Marks a variable as given from outside: an incoming state or a random variable.</summary>
    private string Fix(JsonItem name, Operand kind, int index, int random)
    {
        MofVariable variable = _functions.Variable(name);
        if (variable.Kind != Operand.Column)
        {
            string role = variable.Kind == Operand.Incoming ? "an incoming state" : "a random variable";
            throw name.Error($"'{variable.Name}' is already {role}, and cannot take two values. Use a variable of its own.");
        }

        _variables[variable.Name] = new MofVariable(variable.Name, kind, index, random);
        return variable.Name;
    }

    private void NumberColumns(JsonItem[] declarations)
    {
        foreach (JsonItem declaration in declarations)
        {
            if (_functions.Variable(declaration["name"]) is { Kind: Operand.Column } variable)
            {
                _variables[variable.Name] = variable with { Index = _columns.Count };
                _columns.Add(new Column(variable.Name, -None, None));
            }
        }
    }

    private OutgoingState[] ReadOutgoing(JsonMember[] links, IncomingState[] incoming)
    {
        var outgoing = new OutgoingState[links.Length];
        bool[] taken = new bool[_columns.Count];
        for (int i = 0; i < links.Length; i++)
        {
            // A state needs a column of its own, also where it hands on an incoming state, a random value or another's column.
            MofVariable variable = _functions.Variable(links[i].Value["out"]);
            int column = variable.Index;
            if (variable.Kind == Operand.Column && !taken[column])
                taken[column] = true;
            else
                column = AddCopy(new Column(links[i].Key + "_out", -None, None), MofFunction.Of(variable));
            outgoing[i] = new OutgoingState(incoming[i].State, column);
        }

        return outgoing;
    }

    private MofFunction ReadObjective(JsonItem objective, out Sense? sense)
    {
        sense = objective["sense"].Text().ToUpperInvariant() switch
        {
            "MIN" => Sense.Minimize,
            "MAX" => Sense.Maximize,
            "FEASIBILITY" => null,
            _ => throw objective["sense"].Expected("\"min\", \"max\" or \"feasibility\""),
        };
        if (!objective.Find("function", out JsonItem item))
            return new MofFunction();
        MofFunction[] entries = MofFunctionReader.IsVector(item)
            ? _functions.ReadVector(item, isObjective: true)
            : [_functions.ReadScalar(item, isObjective: true)];
        if (entries.Length is not (1 or 2))
        {
            throw item.Error(Invariant($"there are {entries.Length} objectives, and only one or two are supported. ") +
                "Add further ones to those two, or make them constraints.");
        }

        if (sense is null && Array.Exists(entries, entry => entry.Terms.Count > 0 || entry.Products is not null))
            throw item.Error("the sense \"feasibility\" would ignore this function. Remove it, or use \"min\" or \"max\".");
        if (entries.Length == 2 && Array.Exists(entries, entry => entry.Products is not null))
            throw item.Error("with two objectives, both must be linear. Replace the quadratic terms by piecewise-linear ones.");
        if (entries is [_, MofFunction second] && sense is Sense both)
            AddRow(Row.OfSecondObjective(both), second);
        return entries[0];
    }

    private void ReadConstraint(JsonItem constraint)
    {
        (JsonItem function, JsonItem set, string name) = (constraint["function"], constraint["set"], constraint.OptionalName());
        if (!MofFunctionReader.IsVector(function))
        {
            Restrict(_functions.ReadScalar(function, isObjective: false), ReadScalarSet(set, name));
            return;
        }

        MofFunction[] entries = _functions.ReadVector(function);
        Column[] domains = ReadVectorSet(set, entries.Length);
        for (int i = 0; i < entries.Length; i++)
            Restrict(entries[i], domains[i] with { Name = name.Length == 0 ? "" : Invariant($"{name}[{i + 1}]") });
    }

    /// <summary>A set is described as the column that could take just its values.</summary>
    private static Column ReadScalarSet(JsonItem set, string name)
    {
        string type = MofFunctionReader.TypeOf(set);
        switch (type)
        {
            case "LessThan":
                return new Column(name, -None, Bound(set.Allow("type", "upper", "head")["upper"], None));
            case "GreaterThan":
                return new Column(name, Bound(set.Allow("type", "lower", "head")["lower"], -None), None);
            case "Interval":
                return new Column(name, Bound(set.Allow("type", "lower", "upper", "head")["lower"], -None), Bound(set["upper"], None));
            case "EqualTo" or "Parameter":
                double value = set.Allow("type", "value", "head")["value"].Number();
                return new Column(name, value, value);
            case "Integer" or "ZeroOne":
                set.Allow("type", "head");
                return type == "Integer" ? new Column(name, -None, None, IsInteger: true) : new Column(name, 0, 1, IsInteger: true);
            default:
                throw set.Error($"the set '{type}' is not supported for a scalar function. " +
                    "Write it with LessThan, GreaterThan, EqualTo, Interval, Integer and ZeroOne.");
        }
    }

    private static Column[] ReadVectorSet(JsonItem set, int size)
    {
        string type = MofFunctionReader.TypeOf(set);
        if (type == "HyperRectangle")
        {
            (JsonItem[] lower, JsonItem[] upper) = (set.Allow("type", "lower", "upper")["lower"].Items(), set["upper"].Items());
            return lower.Length == size && upper.Length == size
                ? [.. lower.Select((bound, i) => new Column("", Bound(bound, -None), Bound(upper[i], None)))]
                : throw set.Error(Invariant($"the function has {size} entries. Give that many lower and upper bounds."));
        }

        Column domain = type switch
        {
            "Nonnegatives" => new("", 0, None),
            "Nonpositives" => new("", -None, 0),
            "Zeros" => new("", 0, 0),
            "Reals" => new("", -None, None),
            _ => throw set.Error($"the set '{type}' is not supported for a vector function. " +
                "Write it with Nonnegatives, Nonpositives, Zeros and HyperRectangle."),
        };
        JsonItem dimension = set.Allow("type", "dimension", "head")["dimension"];
        return dimension.Integer() == size
            ? [.. Enumerable.Repeat(domain, size)]
            : throw dimension.Expected(Invariant($"{size}, the number of entries of the function"));
    }

    private static double Bound(JsonItem item, double none)
    {
        if (item.Kind == JsonValueKind.String && JsonItem.InfinityOf(item.Text()) == none)
            return none;
        double value = item.Number();
        return value * Math.Sign(none) >= JsonItem.InfiniteBound ? none : value;
    }

    private void Restrict(MofFunction function, Column domain)
    {
        if (function.Lone is { Kind: Operand.Column, Index: int index })
        {
            (string name, double lower, double upper, bool isInteger) = _columns[index];
            _columns[index] = new Column(name, Math.Max(lower, domain.Lower), Math.Min(upper, domain.Upper), isInteger || domain.IsInteger);
        }
        else if (domain.IsInteger)
        {
            AddCopy(domain with { Name = (function.Lone?.Name ?? domain.Name) + "_integer" }, function);
        }
        else
        {
            AddRow(new Row(_rowNames.ClaimIfNamed(domain.Name), domain.Lower, domain.Upper), function);
        }
    }

    /// <summary>Adds a column that equals the function.</summary>
    private int AddCopy(Column column, MofFunction function)
    {
        _terms.Add(new Term(_rows.Count, Operand.Column, _columns.Count, -1));
        _columns.Add(column with { Name = _variableNames.Claim(column.Name) });
        AddRow(new Row("", 0, 0), function);
        return _columns.Count - 1;
    }

    private void AddRow(Row row, MofFunction function)
    {
        foreach (Term term in function.Terms)
            _terms.Add(term with { Row = _rows.Count });
        _rows.Add(row);
    }
}
