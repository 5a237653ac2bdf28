using Costate.Formulas;
using Costate.Numerics;
using Costate.Regression;

namespace Costate.Reversal;

/// <summary>
/// Föllmer's drift over a finite step, from a mixture of Gaussians fitted to the pairs (X_k, X_{k+1}). One component gives
/// the paper's Gaussian drift. Only the mixtures are kept, so memory does not grow with particles × steps.
/// </summary>
internal sealed class MixtureReversal(Cloud cloud, int stateCount, int steps, int components, RandomStream random) : IReversal
{
    private readonly PairGaussian[][] mixtures = new PairGaussian[steps][];
    private readonly Node[] logWeights = Node.Variables(Role.Auxiliary, components);
    private readonly Node uniform = Node.Variable(Role.Auxiliary, components);
    private double[] origin = [];

    /// <summary>From log densities to the probabilities of the components.</summary>
    private Kernel Posterior => field ??= new Kernel(Softmax(), logWeights);

    /// <summary>From log densities and a uniform draw to 1 for the chosen component and 0 for the others.</summary>
    private Kernel Choice => field ??= new Kernel(OneHot(), logWeights, [uniform]);

    public void Record(int k, ParticleArray earlier, ParticleArray later)
    {
        if (k == 0)
        {
            var sample = cloud.Gather(later, stateCount, components == 1 ? 1 : Block.Size);
            origin = [.. Enumerable.Range(0, 2 * stateCount).Select(i => sample[i % stateCount, 0])];
            mixtures[0] = components == 1 ? [] : Seeds(sample);
        }
        // Two rounds of expectation–maximisation, the first warm-started by the neighbouring time's view of X_k.
        mixtures[k] = k == 0 ? Fit(earlier, later, mixtures[0], later) : Fit(earlier, later, mixtures[k - 1], earlier);
        if (components > 1)
            mixtures[k] = Fit(earlier, later, mixtures[k], later);
    }

    public void Start(Rows x, Block block)
    {
        var logShares = block.Borrow(components).Fill([.. mixtures[^1].Select(component => Math.Log(component.Weight))]);
        var normals = random.Normals(block.Borrow(stateCount), block, steps);
        Blend(x, logShares, steps, block, (c, draw) => mixtures[^1][c].DrawLater(draw, normals));
    }

    public void StepBack(int k, Rows x, Block block)
    {
        using var scope = block.Scope();
        var later = block.Borrow(stateCount).CopyFrom(x);
        var normals = random.Normals(block.Borrow(stateCount), block, k);
        if (components == 1)
            mixtures[k][0].DrawEarlier(x, later, normals, block);
        else
            Blend(x, LogDensities(mixtures[k], later, block), k, block, (c, draw) =>
                mixtures[k][c].DrawEarlier(draw, later, normals, block));
    }

    /// <summary>Gives each particle the draw of one component, chosen with the given log odds.</summary>
    private void Blend(Rows x, Rows logOdds, int step, Block block, Func<int, Rows, Rows> drawFrom)
    {
        var uniforms = random.Branch(0).Uniforms(block.Borrow(1), block, step);
        var chosen = Choice.Run(block, default, block.Borrow(components), logOdds, uniforms);
        var draw = block.Borrow(stateCount);
        x.Clear();
        for (int c = 0; c < components; c++)
            Elementwise.MultiplyAdd(x, drawFrom(c, draw), chosen.Slice(c, 1));
    }

    /// <summary>Fits the pairs, shared among the components as the guide's marginals share out the judged states.</summary>
    private PairGaussian[] Fit(ParticleArray earlier, ParticleArray later, PairGaussian[] guide, ParticleArray judged)
    {
        int each = Moments.SumCount(2 * stateCount);
        var sums = cloud.Sum(components * each, (block, share) =>
        {
            var pair = block.Borrow(2 * stateCount);
            pair[..stateCount].CopyFrom(later[block]);
            pair[stateCount..].CopyFrom(earlier[block]);
            var augmented = Moments.Augment(pair, origin, block);
            if (components == 1)
            {
                Dense.AddGram(share, augmented, augmented);
                return;
            }
            var weights = Posterior.Run(block, default, block.Borrow(components), LogDensities(guide, judged[block], block));
            var weighted = block.Borrow(augmented.Height);
            for (int c = 0; c < components; c++)
            {
                Elementwise.Multiply(weighted, augmented, weights.Slice(c, 1));
                Dense.AddGram(share[(c * each)..], weighted, augmented);
            }
        });
        return FromSums(new Matrix(components, each, sums));
    }

    private PairGaussian[] FromSums(Matrix sums)
    {
        var total = new double[sums.Width];
        for (int c = 0; c < components; c++)
            Matrix.AddScaled(total, 1, sums.Row(c));
        var mixture = new PairGaussian[components];
        for (int c = 0; c < components; c++)
        {
            // One particle's worth of the whole cloud keeps a deserted component defined, and leaves the
            // overall moments as they are.
            Matrix.AddScaled(sums.Row(c), 1 / total[0], total);
            mixture[c] = new PairGaussian(Moments.FromSums(sums.Row(c), origin));
        }
        origin = Moments.FromSums(total, origin).Mean;
        return mixture;
    }

    /// <summary>Narrow Gaussians at the k-means centres of a sample.</summary>
    private PairGaussian[] Seeds(Matrix sample)
    {
        var cloudShape = Moments.Of(sample);
        var factor = new Cholesky(cloudShape.Covariance);
        var centres = KMeans.Find(factor.Whitening() * sample, components, null) * factor.Lower.Transpose();
        var covariance = new Matrix(2 * stateCount, 2 * stateCount).Paste(0, 0, 0.1 * cloudShape.Covariance);
        return [.. Enumerable.Range(0, components).Select(c =>
            new PairGaussian(new([.. centres.Row(c), .. centres.Row(c)], covariance, 1)))];
    }

    private Rows LogDensities(PairGaussian[] mixture, Rows later, Block block)
    {
        var densities = block.Borrow(components);
        for (int c = 0; c < components; c++)
            mixture[c].LogDensity(densities.Slice(c, 1), later, block);
        return densities;
    }

    private Node[] Softmax()
    {
        var largest = logWeights.Aggregate(Node.Max);
        var odds = Array.ConvertAll(logWeights, weight => Node.Apply(Op.Exp, Node.Max(weight - largest, -50)));
        var scale = 1 / Node.Sum(odds);
        return Array.ConvertAll(odds, odd => odd * scale);
    }

    private Node[] OneHot()
    {
        var shares = Softmax();
        Node Reaches(int c) => c == 0 ? 1 : c == components ? 0 : Node.Gate(uniform - Node.Sum(shares.AsSpan(0, c)), 1);
        return [.. Enumerable.Range(0, components).Select(c => Reaches(c) - Reaches(c + 1))];
    }
}
