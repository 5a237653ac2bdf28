using System.Globalization;
using System.Text;

namespace Costate.Formulas;

/// <summary>Writes a node as a formula for people: six digits to a number, and cut short past a line.</summary>
/// <param name="nameOf">The name of a variable.</param>
/// <param name="labels">Text that stands for some nodes, and that needs no brackets around it.</param>
internal sealed class Printer(Func<Node, string> nameOf, IReadOnlyDictionary<Node, string>? labels = null)
{
    private const int Width = 110;
    private const int Logic = 0, Comparison = 1, Sum = 2, Product = 3, Power = 4, Atom = 5;

    private readonly StringBuilder text = new();
    private int depth;

    public static string Number(double value) =>
        double.IsInfinity(value)
            ? (value > 0 ? "inf" : "-inf")
            : (value + 0.0).ToString("G6", CultureInfo.InvariantCulture).Replace('E', 'e');

    public string Print(Node node)
    {
        text.Clear();
        Write(node, Logic);
        return text.Length <= Width
            ? text.ToString()
            : text.ToString(0, text.ToString().LastIndexOf(' ', Width) is > 0 and var cut ? cut : Width) + " ...";
    }

    private static bool IsNegative(Node node) =>
        node.Op == Op.Negate || node.Value < 0 || (node.Op == Op.Multiply && HasSign(node.Left) && node.Left != node.Right);

    private static bool HasSign(Node node) => node.Op == Op.Negate || node.Value < 0;

    private static Node Opposite(Node node) => node.Op == Op.Multiply ? -node.Left * node.Right : -node;

    /// <summary>Writes the node, in brackets if it binds less tightly than its place requires.</summary>
    private void Write(Node node, int place)
    {
        if (text.Length > Width || depth > Width)
        {
            text.Append(text.Length > Width ? "" : "...");
            return;
        }
        if (labels?.GetValueOrDefault(node) is { } label)
        {
            text.Append(label);
            return;
        }
        if (node.Op == Op.Entry)
        {
            Write(Node.Sum([.. node.Left.Operands.Select((factor, j) => node.Left.Matrix![node.Index, j] * factor)]), place);
            return;
        }
        bool isBracketed = place > node.Op switch
        {
            Op.And or Op.Or => Logic,
            Op.Less or Op.AtMost or Op.Equal => Comparison,
            Op.Not => Product,
            Op.Add or Op.Subtract => Sum,
            Op.Multiply when node.Left == node.Right => Power,
            Op.Multiply or Op.Divide or Op.Negate => Product,
            Op.Power => Power,
            _ => node.Value < 0 ? Product : Atom,
        };
        depth++;
        text.Append(isBracketed ? "(" : "");
        WriteBare(node);
        text.Append(isBracketed ? ")" : "");
        depth--;
    }

    private void WriteBare(Node node)
    {
        switch (node.Op)
        {
            case Op.Constant or Op.Variable:
                text.Append(node.IsConstant ? Number(node.Value) : nameOf(node));
                break;
            case Op.Add or Op.Subtract:
                bool isFlipped = IsNegative(node.Right), isPlus = node.Op == Op.Add != isFlipped;
                var term = isFlipped ? Opposite(node.Right) : node.Right;
                Infix(node.Left, Sum, isPlus ? " + " : " - ", term, isPlus ? Sum : Product);
                break;
            case Op.Multiply when node.Left == node.Right:
                Infix(node.Left, Atom, "^", 2, Atom);
                break;
            case Op.Multiply when node.Left is { Op: Op.Negate or Op.Multiply } && node.Left.Operands[^1] == node.Right:
                // (c*a)*a and (-a)*a, which is how a weighted x'*x expands.
                if (node.Left.Op == Op.Multiply)
                    Write(node.Left.Left, Product);
                text.Append(node.Left.Op == Op.Multiply ? '*' : '-');
                Infix(node.Right, Atom, "^", 2, Atom);
                break;
            case Op.Multiply:
                Infix(node.Left, Product, "*", node.Right, IsNegative(node.Right) ? Power : Product);
                break;
            case Op.Divide:
                Infix(node.Left, Product, "/", node.Right, Power);
                break;
            case Op.Power:
                Infix(node.Left, Atom, "^", node.Right, Atom);
                break;
            case Op.Negate:
                text.Append('-');
                Write(node.Left, Product);
                break;
            case Op.Less or Op.AtMost or Op.Equal:
                Infix(node.Left, Sum, node.Op switch { Op.Less => " < ", Op.AtMost => " <= ", _ => " == " }, node.Right, Sum);
                break;
            case Op.And or Op.Or:
                Infix(node.Left, Comparison, node.Op == Op.And ? " & " : " | ", node.Right, Comparison);
                break;
            case Op.Not:
                text.Append('~');
                Write(node.Left, Atom);
                break;
            case Op.Gate:
                text.Append("if(");
                Infix(node.Left.IsCondition() ? node.Left : Conditions.Less(0, node.Left), Logic, ", ", node.Right, Logic);
                text.Append(", 0)");
                break;
            case Op.Table:
                text.Append("table");
                break;
            default:
                text.Append(node.Op.ToString().ToLowerInvariant()).Append('(');
                if (node.Operands.Length == 2)
                    Infix(node.Left, Sum, ", ", node.Right, Sum);
                else
                    Write(node.Left, Sum);
                text.Append(')');
                break;
        }
    }

    private void Infix(Node left, int leftPlace, string symbol, Node right, int rightPlace)
    {
        Write(left, leftPlace);
        text.Append(symbol);
        Write(right, rightPlace);
    }
}
