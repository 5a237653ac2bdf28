namespace Costate.Formulas;

/// <summary>
/// The rules by which a text is read. A problem stored in a policy keeps the edition that it was solved under, and so its
/// meaning.
/// </summary>
internal enum Edition
{
    /// <summary>
    /// Version 0.1. A function hid a declared name, "np." was dropped, 2^x² was (2^x)², a line of a matrix went on after a comma
    /// or before a spaced sign, and samples were in the order of the states unless their headings named all of these exactly.
    /// </summary>
    First = 1,

    Current,
}
