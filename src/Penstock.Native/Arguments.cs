using System.Runtime.InteropServices;
using System.Text;
using System.Text.Unicode;

namespace Penstock.Native;

/// <summary>Checks what C passes, and turns it into spans, strings and structs.</summary>
internal static unsafe class Arguments
{
    // No version of a struct comes near this, so a larger size was never set.
    private const int LargestStruct = 4096;

    public static T* NotNull<T>(T* pointer, string name)
        where T : unmanaged => pointer is null ? throw Bad($"The argument '{name}' is null.") : pointer;

    public static int Index(nuint index, int count, string name) =>
        index < (nuint)count ? (int)index : throw Bad($"The {name} is {index}. It must be below {count}.");

    public static string Text(byte* text, string name)
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.CreateReadOnlySpanFromNullTerminated(NotNull(text, name));
        return Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : throw Bad($"The argument '{name}' is not valid UTF-8.");
    }

    public static ReadOnlySpan<double> Input(double* values, nuint count, int expected, string name) =>
        count != (nuint)expected ? throw Bad($"The array '{name}' has {count} values. It must have {expected}.")
        : expected == 0 ? []
        : new(NotNull(values, name), expected);

    /// <summary>The part of a caller's buffer that will be written.</summary>
    public static Span<T> Output<T>(T* buffer, nuint capacity, int needed, string name)
        where T : unmanaged =>
        capacity < (nuint)needed
            ? throw new CallException(Status.Buffer, $"The buffer '{name}' has room for {capacity}. It needs {needed}.")
        : needed == 0 ? []
        : new(NotNull(buffer, name), needed);

    public static void WriteText(string value, byte* text, nuint capacity, nuint* length)
    {
        int bytes = Encoding.UTF8.GetByteCount(value);
        if (length is not null)
            *length = (nuint)bytes;
        if (text is null && capacity == 0 && length is not null)
            return;
        Span<byte> room = Output(text, capacity, bytes + 1, "text");
        room[Encoding.UTF8.GetBytes(value, room)] = 0;
    }

    /// <summary>The fields that a newer header has added to a struct. A field added here must also accept the earlier sizes.</summary>
    public static Span<byte> Tail<T>(T* value, nuint size, string name)
        where T : unmanaged =>
        size >= (nuint)sizeof(T) && size <= LargestStruct
            ? new Span<byte>(NotNull(value, name) + 1, (int)size - sizeof(T))
            : throw Bad($"The struct_size of '{name}' is {size}. Set it to the struct's sizeof, which is {sizeof(T)} in this version.");

    /// <summary>Checks a struct that will be written, unless it is null.</summary>
    public static void CheckSize<T>(T* value, string name)
        where T : unmanaged
    {
        if (value is not null)
            Tail(value, *(nuint*)value, name);
    }

    /// <summary>Reads options, and refuses any that this version would ignore.</summary>
    public static T Read<T>(T* options, T defaults)
        where T : unmanaged =>
        options is null ? defaults
        : Tail(options, *(nuint*)options, nameof(options)).ContainsAnyExcept((byte)0)
            ? throw Bad("The options set a field that is newer than this library. Update the library, or leave the field at its default.")
            : *options;

    /// <summary>Fills a caller's struct of the given size. Fields that are newer than this library become zero.</summary>
    public static void Write<T>(T* target, nuint size, T value, string name)
        where T : unmanaged
    {
        Tail(target, size, name).Clear();
        *target = value;
        *(nuint*)target = size;
    }

    public static CallException Bad(string message) => new(Status.Argument, message);
}
