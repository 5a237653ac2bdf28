using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>
/// The paper's Euler–Maruyama steps and gradient steps, compiled. A state is held as its deviation d = X − m from a centre that
/// moves with the particles. Föllmer's drift b dt and the adjoint are affine maps of it, matrices that act on (1, d).
/// </summary>
internal sealed class PaperEquations
{
    /// <summary>Up to this many states the maps are applied within the kernels; beyond, matrix products are faster.</summary>
    private const int MostFusedStates = 6;

    private readonly Problem problem;
    private readonly int n;
    private readonly bool isFused;
    private readonly Kernel forward;
    private readonly Kernel backward;
    private readonly double[] coefficients;

    public PaperEquations(Problem problem, int steps)
    {
        (this.problem, n, TimeStep) = (problem, problem.StateCount, problem.Horizon / steps);
        isFused = n <= MostFusedStates;
        coefficients = new double[1 + 2 * n + (isFused ? 2 * n * (n + 1) : 0)];
        Node[] d = problem.X, u = problem.U, y = Node.Variables(Role.Adjoint, n), old = Auxiliary(0), shock = Auxiliary(1);
        Node[] centre = Node.Variables(Role.Coefficient, n, 1), nextCentre = Node.Variables(Role.Coefficient, n, 1 + n);
        Node eta = Node.Variable(Role.Coefficient, 0), dt = TimeStep;
        var hamiltonian = problem.Running + Node.Dot(y, problem.Drift);
        Node[] hx = Derivatives.Gradient(hamiltonian, d), hu = Derivatives.Gradient(hamiltonian, u);

        // U ← U − η H_u along the last iteration's path, then X ← X + a dt + σ ΔW on both that path and the new one.
        var oldAdjoint = isFused ? Map(0, Node.One, old) : y;
        var improved = Add(u, -eta, At(hu, old, u, oldAdjoint));
        forward = new Kernel(Simd.Width, At([problem.Running], d, improved, y),
        [
            new(d) { Becomes = Move(d, dt, improved, 1, shock) },
            new(old) { Becomes = Move(old, dt, u, 1, shock) },
            new(u) { Becomes = improved, Direction = 1 },
            new(shock) { Direction = 1 },
            new Input(isFused ? [] : y),
        ]);

        // With s = b dt + σ ΔW: X ← X − a dt − s, Y ← Y + H_x dt − G₁ s, U ← U − η H_u.
        var s = isFused ? Add(shock, 1, Map(1, Node.One, d)) : shock;
        var response = isFused ? Map(0, Node.Zero, s) : Auxiliary(2);
        backward = new Kernel(Simd.Width, [],
        [
            new(d) { Becomes = Move(d, -dt, u, -1, s) },
            new(y) { Becomes = Add(Add(y, dt, At(hx, d, u, y)), -1, response) },
            new(u) { Becomes = Add(u, -eta, At(hu, d, u, y)), Direction = -1 },
            new(shock) { Direction = -1 },
            new Input(isFused ? [] : response),
        ]);

        Node[] At(Node[] formulas, Node[] deviation, Node[] control, Node[] adjoint) =>
            Tape.Substitute(formulas, [.. d, .. u, .. y], [.. Add(deviation, 1, centre), .. control, .. adjoint]);

        Node[] Move(Node[] deviation, Node span, Node[] control, double sign, Node[] push) =>
            Add(Add(Add(deviation, 1, Add(centre, -1, nextCentre)), span, At(problem.Drift, deviation, control, y)), sign, push);
    }

    public double TimeStep { get; }

    /// <summary>How many numbers all particles share in a step forward.</summary>
    public int ForwardCount => forward.SharedCount;

    /// <summary>How many they share in a step back.</summary>
    public int BackwardCount => backward.SharedCount;

    /// <summary>Works out what all particles share in the step from time k to k + 1.</summary>
    public void ShareForward(Span<double> shared, int k, double stepSize, double[][] centres, Matrix adjoint) =>
        Share(forward, shared, k, stepSize, centres[k], centres[k + 1], adjoint.Data);

    /// <summary>Works out what all particles share in the step from time k to k − 1.</summary>
    public void ShareBackward(Span<double> shared, int k, double stepSize, ForwardLaw law, Matrix adjoint) =>
        Share(backward, shared, k, stepSize, law.Means[k], law.Means[k - 1], adjoint.Data, law.Follmer[k].Data);

    /// <summary>Moves the rows (1, d, ℓ, the last iteration's d) a step forward, and improves the control of the step.</summary>
    [MethodImpl(Simd.Inline)]
    public void Forward(ReadOnlySpan<double> shared, Matrix adjoint, Rows particles, Rows u, Rows shock, Block block)
    {
        Rows old = particles.Slice(2 + n, n), y = block.Borrow(isFused ? 0 : n);
        if (!isFused)
            Apply(y, adjoint, 1, old, block);
        forward.RunShared(block, shared, particles.Slice(1 + n, 1), particles.Slice(1, n), old, u, shock, y);
    }

    /// <summary>Moves the rows (1, d, Y) a step back, and improves the control that they leave.</summary>
    [MethodImpl(Simd.Inline)]
    public void Backward(
        ReadOnlySpan<double> shared, Matrix adjoint, Matrix follmer, Rows particles, Rows u, Rows shock, Block block)
    {
        var response = block.Borrow(isFused ? 0 : n);
        if (!isFused)
        {
            shock = Dense.Multiply(block.Borrow(n), follmer, particles.Slice(0, 1 + n)).Add(1, shock);
            Apply(response, adjoint, 0, shock, block);
        }
        Rows noOutput = particles.Slice(0, 0), d = particles.Slice(1, n), y = particles.Slice(1 + n, n);
        backward.RunShared(block, shared, noOutput, d, y, u, shock, response);
    }

    private static Node[] Add(Node[] a, Node factor, Node[] b) => [.. a.Zip(b, (p, q) => p + factor * q)];

    /// <summary>target = map · (constant, x).</summary>
    private static void Apply(Rows target, Matrix map, double constant, Rows x, Block block)
    {
        var augmented = block.Borrow(1 + x.Height);
        Elementwise.Fill(augmented[..1], constant);
        augmented[1..].CopyFrom(x);
        Dense.Multiply(target, map, augmented);
    }

    /// <summary>The coefficients are η, this centre and the next, and if they are fused the adjoint and the drift.</summary>
    private void Share(
        Kernel kernel, Span<double> shared, int k, double stepSize, double[] centre, double[] nextCentre,
        double[] adjoint, double[]? follmer = null)
    {
        coefficients[0] = stepSize;
        centre.CopyTo(coefficients.AsSpan(1));
        nextCentre.CopyTo(coefficients.AsSpan(1 + n));
        if (isFused)
        {
            adjoint.CopyTo(coefficients.AsSpan(1 + 2 * n));
            follmer.CopyTo(coefficients.AsSpan(1 + 2 * n + adjoint.Length));
        }
        kernel.Share(new Point(Math.Min(problem.Horizon, k * TimeStep)) { Coefficients = coefficients }, shared);
    }

    private Node[] Auxiliary(int index) => Node.Variables(Role.Auxiliary, n, index * n);

    /// <summary>The first or the second map among the coefficients, applied to (constant, x).</summary>
    private Node[] Map(int index, Node constant, Node[] x) => [.. Enumerable.Range(index * n, n)
        .Select(row => Node.Dot(Node.Variables(Role.Coefficient, n + 1, 1 + 2 * n + row * (n + 1)), [constant, .. x]))];
}
