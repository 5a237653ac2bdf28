using System.Buffers.Binary;
using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>
/// Reads a real array of up to two dimensions in NumPy's .npy format, versions 1 to 3. A vector becomes a column.
/// </summary>
internal static class NpyReader
{
    private const int LongestHeader = 10_000;

    public static Matrix Read(byte[] bytes, string file)
    {
        if (bytes.Length < 12 || bytes[6] is < 1 or > 3)
            throw Fault("this .npy file is cut short or of an unknown version; save it again with numpy.save");
        int start = bytes[6] == 1 ? 10 : 12;
        long length = start == 10
            ? BinaryPrimitives.ReadUInt16LittleEndian(bytes.AsSpan(8))
            : BinaryPrimitives.ReadUInt32LittleEndian(bytes.AsSpan(8));
        string header = length <= Math.Min(bytes.Length - start, LongestHeader)
            ? Encoding.Latin1.GetString(bytes, start, (int)length)
            : "";
        var shape = Regex.Match(header, @"'shape': *\((?:([0-9]{1,9})L?(?:, *|(?=\))))*\)");
        var order = Regex.Match(header, "'fortran_order': *(True|False)");
        var type = Regex.Match(header, "'descr': *'([<>|])(f[248]|[iu][1248]|b1)'");
        if (!shape.Success || !order.Success)
            throw Fault("the header of this .npy file is damaged; save it again with numpy.save");
        if (!type.Success)
            throw Fault("this array does not hold real numbers; save it with astype(float)");
        int[] sizes = [.. shape.Groups[1].Captures.Select(size => int.Parse(size.Value, CultureInfo.InvariantCulture))];
        int height = sizes.ElementAtOrDefault(0) + (sizes.Length == 0 ? 1 : 0), width = sizes.Length > 1 ? sizes[1] : 1;
        if (sizes.Length > 2 || (long)height * width is 0 or > Limits.TableEntries)
            throw Fault($"the array must have one or two dimensions, and from 1 to {Limits.TableEntries} entries");
        string kind = type.Groups[2].Value;
        int size = kind[1] - '0', data = start + (int)length;
        if (bytes.Length - data != height * width * size)
            throw Fault($"this .npy file has {bytes.Length - data} data bytes but needs {height * width * size}; save it again");
        bool isByColumns = order.Groups[1].Value == "True";
        bool isReversed = type.Groups[1].Value == ">" == BitConverter.IsLittleEndian;
        return Matrix.From(height, width, (i, j) =>
        {
            double value =
                Decode(bytes.AsSpan(data + size * (isByColumns ? j * height + i : i * width + j), size), kind, isReversed);
            return double.IsFinite(value)
                ? value
                : throw Fault($"the entry in row {i + 1}, column {j + 1} is not a finite number");
        });

        InputException Fault(string reason) => new(reason, new SourceLocation(file));
    }

    private static double Decode(ReadOnlySpan<byte> stored, string kind, bool isReversed)
    {
        Span<byte> bytes = stackalloc byte[stored.Length];
        stored.CopyTo(bytes);
        if (isReversed)
            bytes.Reverse();
        return kind switch
        {
            "f8" => BitConverter.ToDouble(bytes),
            "f4" => BitConverter.ToSingle(bytes),
            "f2" => (double)BitConverter.ToHalf(bytes),
            "i8" => BitConverter.ToInt64(bytes),
            "i4" => BitConverter.ToInt32(bytes),
            "i2" => BitConverter.ToInt16(bytes),
            "i1" => (sbyte)bytes[0],
            "u8" => BitConverter.ToUInt64(bytes),
            "u4" => BitConverter.ToUInt32(bytes),
            "u2" => BitConverter.ToUInt16(bytes),
            _ => bytes[0],
        };
    }
}
