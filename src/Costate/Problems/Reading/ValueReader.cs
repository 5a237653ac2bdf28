using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>Gives an item its value. Wherever a number may stand, so may a formula, an array or a file.</summary>
internal sealed class ValueReader(TableFiles tables, Scope scope)
{
    public TableFiles Tables => tables;

    /// <summary>The name of the file in { file = "A.csv" }.</summary>
    public static Item FileName(Item item, string subject)
    {
        const string Example = "{ file = \"A.csv\" }";
        return new Field(subject, item.Location, item).Known(Example, "file").GetValueOrDefault("file")?.Value
            ?? throw item.Error($"give a value, or a file as {Example}");
    }

    public NodeMatrix Read(Item item, Context context)
    {
        try
        {
            return item switch
            {
                { Number: double.NaN } => throw item.Error("nan is not a number; give a value"),
                { Number: { } number } when double.IsInfinity(number) && !context.AllowsInfinity =>
                    throw item.Error($"{context.Subject} must be finite"),
                { Number: { } number } => NodeMatrix.Scalar(number),
                { Text: { } formula } => scope.Evaluate(formula, context),
                { List: [] } => throw item.Error("this array is empty; give its entries"),
                { List: { } items } => scope.Algebra.Above([.. items.Select(row => ReadRow(row, context))]),
                { Fields: not null } => ReadFile(item, context),
                _ => throw item.Error($"{context.Subject} must be a number, an array or a formula in quotes"),
            };
        }
        catch (InputException fault) when (fault.Location is null)
        {
            throw item.Error(fault.Reason);
        }
    }

    /// <summary>A value for each of some entries: a vector of that length, or a scalar for all.</summary>
    public Node[] ReadVector(Item item, int size, Context context)
    {
        var value = Read(item, context);
        scope.Algebra.Stretches += value.IsScalar && size > 1 ? 1 : 0;
        return value.IsScalar || (value.IsVector && value.Count == size)
            ? [.. Enumerable.Range(0, size).Select(k => value[k])]
            : throw item.Error($"{context.Subject} is {value.Shape}, but the size is {size}; change one of them");
    }

    public double[] ReadNumbers(Item item, int size, Context context) =>
        Array.ConvertAll(ReadVector(item, size, context), node => node.Value);

    public Node ReadScalar(Item item, Context context, string advice = "")
    {
        var value = Read(item, context);
        return value.IsScalar ? value[0] : throw item.Error($"{context.Subject} must be a scalar, but is {value.Shape}{advice}");
    }

    private NodeMatrix ReadRow(Item row, Context context) => row.List is [_, ..] entries
        ? scope.Algebra.Beside([.. entries.Select(entry =>
            entry.List is null
                ? Read(entry, context)
                : throw entry.Error("arrays nest two deep at most: a matrix is a list of rows"))])
        : Read(row, context);

    private NodeMatrix ReadFile(Item item, Context context)
    {
        Matrix numbers = tables.Read(FileName(item, context.Subject)).Numbers;
        scope.Algebra.Budget.SpendEntries(numbers.Height, numbers.Width);
        return new NodeMatrix(numbers);
    }
}
