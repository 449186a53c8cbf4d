using System.Buffers;
using System.IO.Compression;
using System.Text;
using System.Text.Unicode;

namespace Penstock.Formats;

/// <summary>The one place that turns a file into text: it unpacks gzip and undoes whatever encoding the file was saved in.</summary>
internal static class InputFile
{
    /// <summary>The most bytes that a file may hold, before and after unpacking.</summary>
    public const int MaxBytes = 1 << 30;

    /// <summary>The file's text as valid UTF-8, without a byte-order mark.</summary>
    public static ReadOnlyMemory<byte> ReadUtf8(string path, int maxBytes = MaxBytes) => ToUtf8(ReadBytes(path, maxBytes));

    /// <summary>The file's bytes, unpacked if they are gzip, whatever the file is called.</summary>
    public static ArraySegment<byte> ReadBytes(string path, int maxBytes = MaxBytes)
    {
        try
        {
            if (Directory.Exists(path))
                throw new ModelException($"{path}: this is a folder. Name a file in it.");
            using FileStream file = File.OpenRead(path);
            ArraySegment<byte> bytes = ReadAll(file, file.CanSeek ? file.Length : 0, path, maxBytes);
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

    /// <summary>Decodes by the byte-order mark; without one, as UTF-16 if the zero bytes say so, as UTF-8 if valid, else as Windows-1252.</summary>
    public static ReadOnlyMemory<byte> ToUtf8(ArraySegment<byte> bytes)
    {
        (Encoding? encoding, int mark) = bytes switch
        {
            [0xef, 0xbb, 0xbf, ..] => (null, 3),
            [0xff, 0xfe, 0, 0, ..] => (Encoding.UTF32, 4),
            [0, 0, 0xfe, 0xff, ..] => (new UTF32Encoding(bigEndian: true, byteOrderMark: false), 4),
            [0xff, 0xfe, ..] => (Encoding.Unicode, 2),
            [0xfe, 0xff, ..] => (Encoding.BigEndianUnicode, 2),
            [not 0, 0, _, _, ..] => (Encoding.Unicode, 0),
            [0, not 0, _, _, ..] => (Encoding.BigEndianUnicode, 0),
            _ => ((Encoding?)null, 0),
        };
        bytes = bytes[mark..];
        if (encoding is null && Utf8.IsValid(bytes))
            return bytes;
        encoding ??= CodePagesEncodingProvider.Instance.GetEncoding(1252) ?? Encoding.Latin1;
        return Encoding.Convert(encoding, Encoding.UTF8, bytes.Array!, bytes.Offset, bytes.Count);
    }

    private static ArraySegment<byte> Unpack(ArraySegment<byte> packed, string path, int maxBytes)
    {
        try
        {
            using var stream = new GZipStream(new MemoryStream(packed.Array!, packed.Offset, packed.Count), CompressionMode.Decompress);
            return ReadAll(stream, 0, path, maxBytes);
        }
        catch (InvalidDataException error)
        {
            throw new ModelException($"{path}: the gzip data is damaged. Copy or compress the file again.", error);
        }
    }

    private static ArraySegment<byte> ReadAll(Stream stream, long expected, string path, int maxBytes)
    {
        var content = new MemoryStream((int)(expected <= maxBytes ? expected : 0));
        byte[] buffer = ArrayPool<byte>.Shared.Rent(1 << 16);
        for (int count; (count = stream.Read(buffer)) > 0; content.Write(buffer, 0, count))
        {
            if (Math.Max(expected, content.Length + count) > maxBytes)
                throw new ModelException($"{path}: the file holds more than the limit of {maxBytes >> 20} MiB. Share subproblems between nodes, or list fewer outcomes.");
        }

        ArrayPool<byte>.Shared.Return(buffer);
        return new ArraySegment<byte>(content.GetBuffer(), 0, (int)content.Length);
    }
}
