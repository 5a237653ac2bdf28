using BenchmarkDotNet.Attributes;
using Costate.Numerics;
using Costate.Policies;
using Costate.Solvers;

namespace Costate.Benchmarks;

/// <summary>
/// The hot loops, on the obstacle example with a radial basis. An operation is one particle, unless it says not.
/// </summary>
public class Kernels
{
    private const int GramFeatures = 60, Width = 64;

    private readonly Block block = new();
    private readonly RandomStream random = new(1, Purpose.Fitting);
    private readonly Rows x = new(2), u = new(2), residual = new(2), features = new(GramFeatures);
    private readonly double[] gram = new double[GramFeatures * GramFeatures], point = [0.1, 0.4], control = new double[2];
    private readonly FloatMatrix inputs = new(Width, Width), weights = new(Width, Width), outputs = new(Width, Width);
    private readonly Policy affine, radial;
    private readonly Plant plant;
    private readonly Backup backup;
    private readonly FittedSlice slice;
    private readonly StateFunction adjoint;
    private readonly TimeStep interval;

    public Kernels()
    {
        using var reader = new StreamReader(typeof(Kernels).Assembly.GetManifestResourceStream("obstacle.toml")!);
        var problem = Problem.Parse(reader.ReadToEnd());
        affine = Solver.Solve(problem, new() { Basis = BasisKind.Affine }).Policy;
        radial = Solver.Solve(problem, new() { Basis = BasisKind.Radial }).Policy;
        (plant, slice, interval) =
            (new Plant(new HeldStep(new MidpointRule(problem))), (FittedSlice)radial.Slices[50], radial.Grid[50]);
        backup = new Backup(plant, Expectation.Opposite, random);
        adjoint = (y, at, scratch) => slice.Evaluate(default, y, at, scratch);
        random.Normals(x, block, 0, 0.5);
        random.Normals(features, block, 1);
    }

    private Block Fresh => block.MoveTo(0, Block.Size);

    /// <summary>An operation is one multiply-add of doubles.</summary>
    [Benchmark(OperationsPerInvoke = PeakLoop.MultiplyAdds)]
    public unsafe void Peak()
    {
        fixed (double* result = control)
            Simd.Run(new PeakLoop(result));
    }

    /// <summary>An operation is one multiply-add in the lower triangle.</summary>
    [Benchmark(OperationsPerInvoke = Block.Size * GramFeatures * (GramFeatures + 1) / 2)]
    public void Gram() => Dense.AddGram(gram, features, features);

    /// <summary>An operation is one multiply-add of floats, in a layer of a network for as many samples as it is wide.</summary>
    [Benchmark(OperationsPerInvoke = Width * Width * Width)]
    public void Layer() => FloatProducts.Multiply(outputs, inputs, weights);

    /// <summary>An operation is one normal number.</summary>
    [Benchmark(OperationsPerInvoke = 8 * Block.Size)]
    public void Normals() => random.Normals(Fresh.Borrow(8), block, 0);

    [Benchmark(OperationsPerInvoke = Block.Size)]
    public void Features() => slice.Basis.Evaluate(Fresh.Borrow(slice.Basis.Count), x, block);

    /// <summary>The policy, the noise and the plant.</summary>
    [Benchmark(OperationsPerInvoke = Block.Size)]
    public void ForwardStep()
    {
        slice.Evaluate(u, default, x, Fresh);
        plant.Step.Advance(interval, x, u, plant.DrawNoise(interval, random, block), block);
    }

    /// <summary>The gradient of Q, by two points of the noise.</summary>
    [Benchmark(OperationsPerInvoke = Block.Size)]
    public void BackwardStep() =>
        backup.Gradient(new(interval, adjoint, x, residual, backup.DrawIncrement(interval, Fresh)), u, block);

    /// <summary>An operation is one call of the public method.</summary>
    [Benchmark]
    public void AffinePolicy() => affine.Control(1.013, point, control);

    /// <summary>An operation is one call of the public method.</summary>
    [Benchmark]
    public void RadialPolicy() => radial.Control(1.013, point, control);
}
