using System.Runtime.InteropServices;

namespace Penstock.Native;

/// <summary>Lets the library find the HiGHS that lies beside this shared library. Its own folders are those of the host program.</summary>
internal static unsafe partial class EngineFolder
{
    private const string SearchFolders = "NATIVE_DLL_SEARCH_DIRECTORIES";
    private const int FromAddressWithoutCounting = 6, LongestPath = 32768;

    public static void AddToSearch()
    {
        if (AppContext.GetData(SearchFolders) is not null)
            return;
        void* code = (delegate* unmanaged<byte*>)&Errors.LastError;
        if ((OperatingSystem.IsWindows() ? WindowsModuleAt(code) : UnixModuleAt(code)) is { Length: > 0 } file)
            AppContext.SetData(SearchFolders, Path.GetDirectoryName(Path.GetFullPath(file)));
    }

    private static string? UnixModuleAt(void* address)
    {
        // Dl_info is four pointers, and the file name comes first.
        nint* info = stackalloc nint[4];
        return NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "dladdr", out nint dladdr)
            && ((delegate* unmanaged<void*, nint*, int>)dladdr)(address, info) != 0 ? Marshal.PtrToStringUTF8(*info) : null;
    }

    private static string? WindowsModuleAt(void* address)
    {
        nint module;
        fixed (char* path = new char[LongestPath])
        {
            return GetModuleHandleExW(FromAddressWithoutCounting, address, &module) == 0
                ? null
                : new string(path, 0, GetModuleFileNameW(module, path, LongestPath));
        }
    }

    [LibraryImport("kernel32")]
    private static partial int GetModuleHandleExW(int flags, void* address, nint* module);

    [LibraryImport("kernel32")]
    private static partial int GetModuleFileNameW(nint module, void* path, int capacity);
}
