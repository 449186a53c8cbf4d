using System.IO.Compression;

namespace Penstock.Formats;

/// <summary>Writes a file so that a crash or a failure leaves either the old content or the new, and never a part.</summary>
internal static class AtomicFile
{
    /// <summary>Replaces the file by what <paramref name="write"/> produces, gzipped if the name ends in .gz.</summary>
    /// <exception cref="ModelException">The file cannot be written.</exception>
    public static void Write(string path, Action<Stream> write)
    {
        string? temporary = null;
        try
        {
            if (Directory.Exists(path))
                throw new ModelException($"{path}: this is a folder. Name a file in it.");

            var target = new FileInfo(path);
            if (IsDevice(target.FullName))
            {
                using var device = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.ReadWrite);
                Fill(device, path, write);
                return;
            }

            // A rename would replace a link itself, and is only atomic within one folder.
            string final = (target.LinkTarget is null ? target : target.ResolveLinkTarget(returnFinalTarget: true) ?? target).FullName;
            temporary = Path.Join(Path.GetDirectoryName(final), $".{Path.GetRandomFileName()}.tmp");
            using (var file = new FileStream(temporary, FileMode.CreateNew, FileAccess.Write, FileShare.None, 1 << 16))
            {
                if (!OperatingSystem.IsWindows() && File.Exists(final))
                    File.SetUnixFileMode(file.SafeFileHandle, File.GetUnixFileMode(final));
                Fill(file, path, write);
                file.Flush(flushToDisk: true);
            }

            File.Move(temporary, final, overwrite: true);
        }
        catch (DirectoryNotFoundException error)
        {
            throw new ModelException($"{path}: its folder does not exist. Create the folder, or check the name.", error);
        }
        catch (UnauthorizedAccessException error)
        {
            throw new ModelException($"{path}: writing here is not permitted. Choose another folder, or change its permissions.", error);
        }
        catch (Exception error) when (error is IOException || (error is ArgumentException && temporary is null))
        {
            throw new ModelException($"{path}: the file cannot be written ({error.Message}). Check the name and the free space.", error);
        }
        finally
        {
            Discard(temporary);
        }
    }

    /// <summary>Whether the path is one such as /dev/stdout, which is written to and must never be replaced.</summary>
    private static bool IsDevice(string fullPath) => Path.GetDirectoryName(fullPath) is "/dev" or "/dev/fd" or "/proc/self/fd";

    private static void Fill(FileStream file, string path, Action<Stream> write)
    {
        bool packed = path.EndsWith(".gz", StringComparison.OrdinalIgnoreCase);
        using Stream content = packed ? new GZipStream(file, CompressionLevel.Optimal, leaveOpen: true) : new KeptOpen(file);
        write(content);
    }

    private static void Discard(string? temporary)
    {
        try
        {
            if (File.Exists(temporary))
                File.Delete(temporary);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // The failure that left the file behind is the one to report.
        }
    }

    /// <summary>Lets a writer close its stream, as most do, before the file is flushed to disk.</summary>
    private sealed class KeptOpen(Stream file) : Stream
    {
        public override bool CanRead => false;

        public override bool CanSeek => false;

        public override bool CanWrite => true;

        public override long Length => throw new NotSupportedException();

        public override long Position { get => throw new NotSupportedException(); set => throw new NotSupportedException(); }

        public override void Write(byte[] buffer, int offset, int count) => file.Write(buffer, offset, count);

        public override void Write(ReadOnlySpan<byte> buffer) => file.Write(buffer);

        public override void Flush() => file.Flush();

        public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

        public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

        public override void SetLength(long value) => throw new NotSupportedException();
    }
}
