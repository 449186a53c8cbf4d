using MathNet.Numerics.Distributions;
using Penstock.Formats.Mps;

namespace Penstock.Formats.Smps;

/// <summary>Reads the INDEP, BLOCKS and SCENARIOS sections of a stoch file.</summary>
internal sealed class StochFile
{
    private readonly Cards _cards;
    private readonly Stochastics _stoch;
    private readonly ElementReader _elements;
    private readonly NameTable _scenarios = new();
    private readonly Dictionary<(string Title, int Stage, int Scope), Factor> _factors = [];
    private readonly HashSet<(Factor, Element)> _members = [];
    private readonly Dictionary<Element, Realization> _lastListedIn = [];
    private string? _section;
    private string _distribution = "";
    private Modifier _modifier;
    private int _sectionLine;
    private int _values;
    private Factor? _block;
    private Realization? _open;

    private StochFile(Cards cards, MpsCore core, Staging staging)
    {
        _cards = cards;
        _stoch = new Stochastics(cards.Path, core, staging);
        _elements = new ElementReader(cards, _stoch);
        cards.IsName = name => core.HasName(name) || staging.Periods.Contains(name) || _scenarios.Contains(name);
    }

    public static Stochastics Read(string path, MpsCore core, Staging staging) =>
        Cards.Read(path, InputFile.ReadUtf8(path), cards => new StochFile(cards, core, staging).Parse());

    private Stochastics Parse()
    {
        while (_cards.MoveNext())
        {
            if (ReadHeader())
                continue;
            if (_section is null or "STOCH" || _cards.Count == 1)
            {
                throw _cards.Error(
                    $"{_cards.Quote(0)} is not a section of a stoch file. Use INDEP, BLOCKS or SCENARIOS; comments start with *.");
            }

            if (_section is "INDEP")
                ReadIndependent();
            else if (_section is "BLOCKS" && Opens("BL"))
                OpenBlock();
            else if (_section is "SCENARIOS" && Opens("SC"))
                OpenScenario();
            else
                ReadChanges();
            if (_stoch.Factors.Count > 0 && _stoch.Scenarios.Count > 0)
                throw _cards.Error("SCENARIOS cannot be combined with INDEP or BLOCKS. Write all the random data in one of the two ways.");
        }

        return _stoch;
    }

    private bool ReadHeader()
    {
        if (_section is null && _cards.Keyword(0, "STOCH", "NAME") is not null)
        {
            _section = "STOCH";
            return true;
        }

        if (_cards.Count >= 3 && _stoch.Core.RowNames.Contains(_cards[1]) && _stoch.Core.ColumnNames.Contains(_cards[0]))
            return false;
        if (_cards.Keyword(0, "SIMPLE", "ROBUST", "PLINQUAD", "CHANCE", "ICC", "NODES", "DISTRIB") is { } refused)
            throw _cards.Error($"the {refused} section is not supported. Restate the model with INDEP, BLOCKS or SCENARIOS.");
        if (_cards.Keyword(0, "INDEP", "BLOCKS", "SCENARIOS") is not { } section)
            return false;

        (_section, _sectionLine, _distribution, _modifier) = (section, _cards.Line, "DISCRETE", Modifier.Replace);
        (_block, _open) = (null, null);
        _cards.Expect(_cards.Count <= 3, $"{section}, the distribution, and perhaps REPLACE, ADD or MULTIPLY");
        for (int field = 1; field < _cards.Count; field++)
        {
            if (_cards.Keyword(field, "REPLACE", "ADD", "MULTIPLY") is { } word)
                _modifier = Enum.Parse<Modifier>(word, ignoreCase: true);
            else if (_cards.Keyword(field, section is "INDEP" ? ["DISCRETE", "NORMAL", "UNIFORM"] : ["DISCRETE"]) is { } distribution)
                _distribution = distribution;
            else
                throw _cards.Error($"{section} {_cards.Quote(field)} is not supported. Use DISCRETE or, in INDEP, NORMAL or UNIFORM.");
        }

        return true;
    }

    // A column may be called BL or SC; its lines have a row and then a number, and no period at the end.
    private bool Opens(string code) => _cards.Is(0, code)
        && !(_cards.Count is 3 or 5 && _stoch.Core.ColumnNames.Contains(_cards[0]) && _stoch.Core.RowNames.Contains(_cards[1])
            && MpsNumber.TryParse(_cards[2], out _));

    private void ReadIndependent()
    {
        int value = _elements.FirstValue, last = _cards.Count - 1;
        _cards.Expect(last - value is 1 or 2, _distribution switch
        {
            "NORMAL" => "column, row, mean, period, variance",
            "UNIFORM" => "column, row, lowest value, period, highest value",
            _ => "column, row, value, period, probability",
        });
        List<Element> elements = _elements.Read(value);
        int stage = last - value == 2 ? Period(value + 1) : _stoch.HomeStage(elements[0].Address);
        Factor factor = FactorOf($"'{string.Join("' and '", elements.Select(element => element.Name))}'", stage);
        if (factor.Quantile is not null || _distribution is not "DISCRETE" && factor.Realizations.Count > 0)
            throw _cards.Error(FormattableString.Invariant($"{factor.Title} already has a distribution, on line {factor.Line}. Keep one."));
        if (_distribution is "DISCRETE")
            factor.Realizations.Add(_open = new Realization(Probability(last)));
        else
            factor.Quantile = Continuous(_cards.Finite(value), _cards.Finite(last));
        foreach (Element element in elements)
        {
            Join(factor, element);
            if (factor.Quantile is null)
                Record(element, value);
        }
    }

    private Func<double, double> Continuous(double first, double second)
    {
        if (_distribution is "NORMAL")
        {
            return second >= 0
                ? level => Normal.InvCDF(first, Math.Sqrt(second), level)
                : throw _cards.Error("the variance is negative. Give the mean, then the variance.");
        }

        return second >= first
            ? level => first + (level * (second - first))
            : throw _cards.Error("the interval ends before it starts. Give the lowest value, then the highest.");
    }

    private void OpenBlock()
    {
        _cards.Expect(_cards.Count == 4, "BL, block, period, probability");
        _block = FactorOf($"the block {_cards.Quote(1)}", Period(2), _cards.Text(1));
        _block.Realizations.Add(_open = new Realization(Probability(3)));
    }

    private void OpenScenario()
    {
        _cards.Expect(_cards.Count == 5, "SC, scenario, parent, probability, period");
        if (_scenarios.Contains(_cards[1]))
            throw _cards.Error($"the scenario {_cards.Quote(1)} is declared twice. Give each scenario a name of its own.");
        bool fromCore = !_scenarios.Contains(_cards[2]) && _cards.Keyword(2, "ROOT", "'ROOT'") is not null;
        int parent = fromCore ? -1 : _scenarios.Find(_cards, 2, "scenario", "the lines above");
        _cards.RequireRoom((_scenarios.Count + 1L) * _stoch.Staging.Count - 1, Limits.Nodes, "scenarios times periods");
        _open = new Realization(Probability(3));
        _stoch.Scenarios.Add(new Scenario(_scenarios[_scenarios.Add(_cards.Text(1))], parent, Period(4), _modifier, _open, _cards.Line));
    }

    private void ReadChanges()
    {
        if (_open is null)
        {
            throw _cards.Error(
                $"this line belongs to no block or scenario. Put {(_section is "BLOCKS" ? "a BL" : "an SC")} line above it.");
        }

        int first = _elements.FirstValue;
        if (_elements.IsBound)
            _cards.Expect(_cards.Count == first + 1, "type, set, column, value");
        else
            _cards.Expect(_cards.Count is 3 or 5, "column, row, value, and perhaps a second row and value");
        for (int value = first; value < _cards.Count; value += 2)
        {
            foreach (Element element in _elements.Read(value))
            {
                if (_block is not null)
                    Join(_block, element);
                Record(element, value);
            }
        }
    }

    /// <summary>A distribution that replaces may go on under a repeated header; one that adds or multiplies is then a new one.</summary>
    private Factor FactorOf(string title, int stage, string? blockName = null)
    {
        var key = (blockName is null ? title : " " + blockName, stage, _modifier == Modifier.Replace ? 0 : _sectionLine);
        if (!_factors.TryGetValue(key, out Factor? factor))
            _stoch.Factors.Add(_factors[key] = factor = new Factor(title, stage, _modifier, _cards.Line));
        return factor;
    }

    private void Join(Factor factor, Element element)
    {
        if (!_members.Add((factor, element)))
            return;

        // Factors apply in the order in which they start, so one that replaces must come first.
        if (element.Factor is { } other
            && (other.Stage != factor.Stage || (other.Line < factor.Line ? factor : other).Modifier == Modifier.Replace))
        {
            throw _cards.Error(FormattableString.Invariant(
                $"{Cards.Quote(element.Name)} already has a distribution, from line {other.Line}. ")
                + "Keep one, or combine them in one period with ADD or MULTIPLY.");
        }

        (element.Factor, element.Stage) = (factor, factor.Stage);
        factor.Elements.Add(element);
    }

    private void Record(Element element, int field)
    {
        _cards.RequireRoom(_values++, Limits.MpsEntries, "random values");
        if (ReferenceEquals(_lastListedIn.GetValueOrDefault(element), _open))
        {
            throw _cards.Error(
                $"{Cards.Quote(element.Name)} is listed twice under one BL or SC line. Keep one, or add the missing line between.");
        }

        _lastListedIn[element] = _open!;
        _open!.Changes.Add(new Change(element, _cards.Finite(field), _cards.Line));
    }

    private int Period(int field) => _stoch.Staging.Periods.Find(_cards, field, "period", "the time file");

    private double Probability(int field)
    {
        _cards.RequireRoom(_values++, Limits.MpsEntries, "random values");
        return _cards.Number(field) is >= 0 and <= 1 + 1e-9 and var probability
            ? probability
            : throw _cards.Error($"{_cards.Quote(field)} is not a probability. Give a number from 0 to 1.");
    }
}
