using System.Runtime.InteropServices;

namespace Penstock.Lp.Highs;

/// <summary>Finds and loads HiGHS, once, when it is first asked for.</summary>
internal static class HighsLibrary
{
    private const string Variable = "PENSTOCK_HIGHS";

    private static readonly Lazy<(nint Handle, string? Problem)> Loaded = new(() =>
    {
        var found = Find(Environment.GetEnvironmentVariable(Variable), Folders());
        NativeLibrary.SetDllImportResolver(typeof(HighsLibrary).Assembly, (name, _, _) => name == HighsApi.Library ? found.Handle : 0);
        return found;
    });

    /// <summary>Whether HiGHS can be used. Asking loads it.</summary>
    public static bool IsAvailable => Loaded.Value.Problem is null;

    /// <summary>The file name in the Highs.Native package, and that of the copy which comes with this library.</summary>
    public static (string Supplied, string Bundled) FileNames =>
        OperatingSystem.IsWindows() ? ("highs.dll", "libhighs.1.dll")
        : OperatingSystem.IsMacOS() ? ("libhighs.dylib", "libhighs.1.dylib")
        : ("libhighs.so", "libhighs.so.1");

    private static string Platform =>
        (OperatingSystem.IsWindows() ? "win-" : OperatingSystem.IsMacOS() ? "osx-" : "linux-")
        + RuntimeInformation.ProcessArchitecture.ToString().ToLowerInvariant();

    /// <summary>Loads HiGHS, or says how to supply it.</summary>
    public static void Require()
    {
        if (Loaded.Value.Problem is { } problem)
            throw new SolverException(problem);
    }

    /// <summary>Loads the file or folder that the user chose, if any, and else the first usable library in the folders.</summary>
    public static (nint Handle, string? Problem) Find(string? chosen, IReadOnlyList<string> folders)
    {
        bool isChosen = !string.IsNullOrWhiteSpace(chosen);
        IEnumerable<string> candidates = !isChosen ? FilesIn(folders) : Directory.Exists(chosen) ? FilesIn([chosen]) : [chosen!];
        string? fault = null;
        foreach (string path in candidates)
        {
            if (Open(Path.GetFullPath(path), out nint handle) is not { } reason)
                return (handle, null);
            fault ??= $"{path} {reason}";
        }

        // A choice that does not work is reported, never replaced by another library.
        if (isChosen)
        {
            fault ??= $"{chosen} holds no {FileNames.Supplied} or {FileNames.Bundled}";
            return (0, $"HiGHS is needed, but {Variable} is of no use: {fault}. Set it to a HiGHS shared library, or unset it.");
        }

        // Inside a native host the folders are the host's, and only the system's search finds the file beside this library.
        if (Open(FileNames.Bundled, out nint system) is null)
            return (system, null);
        fault ??= $"there is no {FileNames.Bundled} for {Platform} beside the application";
        string runtime = OperatingSystem.IsWindows() ? " HiGHS itself needs the Microsoft Visual C++ Redistributable." : "";
        return (0, $"HiGHS is needed, but {fault}. Set {Variable} to the path of a HiGHS shared library (1.12 or later), " +
            $"or add the Highs.Native package to the application.{runtime}");
    }

    private static string[] Folders() =>
    [
        AppContext.BaseDirectory,
        Path.Combine(AppContext.BaseDirectory, "runtimes", Platform, "native"),
        .. (AppContext.GetData("NATIVE_DLL_SEARCH_DIRECTORIES") as string ?? "")
            .Split(Path.PathSeparator, StringSplitOptions.RemoveEmptyEntries),
    ];

    private static IEnumerable<string> FilesIn(IReadOnlyList<string> folders) =>
        new[] { FileNames.Supplied, FileNames.Bundled }
            .SelectMany(name => folders.Select(folder => Path.Combine(folder, name)))
            .Where(File.Exists);

    // Returns what is wrong with the file, if anything.
    private static unsafe string? Open(string path, out nint handle)
    {
        if (!NativeLibrary.TryLoad(path, out handle))
            return File.Exists(path) ? $"is not a library for {Platform}, or one that it depends on is missing" : "does not exist";

        string? fault = null;
        if (!NativeLibrary.TryGetExport(handle, "Highs_getSizeofHighsInt", out nint sizeOfInt))
            fault = "is not HiGHS";
        else if (((delegate* unmanaged<nint, int>)sizeOfInt)(0) != sizeof(int))
            fault = "was built with 64-bit integers (HIGHSINT64), and 32-bit ones are needed";
        else if (!NativeLibrary.TryGetExport(handle, "Highs_changeRowsBoundsByRange", out _))
            fault = "is too old a version of HiGHS";
        if (fault is not null)
            NativeLibrary.Free(handle);
        return fault;
    }
}
