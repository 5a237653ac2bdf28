using Costate.Formulas;

namespace Costate.Problems;

/// <summary>What formulas are made of. An entry of a matrix product does not depend on what its row multiplies by zero.</summary>
internal static class Dependence
{
    /// <summary>The nodes of some formulas, without what lies only behind some gates that are closed.</summary>
    public static HashSet<Node> Below(IEnumerable<Node> formulas, HashSet<Node>? closed = null)
    {
        var seen = new HashSet<Node>(formulas);
        var pending = new List<Node>(seen);
        for (int i = 0; i < pending.Count; i++)
        {
            var node = pending[i];
            var operands = node.Op == Op.Entry ? node.Left.Operands : closed?.Contains(node) == true ? [] : node.Operands;
            for (int j = 0; j < operands.Length; j++)
            {
                if ((node.Op != Op.Entry || node.Left.Matrix![node.Index, j] != 0) && seen.Add(operands[j]))
                    pending.Add(operands[j]);
            }
        }
        return seen;
    }

    /// <summary>The variables in some formulas, each once.</summary>
    public static List<Node> Variables(params IEnumerable<Node> formulas) =>
        [.. Below(new Tape(formulas).Outputs).Where(node => node.Op == Op.Variable)];
}
