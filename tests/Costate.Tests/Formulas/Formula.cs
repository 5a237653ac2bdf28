using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Tests.Formulas;

/// <summary>Reads lone formulas of a state x of two entries, with k = 3, θ = 0.5 and A = [1 2; 3 4].</summary>
internal static class Formula
{
    public static NodeMatrix Read(string text)
    {
        var scope = new Scope();
        Declare("x", NodeMatrix.Column(Node.Variables(Role.State, 2)));
        Declare("k", NodeMatrix.Scalar(3));
        Declare("θ", NodeMatrix.Scalar(0.5));
        Declare("mass", NodeMatrix.Scalar(2));
        Declare("A", new NodeMatrix(new Matrix(2, 2, [1, 2, 3, 4])));
        var formula = new FormulaText(text, offset => new SourceLocation("formula", 1, offset + 1));
        return scope.Evaluate(formula, new Context("the formula", Role.Time | Role.State));

        void Declare(string name, NodeMatrix value) =>
            scope.Resolve(scope.Declare(new Symbol(name, SymbolKind.Definition, null, [], () => value)));
    }

    /// <summary>The value at t = 2 and x = (5, 7), with rows parted by "; ".</summary>
    public static string Show(string text)
    {
        var value = Read(text);
        double[] numbers = new Interpreter(value.Entries).Evaluate(new Point(2, [5, 7]));
        return string.Join("; ", numbers.Chunk(value.Width).Select(row => string.Join(' ', row.Select(Printer.Number))));
    }
}
