using System.Globalization;
using System.Text.RegularExpressions;

namespace Costate.Policies;

/// <summary>
/// The C templates are written once, on double and long and with the names costate_*. This respells their own text, never a
/// user's, for the options of an export. So they must hold no literal with a decimal point, which would stay a double.
/// </summary>
internal static partial class CVariant
{
    /// <summary>C promises that an int holds this much, also on a 16-bit processor.</summary>
    private const int LargestInt = short.MaxValue;

    /// <summary>Whether every place in the tables fits an int, which is half as large as a long on most desktops.</summary>
    public static bool HasIntPlaces(PolicyTables tables) => Math.Max(tables.NumberCount, tables.Layout.Count) <= LargestInt;

    public static string Respell(string code, ExportOptions options, PolicyTables tables) => Word().Replace(code, word =>
        word.Value switch
        {
            "costate_" => options.Prefix + "_",
            "COSTATE_" => options.Prefix.ToUpperInvariant() + "_",
            "long" => HasIntPlaces(tables) ? "int" : "long",
            "double" => options.SinglePrecision ? "float" : "double",
            var function => options.SinglePrecision ? function + "f" : function,
        });

    /// <summary>The shortest literal that reads back as the nearest float.</summary>
    public static string SingleLiteral(double finite)
    {
        string text = ((float)Rounding.ToSingle(finite)).ToString("R", CultureInfo.InvariantCulture);
        return text + (text.AsSpan().ContainsAny('.', 'E') ? "f" : ".0f");
    }

    [GeneratedRegex(@"\b(costate_|COSTATE_|(double|long)\b|(sqrt|rint|floor|fabs|fmin|fmax|exp|log)(?=\())")]
    private static partial Regex Word();
}
