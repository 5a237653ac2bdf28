using System.Runtime.CompilerServices;

namespace Costate.Numerics;

/// <summary>
/// Philox4x32-10 of Salmon, Moraes, Dror and Shaw (SC11): a keyed bijection of a 128-bit counter. Each 32-bit word sits
/// in the low half of a lane; the high halves hold leftovers that the multiplication ignores.
/// </summary>
internal static class Philox
{
    [MethodImpl(Simd.Inline)]
    public static void Scramble<TLanes>(ref TLanes c0, ref TLanes c1, ref TLanes c2, ref TLanes c3, ulong key)
        where TLanes : struct, ILanes<TLanes>
    {
        TLanes multiplier0 = TLanes.Word(0xD2511F53), multiplier1 = TLanes.Word(0xCD9E8D57);
        TLanes key0 = TLanes.Word(key), key1 = TLanes.Word(key >> 32);
        for (int round = 0; round < 10; round++)
        {
            TLanes product0 = TLanes.MultiplyLow(c0, multiplier0), product1 = TLanes.MultiplyLow(c2, multiplier1);
            (c0, c1, c2, c3) = ((product1 >>> 32) ^ c1 ^ key0, product1, (product0 >>> 32) ^ c3 ^ key1, product0);
            (key0, key1) = (TLanes.AddWords(key0, TLanes.Word(0x9E3779B9)), TLanes.AddWords(key1, TLanes.Word(0xBB67AE85)));
        }
    }
}
