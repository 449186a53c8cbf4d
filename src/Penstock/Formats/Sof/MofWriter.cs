using System.Text.Json;
using Penstock.Formats.Json;
using Penstock.Modeling;

namespace Penstock.Formats.Sof;

/// <summary>Writes one subproblem, with its program in MathOptFormat 1.2, or 1.9 if it has two objectives.</summary>
internal sealed class MofWriter
{
    private readonly Subproblem _problem;
    private readonly Utf8JsonWriter _json;
    private readonly UniqueNames _taken = new();
    private readonly string[] _columns;
    private readonly string[] _incoming;

    // The format stops at products of two, so two random factors of a variable become one derived random variable.
    private readonly OrderedDictionary<(int First, int Second), string> _derived = [];

    public MofWriter(string name, Subproblem problem, Utf8JsonWriter json)
    {
        (Name, _problem, _json) = (name, problem, json);
        _columns = SofWriter.Distinct(problem.Columns.Select(column => column.Name), "x", _taken);
        string[] randoms = SofWriter.Distinct(problem.RandomNames, "random", _taken);
        _incoming = SofWriter.Distinct(problem.Incoming.Select(incoming => incoming.Name), "in", _taken);
        foreach (Term term in problem.Terms.Where(term => term.Kind != Operand.One && term.OtherRandom != Term.None))
        {
            if (!_derived.ContainsKey(FactorsOf(term)))
                _derived.Add(FactorsOf(term), _taken.Claim($"{randoms[term.Random]}*{randoms[term.OtherRandom]}"));
        }

        RandomNames = [.. randoms, .. _derived.Values];
    }

    public string Name { get; }

    /// <summary>The subproblem's random variables, then the derived ones.</summary>
    public string[] RandomNames { get; }

    /// <summary>The values of <see cref="RandomNames"/> in an outcome.</summary>
    public double[] Extend(ReadOnlySpan<double> outcome)
    {
        double[] values = new double[RandomNames.Length];
        outcome.CopyTo(values);
        int next = outcome.Length;
        foreach ((int first, int second) in _derived.Keys)
            values[next++] = Finite(outcome[first] * outcome[second]);
        return values;
    }

    public void Write(PolicyGraph graph, string[] states)
    {
        _json.WriteStartObject(Name);
        List<Column> columns = [.. _problem.Columns.Zip(_columns, (column, name) => column with { Name = name })];
        string[] incoming = WriteStates(states, graph.Initial, columns);
        _json.WriteStartArray("random_variables");
        foreach (string name in RandomNames)
            _json.WriteStringValue(name);
        _json.WriteEndArray();

        _json.WriteStartObject("subproblem");
        SofWriter.WriteVersion(_json, minor: graph.SecondSense is null ? 2 : 9);
        _json.WriteStartArray("variables");
        foreach (string name in columns.Select(column => column.Name).Concat(incoming).Concat(RandomNames))
        {
            _json.WriteStartObject();
            _json.WriteString("name", name);
            _json.EndStreamedObject();
        }

        _json.WriteEndArray();
        ILookup<int, Term> terms = _problem.Terms.ToLookup(term => term.Row);
        _json.WriteStartObject("objective");
        _json.WriteString("sense", graph.Sense == Sense.Minimize ? "min" : "max");
        if (graph.SecondSense is null)
            WriteFunction(_problem.QuadraticTerms, terms[Term.Objective]);
        else if (graph.SecondSense == graph.Sense && _problem.QuadraticTerms.Length == 0)
            WriteFunction([], terms[Term.Objective], _problem.SecondRow is int second ? terms[second] : []);
        else
            throw new ModelException("StochOptFormat needs two objectives to be linear and of one sense. Negate one, and flip it.");
        _json.WriteEndObject();
        WriteConstraints(terms, columns);
        _json.WriteEndObject();
        _json.WriteEndObject();
    }

    private static (int, int) FactorsOf(Term term) => (Math.Min(term.Random, term.OtherRandom), Math.Max(term.Random, term.OtherRandom));

    /// <summary>
    /// The format wants every state in every subproblem. One that is not read gets an unused variable. One that is not handed on,
    /// which no successor reads, gets a fixed column. Returns the incoming variable of each state.
    /// </summary>
    private string[] WriteStates(string[] states, double[] initial, List<Column> columns)
    {
        string[] incoming = new string[states.Length], outgoing = new string[states.Length];
        foreach ((IncomingState link, string name) in _problem.Incoming.Zip(_incoming))
            incoming[link.State] = name;
        foreach (OutgoingState link in _problem.Outgoing)
            outgoing[link.State] = _columns[link.Column];

        _json.WriteStartObject("state_variables");
        for (int state = 0; state < states.Length; state++)
        {
            if (outgoing[state] is null)
                columns.Add(new Column(outgoing[state] = _taken.Claim(states[state] + "_out"), initial[state], initial[state]));
            _json.WriteStartObject(states[state]);
            _json.WriteString("in", incoming[state] ??= _taken.Claim(states[state] + "_in"));
            _json.WriteString("out", outgoing[state]);
            _json.EndStreamedObject();
        }

        _json.WriteEndObject();
        return incoming;
    }

    private void WriteConstraints(ILookup<int, Term> terms, List<Column> columns)
    {
        // The schema forbids equal constraints, so every row gets a name. No set stands for a free row, which has no effect.
        string[] names = SofWriter.Distinct(_problem.Rows.Select(row => row.Name), "c", new UniqueNames());
        _json.WriteStartArray("constraints");
        foreach ((int index, Row row) in _problem.Rows.Index())
        {
            if (double.IsInfinity(row.Lower) && double.IsInfinity(row.Upper))
                continue;
            _json.WriteStartObject();
            _json.WriteString("name", names[index]);
            WriteFunction([], terms[index]);
            EndWithRange(row.Lower, row.Upper);
        }

        foreach (Column column in columns)
        {
            bool binary = column is { IsInteger: true, Lower: 0, Upper: 1 };
            if (!binary && (double.IsFinite(column.Lower) || double.IsFinite(column.Upper)))
            {
                StartWithVariable(column.Name);
                EndWithRange(column.Lower, column.Upper);
            }

            if (column.IsInteger)
            {
                StartWithVariable(column.Name);
                EndWithSet(binary ? "ZeroOne" : "Integer");
            }
        }

        _json.WriteEndArray();
    }

    private void StartWithVariable(string name)
    {
        _json.WriteStartObject();
        _json.WriteStartObject("function");
        _json.WriteString("type", "Variable");
        _json.WriteString("name", name);
        _json.WriteEndObject();
    }

    private void EndWithRange(double lower, double upper)
    {
        if (lower == upper)
            EndWithSet("EqualTo", ("value", lower));
        else if (double.IsInfinity(lower))
            EndWithSet("LessThan", ("upper", upper));
        else if (double.IsInfinity(upper))
            EndWithSet("GreaterThan", ("lower", lower));
        else
            EndWithSet("Interval", ("lower", lower), ("upper", upper));
    }

    private void EndWithSet(string type, params ReadOnlySpan<(string Key, double Value)> numbers)
    {
        _json.WriteStartObject("set");
        _json.WriteString("type", type);
        foreach ((string key, double value) in numbers)
            _json.WriteNumber(key, value);
        _json.WriteEndObject();
        _json.EndStreamedObject();
    }

    private void WriteFunction(QuadraticTerm[] squares, params IEnumerable<Term>[] entries)
    {
        var constants = new double[entries.Length];
        List<Monomial> affine = [];
        List<Monomial> quadratic = [.. squares.Select(
            term => new Monomial(term.Coefficient, NameOf(term.FirstKind, term.First), NameOf(term.SecondKind, term.Second)))];
        bool isVector = entries.Length > 1;
        for (int entry = 0; entry < entries.Length; entry++)
        {
            foreach (Term term in entries[entry])
            {
                if (term is { Kind: Operand.One, IsRandom: false })
                    constants[entry] += term.Coefficient;
                else if (MonomialOf(term) is var monomial)
                    (monomial.Second is null ? affine : quadratic).Add(monomial with { Output = isVector ? entry + 1 : null });
            }
        }

        _json.WriteStartObject("function");
        _json.WriteString("type", (isVector ? "Vector" : "Scalar") + (quadratic.Count == 0 ? "AffineFunction" : "QuadraticFunction"));
        WriteTerms(quadratic.Count == 0 ? "terms" : "affine_terms", affine);
        if (quadratic.Count > 0)
            WriteTerms("quadratic_terms", quadratic);
        if (isVector)
        {
            _json.WriteStartArray("constants");
            Array.ForEach(constants, constant => _json.WriteNumberValue(Finite(constant)));
            _json.WriteEndArray();
        }
        else
        {
            _json.WriteNumber("constant", Finite(constants[0]));
        }

        _json.WriteEndObject();
    }

    private Monomial MonomialOf(Term term) => term switch
    {
        { Kind: Operand.One, OtherRandom: Term.None } => new(term.Coefficient, RandomNames[term.Random], null),
        { Kind: Operand.One } => new(term.Coefficient, RandomNames[term.Random], RandomNames[term.OtherRandom]),
        { IsRandom: false } => new(term.Coefficient, NameOf(term.Kind, term.Index), null),
        { OtherRandom: Term.None } => new(term.Coefficient, RandomNames[term.Random], NameOf(term.Kind, term.Index)),
        _ => new(term.Coefficient, _derived[FactorsOf(term)], NameOf(term.Kind, term.Index)),
    };

    private void WriteTerms(string key, List<Monomial> terms)
    {
        _json.WriteStartArray(key);
        foreach ((double coefficient, string first, string? second, int? output) in terms)
        {
            _json.WriteStartObject();
            if (output is int index)
            {
                _json.WriteNumber("output_index", index);
                _json.WriteStartObject("scalar_term");
            }

            // The format halves a square.
            _json.WriteNumber("coefficient", Finite(first == second ? 2 * coefficient : coefficient));
            _json.WriteString(second is null ? "variable" : "variable_1", first);
            if (second is not null)
                _json.WriteString("variable_2", second);
            if (output is not null)
                _json.WriteEndObject();
            _json.EndStreamedObject();
        }

        _json.WriteEndArray();
    }

    private string NameOf(Operand kind, int index) => kind == Operand.Column ? _columns[index] : _incoming[index];

    private double Finite(double value) => double.IsFinite(value)
        ? value
        : throw new ModelException($"Subproblem '{Name}': a sum or product of its numbers is too large to write. Rescale the model.");

    private readonly record struct Monomial(double Coefficient, string First, string? Second, int? Output = null);
}
