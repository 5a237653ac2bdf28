using System.Text.RegularExpressions;
using Costate.Formulas;

namespace Costate.Problems;

/// <summary>Explains a line that is not valid TOML in the terms of a problem file.</summary>
internal static class TomlHints
{
    private static readonly (string Pattern, string Advice)[] Slips =
    [
        (@"^\s*```", "this line is a fence of Markdown; remove it"),
        (@"^\s*(%|//|;)", "a comment starts with #"),
        (@"=\s*[“”„‘’]", "curly quotes cannot enclose a formula; use straight ones, \"...\""),
        (@"=\s*'[^']*'[^']*'", "a transpose ends a formula in single quotes; enclose it in double quotes"),
        (@"^[^'#]*""[^""]*(?<!\\)\\[^\\]|^[^=#]*[^\\]\\[^\\]", $"{Backslashes.Escaped}; write / in a path, and names without it"),
        (@"^[^""]*=\s*""[^""]*$", "the closing quote is missing; a formula of several lines stands between \"\"\" and \"\"\""),
        (@"=\s*-?\d+,\d", "this looks like a decimal comma; write a point, as in 0.5"),
        (@"^[^""#]*([=,\[\s]-?\.\d|\d\.([\s,\]}]|$))",
            "a number needs a digit on each side of its point, as in 0.5, unless it is in quotes"),
        (@"^[^""#]*=\s*\[[^""#]*(;|\d\s+-?\d)", "a matrix in MATLAB's form goes in quotes, as in A = \"[0 1; -1 0]\""),
        (@"^[^#]*;\s*(#.*)?$", "a line does not end with ';'; remove it"),
        (@"^\s*(d\w+\s*/\s*dt|\w+')\s*=", "write an equation as dx = \"(...)*dt + (...)*dW\""),
        (@"^\s*\w+[\[(]\d", "a key is a plain name; give a vector whole, as in dx = [\"...\", \"...\"]"),
        (@"^[^""=#]*\w\s*:", "a key and its value are joined by '=', not ':'"),
        (@"^[^""#]*=\s*\[?\s*(-?(?!inf\b|nan\b|true\b|false\b)[\p{L}(]|-?[\d.]+\s*[*/^+\p{L}-[eE]])",
            "a formula or word goes in double quotes, as in mean = \"pi/2\""),
    ];

    public static string? For(string line) =>
        line.Length > 500 ? null : Array.Find(Slips, slip => Regex.IsMatch(line, slip.Pattern)).Advice;
}
