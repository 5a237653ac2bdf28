using System.Runtime.InteropServices;
using System.Text.Json;
using Costate.Numerics;

namespace Costate.Policies;

/// <summary>
/// The fields of a policy file. An array of numbers is the base64 of its little-endian doubles: exact, half as long as
/// decimals, and far quicker. What is missing or out of range throws a <see cref="FormatException"/> that names it.
/// </summary>
internal static class JsonFields
{
    public static void WriteNumbers(this Utf8JsonWriter json, string name, double[] numbers) =>
        json.WriteBase64String(name, MemoryMarshal.AsBytes(numbers.AsSpan()));

    public static JsonElement Field(this JsonElement json, string name) =>
        json.TryGetProperty(name, out var field) ? field : throw new FormatException($"'{name}' is missing");

    public static int Integer(this JsonElement json, string name, int least, int most) =>
        json.TryGetInt32(out int value) && value >= least && value <= most ? value : throw OutOfRange(name);

    public static double Number(this JsonElement json, string name) =>
        json.Field(name).TryGetDouble(out double value) && double.IsFinite(value) ? value : throw OutOfRange(name);

    /// <summary>An array of any length and any values.</summary>
    public static double[] Numbers(this JsonElement json, string name) =>
        json.Field(name).TryGetBytesFromBase64(out byte[]? bytes) && bytes.Length % sizeof(double) == 0
            ? MemoryMarshal.Cast<byte, double>(bytes).ToArray()
            : throw new FormatException($"'{name}' is not an array of numbers");

    /// <summary>An array whose entries lie in a range; by default, that of the finite numbers.</summary>
    public static double[] Vector(
        this JsonElement json, string name, long length, double least = double.MinValue, double most = double.MaxValue)
    {
        double[] numbers = json.Numbers(name);
        if (numbers.Length != length)
            throw new FormatException($"'{name}' has {numbers.Length} numbers in place of {length}");
        return AreWithin(numbers, least, most) ? numbers : throw OutOfRange(name);
    }

    public static Matrix Matrix(this JsonElement json, string name, int height, int width, double least = double.MinValue) =>
        new(height, width, json.Vector(name, (long)height * width, least));

    [System.Runtime.CompilerServices.MethodImpl(Simd.Hot)]
    public static bool AreWithin(double[] numbers, double least, double most)
    {
        foreach (double number in numbers)
        {
            if (!(number >= least && number <= most))
                return false;
        }
        return true;
    }

    public static FormatException OutOfRange(string name) => new($"'{name}' is out of range");
}
