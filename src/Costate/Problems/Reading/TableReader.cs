using System.Globalization;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

internal static class TableReader
{
    public static Table Load(string path, SourceLocation namedAt)
    {
        var rows = SourceText.Decode(SourceText.ReadBytes(path, Limits.TableBytes, namedAt), path)
            .Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)
            .Select(line => Array.ConvertAll(line.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture))).ToArray();
        return new Table(Matrix.From(rows.Length, rows[0].Length, (i, j) => rows[i][j]), []);
    }
}
