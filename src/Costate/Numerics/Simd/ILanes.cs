namespace Costate.Numerics;

/// <summary>
/// One hardware vector of doubles, a particle to a lane. Kernels are written once against this, for every width.
/// </summary>
internal unsafe interface ILanes<TSelf> where TSelf : struct, ILanes<TSelf>
{
    static abstract int Count { get; }

    static abstract implicit operator TSelf(double value);

    static abstract TSelf operator +(TSelf a, TSelf b);

    static abstract TSelf operator -(TSelf a, TSelf b);

    static abstract TSelf operator *(TSelf a, TSelf b);

    static abstract TSelf operator /(TSelf a, TSelf b);

    static abstract TSelf Load(double* source);

    static abstract void Store(double* target, TSelf a);

    /// <summary>a b + c, fused where the hardware can.</summary>
    static abstract TSelf Fma(TSelf a, TSelf b, TSelf c);

    /// <summary>The smaller value; either one if the other is NaN.</summary>
    static abstract TSelf Min(TSelf a, TSelf b);

    /// <summary>The larger value; either one if the other is NaN.</summary>
    static abstract TSelf Max(TSelf a, TSelf b);

    static abstract TSelf Sqrt(TSelf a);

    static abstract TSelf Round(TSelf a);

    static abstract double Sum(TSelf a);

    /// <summary>All bits set where a &lt; b, else none.</summary>
    static abstract TSelf Less(TSelf a, TSelf b);

    // The rest treat each lane as a 64-bit word.
    static abstract TSelf operator &(TSelf a, TSelf b);

    static abstract TSelf operator ^(TSelf a, TSelf b);

    static abstract TSelf operator <<(TSelf a, int bits);

    static abstract TSelf operator >>>(TSelf a, int bits);

    static abstract TSelf Word(ulong bits);

    static abstract TSelf AddWords(TSelf a, TSelf b);

    /// <summary>The 64-bit product of the low 32 bits of a and of b.</summary>
    static abstract TSelf MultiplyLow(TSelf a, TSelf b);
}

/// <summary>A loop over particles that can run at any vector width.</summary>
internal interface ILaneLoop
{
    void Run<TLanes>() where TLanes : struct, ILanes<TLanes>;
}
