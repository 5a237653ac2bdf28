using System.Text;

namespace Costate.Problems;

/// <summary>The text of a file, which can say where an offset stands.</summary>
internal sealed class SourceText
{
    private readonly List<int> lineStarts = [0];

    public SourceText(string file, string text)
    {
        File = file;
        Text = text.TrimStart('\uFEFF').Replace("\r\n", "\n").Replace('\r', '\n');
        for (int at = Text.IndexOf('\n'); at >= 0; at = Text.IndexOf('\n', at + 1))
            lineStarts.Add(at + 1);
    }

    public string File { get; }

    /// <summary>The characters, with every line ended by \n.</summary>
    public string Text { get; }

    /// <summary>Reads a file that may not be larger than a limit. A fault is reported at the place that named the file.</summary>
    public static byte[] ReadBytes(string path, int limit, SourceLocation namedAt)
    {
        try
        {
            // A pipe has no length, so the limit is enforced while reading.
            using var file = System.IO.File.OpenRead(path);
            using var bytes = new MemoryStream();
            var buffer = new byte[1 << 16];
            for (int count; (count = file.Read(buffer)) > 0; bytes.Write(buffer, 0, count))
            {
                if (bytes.Length + count > limit)
                    throw new InputException($"'{path}' is over the limit of {limit >> 20} MB", namedAt);
            }
            return bytes.ToArray();
        }
        catch (Exception fault) when (fault is IOException or UnauthorizedAccessException or ArgumentException)
        {
            string reason = Directory.Exists(path) ? "it is a folder"
                : fault is FileNotFoundException or DirectoryNotFoundException or ArgumentException ? "there is no such file"
                : fault.Message.TrimEnd('.');
            throw new InputException($"cannot read '{path}': {reason}", namedAt);
        }
    }

    /// <summary>
    /// Decodes by the byte-order mark, or else as UTF-16 if its zero bytes show, UTF-8 if valid, or Windows-1252.
    /// </summary>
    public static string Decode(ReadOnlySpan<byte> bytes, string file)
    {
        string text = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32.GetString(bytes),
            [0, 0, 0xFE, 0xFF, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: false).GetString(bytes),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode.GetString(bytes),
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode.GetString(bytes),
            [0xEF, 0xBB, 0xBF, ..] => Encoding.UTF8.GetString(bytes),
            _ => System.Text.Unicode.Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : DecodeLegacy(bytes),
        };
        return text.Contains('\0')
            ? throw new InputException(
                "this is not a text file; save a problem as plain text, and a table as CSV or .npy", new(file))
            : text.TrimStart('\uFEFF').TrimEnd('\u001A');
    }

    /// <summary>
    /// Whether text read as Windows-1252 shows the marks of another encoding: runs of accents, or UTF-8's pairs.
    /// </summary>
    public static bool IsGarbled(string text)
    {
        for (int i = 1, run = 0; i < text.Length; i++)
        {
            run = text[i] is >= '¡' and <= 'ÿ' ? run + 1 : 0;
            if (run == 4 || (text[i - 1] == 'Ã' && text[i] is >= '¡' and <= '¿'))
                return true;
        }
        return false;
    }

    public SourceLocation Locate(int offset)
    {
        int found = lineStarts.BinarySearch(Math.Clamp(offset, 0, Text.Length)), line = found < 0 ? ~found - 1 : found;
        return new SourceLocation(File, line + 1, Math.Clamp(offset, 0, Text.Length) - lineStarts[line] + 1);
    }

    /// <summary>The line that holds an offset.</summary>
    public string LineAt(int offset)
    {
        int line = Locate(offset).Line;
        return Text[lineStarts[line - 1]..(line < lineStarts.Count ? lineStarts[line] - 1 : Text.Length)];
    }

    private static string DecodeLegacy(ReadOnlySpan<byte> bytes) =>
        CodePagesEncodingProvider.Instance.GetEncoding(1252)!.GetString(bytes);
}
