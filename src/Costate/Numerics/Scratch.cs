using System.Buffers;

namespace Costate.Numerics;

/// <summary>
/// Working space for one call that makes no garbage: on the caller's stack if it is short, otherwise from a pool.
/// </summary>
internal readonly ref struct Scratch
{
    private readonly double[]? rented;

    /// <param name="length">The numbers needed.</param>
    /// <param name="stack">The result of <c>stackalloc double[Scratch.OnStack(length)]</c>.</param>
    public Scratch(int length, Span<double> stack)
    {
        rented = stack.Length < length ? ArrayPool<double>.Shared.Rent(length) : null;
        Span = rented is null ? stack : rented.AsSpan(0, length);
    }

    public Span<double> Span { get; }

    public static int OnStack(int length) => length <= 2048 ? length : 0;

    public void Dispose()
    {
        if (rented is not null)
            ArrayPool<double>.Shared.Return(rented);
    }
}
