using Costate.Numerics;

namespace Costate.Tests.Numerics;

public class RandomTests
{
    /// <summary>The known answers for Philox4x32-10 that its authors publish with Random123: counter, key, result.</summary>
    [Theory]
    [InlineData("00000000 00000000 00000000 00000000 00000000 00000000", "6627e8d5 e169c58d bc57ac4c 9b00dbd8")]
    [InlineData("ffffffff ffffffff ffffffff ffffffff ffffffff ffffffff", "408f276d 41c83b0e a20bc7c6 6d5451fd")]
    [InlineData("243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0", "d16cfe09 94fdcceb 5001e420 24126ea1")]
    public void Philox_gives_its_published_answers(string input, string output)
    {
        uint[] words = Words(input);
        ulong key = (ulong)words[5] << 32 | words[4];
        Assert.Equal(Words(output), Scramble<Lanes128>(words, key));
        Assert.Equal(Words(output), Scramble<Lanes256>(words, key));
        Assert.Equal(Words(output), Scramble<Lanes512>(words, key));

        static uint[] Words(string text) => [.. text.Split(' ').Select(word => Convert.ToUInt32(word, 16))];
    }

    [Fact]
    public void Draws_are_Box_and_Muller_of_the_words_of_their_counter()
    {
        const long Seed = 0x123456789A;
        var block = new Block().MoveTo(3, Block.Size);
        var stream = new RandomStream(Seed, Purpose.Reversal);
        var uniforms = stream.Uniforms(block.Borrow(2), block, 17);
        var normals = stream.Normals(block.Borrow(2), block, 17, scale: 3);
        for (int lane = 0; lane < Block.Size; lane++)
        {
            uint[] counter = [(uint)(block.First + lane / 32 * 32 + lane % 8), 1, 17, (uint)Purpose.Reversal];
            Assert.Equal((Scramble<Lanes128>(counter, Seed)[lane % 32 / 8] + 0.5) / (1L << 32), uniforms[1][lane]);
            double radius = 3 * Math.Sqrt(-2 * Math.Log(uniforms[1][lane & ~8]));
            double angle = 2 * Math.PI * (uniforms[1][lane | 8] - 0.5);
            Assert.Equal(radius * (lane % 16 < 8 ? Math.Cos(angle) : Math.Sin(angle)), normals[1][lane], 1e-8);
        }
    }

    [Fact]
    public void Normals_have_the_moments_and_tails_of_a_Gaussian()
    {
        double[] z = Normals(new RandomStream(1, Purpose.Fitting), step: 0, count: 1 << 20);
        double tolerance = 4 / Math.Sqrt(z.Length);
        Assert.Equal(0, z.Average(), tolerance);
        Assert.Equal(1, z.Average(x => x * x), Math.Sqrt(2) * tolerance);
        Assert.Equal(0, z.Average(x => x * x * x), Math.Sqrt(15) * tolerance);
        Assert.Equal(3, z.Average(x => x * x * x * x), Math.Sqrt(96) * tolerance);
        Assert.Equal(0.0027, z.Average(x => Math.Abs(x) > 3 ? 1.0 : 0), Math.Sqrt(0.0027) * tolerance);
    }

    [Fact]
    public void Seeds_purposes_branches_steps_and_neighbours_are_uncorrelated()
    {
        const int Count = 1 << 15;
        var stream = new RandomStream(1, Purpose.Fitting);
        double[] z = Normals(stream, 0, Count);
        double[][] others =
        [
            Normals(new(2, Purpose.Fitting), 0, Count), Normals(new(1, Purpose.Evaluation), 0, Count),
            Normals(stream.Branch(0), 0, Count), Normals(stream, 1, Count), Normals(stream, -1, Count),
            .. new[] { 1, 8, 16, Block.Size }.Select(lag => z[lag..].Concat(z[..lag]).ToArray()),
        ];
        Assert.All(others, other => Assert.Equal(0, Matrix.Dot(z, other) / Count, 4 / Math.Sqrt(Count)));
    }

    [Fact]
    public void A_particle_draws_the_same_in_a_cloud_of_any_size() =>
        Assert.Equal(Normals(new(5, Purpose.Fitting), 2, 1000)[..261], Normals(new(5, Purpose.Fitting), 2, 261));

    private static double[] Normals(RandomStream stream, int step, int count)
    {
        var values = new double[count];
        using var engine = new Engine(1);
        engine.Cloud(count).ForEach(block => stream.Normals(block.Borrow(1), block, step)[0].CopyTo(values.AsSpan(block.First)));
        return values;
    }

    private static uint[] Scramble<TLanes>(uint[] counter, ulong key) where TLanes : unmanaged, ILanes<TLanes>
    {
        TLanes[] c = [.. counter.Select(word => TLanes.Word(word))];
        Philox.Scramble(ref c[0], ref c[1], ref c[2], ref c[3], key);
        // Every lane had the same counter, so each must have the same result.
        var lanes = System.Runtime.InteropServices.MemoryMarshal.Cast<TLanes, ulong>(c.AsSpan(0, 4)).ToArray();
        return [.. lanes.Chunk(TLanes.Count).Select(word => word.Select(lane => (uint)lane).Distinct().Single())];
    }
}
