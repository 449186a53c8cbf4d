using System.CommandLine;

namespace Penstock.Cli.Commands;

/// <summary>
/// An option of a value type. The parser holds the value boxed: its generic classes come precompiled for references only, and
/// compiling them for each enum would slow every start.
/// </summary>
internal sealed class ValueOption<T>(Option<object?> boxed)
    where T : struct
{
    public Option<object?> Boxed { get; } = boxed;

    public static implicit operator Option(ValueOption<T> option) => option.Boxed;
}
