namespace Penstock.Formats;

/// <summary>Hands out names that differ: a repeat becomes <c>name#2</c>, <c>name#3</c> and so on.</summary>
internal sealed class UniqueNames
{
    // Each name keeps its last suffix, so that many repeats take linear time.
    private readonly Dictionary<string, int> _taken = [];

    public string Claim(string name)
    {
        if (_taken.TryAdd(name, 1))
            return name;
        string unique;
        do
            unique = FormattableString.Invariant($"{name}#{++_taken[name]}");
        while (!_taken.TryAdd(unique, 1));
        return unique;
    }

    /// <summary>As <see cref="Claim"/>, but the empty name stands for none and may repeat.</summary>
    public string ClaimIfNamed(string name) => name.Length == 0 ? name : Claim(name);
}
