using Penstock.Formats.Json;
using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock.Formats.Msp;

/// <summary>Reads MSPFormat: a problem written over all stages, and the lattice beside it that holds its random values.</summary>
internal sealed class MspReader
{
    private const double None = double.PositiveInfinity;

    private readonly Lattice _lattice;
    private readonly StageAssembler _assembler;
    private readonly StageRandomness[] _randomness;
    private readonly UniqueNames[] _rowNames;
    private readonly Dictionary<(string Name, int Stage), int> _columns = [];

    private MspReader(string path, Lattice lattice, int stages)
    {
        _lattice = lattice;
        _assembler = new StageAssembler(path, Enumerable.Range(lattice.FirstStage, stages).Select(stage => Invariant($"{stage}")));
        _randomness = [.. Enumerable.Range(0, stages).Select(stage => new StageRandomness(lattice, _assembler, stage))];
        _rowNames = [.. _randomness.Select(_ => new UniqueNames())];
    }

    /// <summary>Tells a problem by its content from StochOptFormat, and from MathOptFormat, which has an objective.</summary>
    public static bool IsProblem(JsonItem file) => file.Has("variables") && !file.Has("nodes") && !file.Has("objective");

    /// <summary>The graph is not yet validated.</summary>
    public static PolicyGraph Read(JsonSource problem)
    {
        JsonItem file = problem.Root.Allow("version", "maximize", "variables", "constraints");
        if (file.Find("version", out JsonItem version) && !version.Text().StartsWith("MSMLP 1.", StringComparison.OrdinalIgnoreCase))
            throw version.Error($"the version '{version.Text()}' is not supported. Save the problem as \"MSMLP 1.1\".");
        Sense sense = file["maximize"].Boolean() ? Sense.Maximize : Sense.Minimize;
        JsonItem[] variables = file["variables"].Items();
        if (variables.Length == 0)
            throw file["variables"].Error("the problem has no variables. List at least one.");

        List<string> warnings = [];
        Lattice lattice = ReadLattice(MspFiles.LatticeOf(problem.Path), warnings);
        int stages = 1 + variables.Max(variable => StageOf(variable["stage"], lattice));
        if (stages < lattice.StageCount)
            warnings.Add(Invariant($"The lattice has {lattice.StageCount} stages, but the problem uses only the first {stages}."));

        var reader = new MspReader(problem.Path, lattice, stages);
        foreach (JsonItem variable in variables)
            reader.ReadVariable(variable.Allow("name", "stage", "obj", "lb", "ub", "type"));
        foreach (JsonItem constraint in file["constraints"].Items())
            reader.ReadConstraint(constraint.Allow("type", "lhs", "rhs"));

        AssembledStages assembled = reader._assembler.Build();
        (Arc[] roots, Node[] nodes) = new LatticeGraph(lattice, assembled.Subproblems, reader._randomness, warnings).Build();
        return new PolicyGraph(sense, assembled.StateNames, assembled.InitialState, roots, nodes)
        {
            Name = file.OptionalName(),
            Warnings = warnings,
        };
    }

    private static Lattice ReadLattice(string path, List<string> warnings)
    {
        using var source = new JsonSource(path, InputFile.ReadUtf8(path, warnings: warnings));
        return new LatticeReader(source, warnings).Read();
    }

    /// <summary>Counts from the lattice's first stage.</summary>
    private static int StageOf(JsonItem item, Lattice lattice)
    {
        (int first, int last) = (lattice.FirstStage, lattice.FirstStage + lattice.StageCount - 1);
        return item.Integer() is int stage && stage >= first && stage <= last ? stage - first : throw item.Error(
            Invariant($"{Path.GetFileName(lattice.Path)} has no stage {stage}, only {first} to {last}. Check that the files match."));
    }

    private void ReadVariable(JsonItem variable)
    {
        (string name, int stage) = (variable["name"].Text(), StageOf(variable["stage"], _lattice));
        (RandomNumber lower, RandomNumber upper) = (ReadBound(variable["lb"], stage, -None), ReadBound(variable["ub"], stage, None));
        var domain = new Column(name, lower.IsRandom ? -None : lower.Constant, upper.IsRandom ? None : upper.Constant);
        int column = _assembler.AddColumn(stage, (variable.Find("type", out JsonItem type) ? type.Text().ToUpperInvariant() : null) switch
        {
            "CONTINUOUS" or null => domain,
            "INTEGER" => domain with { IsInteger = true },
            "BINARY" => new Column(name, Math.Max(0, domain.Lower), Math.Min(1, domain.Upper), IsInteger: true),
            _ => throw type.Expected("\"CONTINUOUS\", \"INTEGER\" or \"BINARY\""),
        });
        if (!_columns.TryAdd((name, stage), column))
            throw variable.Error($"this stage has two variables named '{name}'. Rename one of them.");

        RandomNumber cost = ReadFinite(variable["obj"], stage);
        _assembler.AddCost(stage, column, cost.Constant);
        foreach ((int random, double factor) in cost.Parts)
            _assembler.AddCost(stage, column, factor, random);
        if (lower.IsRandom)
            _assembler.AddTerm(AddRow(stage, name + "_lb", lower, below: true, above: false), column, 1);
        if (upper.IsRandom)
            _assembler.AddTerm(AddRow(stage, name + "_ub", upper, below: false, above: true), column, 1);
    }

    private void ReadConstraint(JsonItem constraint)
    {
        (bool below, bool above) = constraint["type"].Text().ToUpperInvariant() switch
        {
            "EQ" => (true, true),
            "GEQ" => (true, false),
            "LEQ" => (false, true),
            _ => throw constraint["type"].Expected("\"EQ\", \"LEQ\" or \"GEQ\""),
        };

        // The row belongs to the latest stage among its terms, and takes all of its random values from there.
        JsonItem[] terms = constraint["lhs"].Items();
        int[] columns = new int[terms.Length];
        int stage = 0;
        for (int i = 0; i < terms.Length; i++)
        {
            (string name, int home) = (terms[i].Allow("name", "stage", "coefficient")["name"].Text(), StageOf(terms[i]["stage"], _lattice));
            if (!_columns.TryGetValue((name, home), out columns[i]))
                throw terms[i].Error(Invariant($"stage {home + _lattice.FirstStage} has no variable '{name}'. Declare it there."));
            stage = Math.Max(stage, home);
        }

        RandomNumber side =
            below && above ? ReadFinite(constraint["rhs"], stage) : ReadBound(constraint["rhs"], stage, above ? None : -None);
        if (terms.Length == 0 && side.IsRandom)
            throw constraint.Error("the constraint has no terms, so the stage of its random values is unknown. Add a term, or remove it.");
        int row = AddRow(stage, constraint.OptionalName(), side, below, above);
        for (int i = 0; i < terms.Length; i++)
        {
            RandomNumber coefficient = ReadFinite(terms[i]["coefficient"], stage);
            _assembler.AddTerm(row, columns[i], coefficient.Constant);
            foreach ((int random, double factor) in coefficient.Parts)
                _assembler.AddTerm(row, columns[i], factor, random);
        }
    }

    /// <summary>Adds a row that <paramref name="side"/> bounds from below, from above, or both.</summary>
    private int AddRow(int stage, string name, RandomNumber side, bool below, bool above)
    {
        int row = _assembler.AddRow(
            stage, new Row(_rowNames[stage].ClaimIfNamed(name), below ? side.Constant : -None, above ? side.Constant : None));
        foreach ((int random, double factor) in side.Parts)
            _assembler.AddTerm(row, StageAssembler.Constant, -factor, random);
        return row;
    }

    private RandomNumber ReadFinite(JsonItem item, int stage) =>
        _randomness[stage].Read(item) is var number && double.IsFinite(number.Constant)
            ? number
            : throw item.Error("this number cannot be infinite. Give a finite one.");

    private RandomNumber ReadBound(JsonItem item, int stage, double none)
    {
        RandomNumber bound = _randomness[stage].Read(item);
        if (bound.Constant == -none)
            throw item.Error($"no value can meet this bound. Give a number, or \"{(none > 0 ? "inf" : "-inf")}\" for no bound.");
        return !bound.IsRandom && bound.Constant * Math.Sign(none) >= JsonItem.InfiniteBound ? bound with { Constant = none } : bound;
    }
}
