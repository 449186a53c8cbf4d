namespace Penstock.Formats.Mps;

/// <summary>Names numbered in the order of their first appearance. Letter case matters.</summary>
internal sealed class NameTable
{
    private readonly List<string> _names = [];
    private readonly Dictionary<string, int>.AlternateLookup<ReadOnlySpan<char>> _numbers =
        new Dictionary<string, int>().GetAlternateLookup<ReadOnlySpan<char>>();

    public int Count => _names.Count;

    public string this[int number] => _names[number];

    /// <summary>The name's number, or -1.</summary>
    public int IndexOf(ReadOnlySpan<char> name) => _numbers.TryGetValue(name, out int number) ? number : -1;

    public bool Contains(ReadOnlySpan<char> name) => _numbers.ContainsKey(name);

    public int Add(string name)
    {
        _numbers.Dictionary.Add(name, _names.Count);
        _names.Add(name);
        return _names.Count - 1;
    }

    /// <summary>The number of the name in a field, which <paramref name="home"/> must have declared.</summary>
    public int Find(Cards cards, int field, string kind, string home)
    {
        if (_numbers.TryGetValue(cards[field], out int number))
            return number;
        string? alike = _names.Find(name => cards.Is(field, name));
        throw cards.Error($"there is no {kind} {cards.Quote(field)} in {home}. "
            + (alike is null ? "Check the spelling, or add it there." : $"Letter case matters in names: write {Cards.Quote(alike)}."));
    }
}
