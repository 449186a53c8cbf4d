namespace Penstock.Lp;

/// <summary>A warm start as plain numbers, which only the kind of solver that wrote them reads. It can be copied and saved.</summary>
internal sealed class Basis
{
    private int[] _words = [];
    private int _length;

    public bool IsEmpty => _length == 0;

    public ReadOnlySpan<int> Words => _words.AsSpan(0, _length);

    /// <summary>Discards the contents and returns room for new ones.</summary>
    public Span<int> Rewrite(int length)
    {
        if (length > _words.Length)
            _words = new int[length + (length / 4) + 16];
        _length = length;
        return _words.AsSpan(0, length);
    }

    public void CopyFrom(Basis other) => other.Words.CopyTo(Rewrite(other._length));
}
