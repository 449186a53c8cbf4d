using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Penstock.Native;

/// <summary>penstock_status.</summary>
internal enum Status
{
    Ok = 0,
    Argument = 1,
    Handle = 2,
    Buffer = 3,
    Input = 4,
    Infeasible = 5,
    Unbounded = 6,
    Solver = 7,
    Order = 8,
    Memory = 9,
    Internal = 11,
}

/// <summary>A call that ends with a status which no exception of the library stands for.</summary>
internal sealed class CallException(Status status, string message) : Exception(message)
{
    public Status Status { get; } = status;
}

/// <summary>Turns exceptions into statuses, and keeps each thread's last message.</summary>
internal static unsafe class Errors
{
    // Pinned, so that C may keep the pointer; the collector frees it when the thread is gone.
    [ThreadStatic]
    private static byte[]? _text;

    [ThreadStatic]
    private static bool _isOutOfMemory;

    [UnmanagedCallersOnly(EntryPoint = "penstock_engine_last_error")]
    public static byte* LastError()
    {
        ReadOnlySpan<byte> text = _isOutOfMemory ? "Memory ran out.\0"u8 : _text ?? "\0"u8;
        return (byte*)Unsafe.AsPointer(ref MemoryMarshal.GetReference(text));
    }

    /// <summary>Never throws, because nothing above it could catch.</summary>
    public static Status Report(Exception error)
    {
        Status status = error switch
        {
            CallException call => call.Status,
            ModelException => Status.Input,
            SolverException => Status.Solver,
            ArgumentException => Status.Argument,
            OutOfMemoryException => Status.Memory,
            _ => Status.Internal,
        };
        try
        {
            string message = status == Status.Internal ? error.ToString() : error.Message;
            _text = GC.AllocateArray<byte>(Encoding.UTF8.GetByteCount(message) + 1, pinned: true);
            Encoding.UTF8.GetBytes(message, _text);
            _isOutOfMemory = false;
            return status;
        }
        catch (OutOfMemoryException)
        {
            _isOutOfMemory = true;
            return Status.Memory;
        }
    }
}
