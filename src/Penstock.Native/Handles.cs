using System.Collections.Concurrent;

namespace Penstock.Native;

/// <summary>The objects that C holds. A handle is a number that is never given out twice, so a stale one is always noticed.</summary>
internal static unsafe class Handles
{
    private static readonly ConcurrentDictionary<nint, object> Live = new();
    private static long _last;

    /// <summary>Checks the place for a new handle, and leaves it null in case the call fails.</summary>
    public static void Clear(nint* handle, string name) => *Arguments.NotNull(handle, name) = 0;

    public static nint Add(object target)
    {
        // Aligned and away from zero, because callers keep it in a pointer.
        nint handle = checked((nint)(0x10000 + (16 * Interlocked.Increment(ref _last))));
        Live[handle] = target;
        return handle;
    }

    public static bool IsLive(nint handle) => Live.ContainsKey(handle);

    public static T Get<T>(nint handle)
        where T : class => Live.TryGetValue(handle, out object? found) && found is T target ? target : throw Refusal<T>(handle, found);

    public static T Remove<T>(nint handle)
        where T : class
    {
        T target = Get<T>(handle);
        return Live.TryRemove(handle, out _) ? target : throw Refusal<T>(handle, null);
    }

    public static CallException Refusal<T>(nint handle, object? found)
    {
        string fault = handle == 0 ? "is null" : found is null ? "was freed, or never was one" : $"is a {KindOf(found.GetType())}";
        return new CallException(Status.Handle, $"A {KindOf(typeof(T))} is needed, but the handle {fault}.");
    }

    private static string KindOf(Type type) =>
        type == typeof(PolicyGraph) ? "penstock_model" : type == typeof(Policy) ? "penstock_policy" : "penstock_controller";
}
