using System.Buffers;
using System.Buffers.Binary;
using System.IO.Compression;
using System.Text;
using System.Text.Unicode;

namespace Penstock.Formats;

/// <summary>The one place that turns a file into text: it unpacks gzip and undoes whatever encoding the file was saved in.</summary>
internal static class InputFile
{
    /// <summary>The file's text as valid UTF-8, without a byte-order mark. A doubtful guess at the encoding adds a warning.</summary>
    public static ReadOnlyMemory<byte> ReadUtf8(string path, int maxBytes = Limits.FileBytes, List<string>? warnings = null)
    {
        ArraySegment<byte> bytes = ReadBytes(path, maxBytes);
        if (ArchiveKind(bytes) is string kind)
            throw new ModelException($"{path}: this is a {kind} archive, and only gzip is unpacked on reading. Extract the file first.");
        return ToUtf8(bytes, path, maxBytes, warnings);
    }

    /// <summary>The file's bytes, unpacked if they are gzip, whatever the file is called.</summary>
    public static ArraySegment<byte> ReadBytes(string path, int maxBytes = Limits.FileBytes)
    {
        if (string.IsNullOrWhiteSpace(path))
            throw new ModelException("The file name is empty. Name a file.");
        try
        {
            if (Directory.Exists(path))
                throw new ModelException($"{path}: this is a folder. Name a file in it.");

            // Sharing lets a file be read while an editor or a spreadsheet has it open.
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete, bufferSize: 0);
            long length = file.CanSeek ? file.Length : 0;
            ArraySegment<byte> bytes = length <= maxBytes ? ReadAll(file, length, path, maxBytes) : throw TooLarge(path, maxBytes);
            return bytes is [0x1f, 0x8b, ..] ? Unpack(bytes, path, maxBytes) : bytes;
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException)
        {
            throw new ModelException($"{path}: there is no such file. Check the name and the folder.", error);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new ModelException($"{path}: the file cannot be read ({error.Message}). Check the name and its permissions.", error);
        }
    }

    /// <summary>Decodes by the byte-order mark; without one, as UTF-16 or UTF-32 if zero bytes say so, and else as UTF-8.</summary>
    private static ReadOnlyMemory<byte> ToUtf8(ArraySegment<byte> bytes, string path, int maxBytes, List<string>? warnings)
    {
        Encoding? encoding = bytes switch
        {
            [0xff, 0xfe, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xfe, 0xff, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false),
            [0xff, 0xfe, ..] or [not 0, 0, _, _, ..] => Encoding.Unicode,
            [0xfe, 0xff, ..] or [0, not 0, _, _, ..] => Encoding.BigEndianUnicode,
            _ => null,
        };
        if (encoding is not null)
        {
            using var raw = new MemoryStream(bytes.Array!, bytes.Offset, bytes.Count);
            using Stream recoded = Encoding.CreateTranscodingStream(raw, encoding, Encoding.UTF8);
            bytes = ReadAll(recoded, bytes.Count, path, maxBytes);
        }

        while (bytes is [0xef, 0xbb, 0xbf, ..])
            bytes = bytes[3..];
        if (!Utf8.IsValid(bytes))
            bytes = Repair(bytes, path, maxBytes, warnings);

        // Old editors end a file with Ctrl+Z.
        return bytes.AsMemory().TrimEnd((byte)0x1a);
    }

    /// <summary>Reads each byte that is not UTF-8 as Windows-1252. That suits Latin-1, and UTF-8 with a pasted word.</summary>
    private static ArraySegment<byte> Repair(ReadOnlySpan<byte> bytes, string path, int maxBytes, List<string>? warnings)
    {
        Encoding western = CodePagesEncodingProvider.Instance.GetEncoding(1252) ?? Encoding.Latin1;
        byte[][] guesses = [.. Enumerable.Range(0, 256).Select(code => Encoding.Convert(western, Encoding.UTF8, [(byte)code]))];
        var text = new MemoryStream(bytes.Length);
        (int run, int longestRun) = (0, 0);
        while (!bytes.IsEmpty)
        {
            int valid = bytes.IndexOfAnyExceptInRange<byte>(0, 0x7f) is >= 0 and int ascii ? ascii : bytes.Length;
            if (valid > 0)
                run = 0;
            else if (Rune.DecodeFromUtf8(bytes, out _, out valid) != OperationStatus.Done)
                (valid, longestRun) = (0, Math.Max(longestRun, ++run));
            text.Write(valid > 0 ? bytes[..valid] : guesses[bytes[0]]);
            bytes = text.Length <= maxBytes ? bytes[Math.Max(1, valid)..] : throw TooLarge(path, maxBytes);
        }

        // Western words seldom have four accented letters in a row, while words in other scripts consist of nothing else.
        if (longestRun >= 4)
            warnings?.Add($"{Path.GetFileName(path)} was read as Windows-1252, which may garble its names. Save it as UTF-8.");
        return new ArraySegment<byte>(text.GetBuffer(), 0, (int)text.Length);
    }

    private static string? ArchiveKind(ReadOnlySpan<byte> bytes) => bytes switch
    {
        [0x50, 0x4b, 3, 4, ..] => "ZIP",
        [0x42, 0x5a, 0x68, _, 0x31, 0x41, 0x59, ..] => "bzip2",
        [0xfd, 0x37, 0x7a, 0x58, 0x5a, ..] => "xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "Zstandard",
        [0x37, 0x7a, 0xbc, 0xaf, ..] => "7-Zip",
        [0x1f, 0x8b, ..] => "twice gzipped",
        { Length: >= 512 } when bytes[256..].StartsWith("\0ustar"u8) => "tar",
        _ => null,
    };

    private static ArraySegment<byte> Unpack(ArraySegment<byte> packed, string path, int maxBytes)
    {
        // The last four bytes give the unpacked size, unless the file is damaged or in several parts: only a hint.
        long hint = packed.Count < 4 ? 0 : Math.Min(BinaryPrimitives.ReadUInt32LittleEndian(packed[^4..]), 200L * packed.Count);
        using var source = new EndProbe(packed);
        using var stream = new GZipStream(source, CompressionMode.Decompress);
        try
        {
            ArraySegment<byte> bytes = ReadAll(stream, hint, path, maxBytes);
            if (source.ReadsPastEnd < 2)
                return bytes;
        }
        catch (InvalidDataException error)
        {
            if (source.ReadsPastEnd == 0)
                throw new ModelException($"{path}: the gzip data is damaged. Copy or compress the file again.", error);
        }

        throw new ModelException($"{path}: the gzip data is cut short. Copy or compress the file again.");
    }

    private static ArraySegment<byte> ReadAll(Stream stream, long expected, string path, int maxBytes)
    {
        // One spare byte lets the last read find the end without growing the buffer.
        byte[] buffer = GC.AllocateUninitializedArray<byte>((int)Math.Min(Math.Max(expected, 4096), maxBytes) + 1);
        int length = 0;
        for (int count; (count = stream.Read(buffer, length, buffer.Length - length)) > 0;)
        {
            length += count;
            if (length > maxBytes)
                throw TooLarge(path, maxBytes);
            if (length == buffer.Length)
                Array.Resize(ref buffer, (int)Math.Min(2L * length, maxBytes + 1L));
        }

        return new ArraySegment<byte>(buffer, 0, length);
    }

    private static ModelException TooLarge(string path, int maxBytes) =>
        new($"{path}: " + Limits.Exceeded(maxBytes, "bytes", "Share subproblems between nodes, or list fewer outcomes."));

    /// <summary>
    /// By default <see cref="GZipStream"/> takes the end of its input for the end of the data. So one stray byte follows the input:
    /// complete data stops at it, while data that is cut short fails on it or asks for more.
    /// </summary>
    private sealed class EndProbe(ArraySegment<byte> bytes) : MemoryStream(bytes.Array!, bytes.Offset, bytes.Count)
    {
        public int ReadsPastEnd { get; private set; }

        public override int Read(byte[] buffer, int offset, int count)
        {
            int read = base.Read(buffer, offset, count);
            if (read > 0 || count == 0 || ReadsPastEnd++ > 0)
                return read;
            buffer[offset] = 0xaa;
            return 1;
        }
    }
}
