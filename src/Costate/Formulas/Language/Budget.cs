namespace Costate.Formulas;

/// <summary>Counts work before it is done, so that a short formula cannot ask for hours or gigabytes.</summary>
internal sealed class Budget
{
    private double spent;

    /// <summary>Nodes are the unit: each takes about 100 bytes, and is visited by every later walk of the graph.</summary>
    public void SpendNodes(double count)
    {
        spent += count;
        if (spent > Limits.Operations)
        {
            throw new InputException($"the formulas expand to over {Limits.Operations} operations; "
                + "multiply vectors first, as in A*(B*x), or use fewer states");
        }
    }

    /// <summary>Entries of a matrix that are numbers, or copies of nodes that exist.</summary>
    public void SpendEntries(long height, long width)
    {
        if (height > Limits.MatrixEntries || width > Limits.MatrixEntries || height * width > Limits.MatrixEntries)
            throw new InputException($"a {height}x{width} matrix is over the limit of {Limits.MatrixEntries} entries");
        SpendNodes(height * width / 50.0);
    }

    /// <summary>Multiplications of plain numbers.</summary>
    public void SpendArithmetic(double count) => SpendNodes(count / 5000);
}
