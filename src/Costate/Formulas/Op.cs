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

    /// <summary>ln(eᵃ + eᵇ).</summary>
    LogAddExp,

    // Conditions are 1 where they hold and 0 elsewhere. A comparison with NaN does not hold.
    Less,
    AtMost,
    Equal,
    And,
    Or,

    Negate,
    Not,
    Floor,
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
    Log1p,
    Expm1,
    Erf,
    Erfc,

    /// <summary>A large constant matrix times the vector of the operands. Only <see cref="Entry"/> nodes read it.</summary>
    Product,

    /// <summary>One entry of a <see cref="Product"/>.</summary>
    Entry,

    /// <summary>
    /// A list of numbers, with no operands. It stands only first in <see cref="Locate"/> and <see cref="Lookup"/>.
    /// </summary>
    Table,

    /// <summary>The interval of an increasing table that holds the second operand; see <see cref="Tables.Locate"/>.</summary>
    Locate,

    /// <summary>The entry of a table at the second operand, counted from 0.</summary>
    Lookup,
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
