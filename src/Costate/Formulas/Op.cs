namespace Costate.Formulas;

/// <summary>What a <see cref="Node"/> computes from its operands.</summary>
internal enum Op
{
    Constant,
    Variable,

    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Atan2,
    Min,
    Max,

    /// <summary>The second operand where the first is positive, else exactly 0, even if the second is not finite.</summary>
    Gate,

    Negate,
    Abs,
    Sign,
    Sqrt,
    Exp,
    Log,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,

    /// <summary>A large constant matrix times the vector of the operands. Only <see cref="Entry"/> nodes read it.</summary>
    Product,

    /// <summary>One entry of a <see cref="Product"/>.</summary>
    Entry,
}

/// <summary>The vector that a variable belongs to. As flags, the vectors that a formula depends on.</summary>
[Flags]
internal enum Role
{
    None = 0,
    Time = 1,
    TimeStep = 2,
    State = 4,
    Control = 8,
    Noise = 16,
    Adjoint = 32,

    /// <summary>Any other value that differs between particles.</summary>
    Auxiliary = 64,

    /// <summary>Any other value that all particles share and that changes between calls.</summary>
    Coefficient = 128,
}
