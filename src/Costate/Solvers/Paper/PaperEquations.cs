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

    public PaperEquations(Problem problem, int steps)
    {
        (this.problem, n, TimeStep) = (problem, problem.StateCount, problem.Horizon / steps);
        isFused = n <= MostFusedStates;
        Node[] d = problem.X, u = problem.U, y = Node.Variables(Role.Adjoint, n), old = Auxiliary(0), shock = Auxiliary(1);
        Node[] centre = Node.Variables(Role.Coefficient, n, 1), nextCentre = Node.Variables(Role.Coefficient, n, 1 + n);
        Node eta = Node.Variable(Role.Coefficient, 0), dt = TimeStep;
        var hamiltonian = problem.Running + Node.Dot(y, problem.Drift);
        Node[] hx = Derivatives.Gradient(hamiltonian, d), hu = Derivatives.Gradient(hamiltonian, u);

        // U ← U − η H_u along the last iteration's path, then X ← X + a dt + σ ΔW on both that path and the new one.
        var oldAdjoint = isFused ? Map(0, Node.One, old) : y;
        var improved = Add(u, -eta, At(hu, old, u, oldAdjoint));
        var running = At([problem.Running], d, improved, y);
        forward = new Kernel(
            [.. Move(d, dt, improved, 1, shock), .. running, .. Move(old, dt, u, 1, shock), .. improved],
            d, old, u, shock, isFused ? [] : y);

        // With s = b dt + σ ΔW: X ← X − a dt − s, Y ← Y + H_x dt − G₁ s, U ← U − η H_u.
        var s = isFused ? Add(shock, 1, Map(1, Node.One, d)) : shock;
        var response = isFused ? Map(0, Node.Zero, s) : Auxiliary(2);
        backward = new Kernel(
            [.. Move(d, -dt, u, -1, s), .. Add(Add(y, dt, At(hx, d, u, y)), -1, response), .. Add(u, -eta, At(hu, d, u, y))],
            d, y, u, shock, isFused ? [] : response);

        Node[] At(Node[] formulas, Node[] deviation, Node[] control, Node[] adjoint) =>
            Tape.Substitute(formulas, [.. d, .. u, .. y], [.. Add(deviation, 1, centre), .. control, .. adjoint]);

        Node[] Move(Node[] deviation, Node span, Node[] control, double sign, Node[] push) =>
            Add(Add(Add(deviation, 1, Add(centre, -1, nextCentre)), span, At(problem.Drift, deviation, control, y)), sign, push);
    }

    public double TimeStep { get; }

    /// <summary>
    /// The length of the coefficients: η, this centre and the next, and if they are fused the adjoint and the drift.
    /// </summary>
    public int CoefficientCount => 1 + 2 * n + (isFused ? 2 * n * (n + 1) : 0);

    /// <summary>Lays out what all particles share in one step.</summary>
    public void Pack(
        Span<double> coefficients, double stepSize, double[] centre, double[] nextCentre, Matrix adjoint, Matrix? follmer)
    {
        coefficients[0] = stepSize;
        centre.CopyTo(coefficients[1..]);
        nextCentre.CopyTo(coefficients[(1 + n)..]);
        if (!isFused)
            return;
        adjoint.Data.CopyTo(coefficients[(1 + 2 * n)..]);
        follmer?.Data.CopyTo(coefficients[(1 + 2 * n + adjoint.Data.Length)..]);
    }

    /// <summary>
    /// From time k to k + 1. Particles are the rows (1, d, ℓ, the last iteration's d, the control that was used).
    /// </summary>
    [MethodImpl(Simd.Inline)]
    public void Forward(
        int k, ReadOnlySpan<double> coefficients, Matrix adjoint, Rows next, Rows now, Rows u, Rows shock, Block block)
    {
        Rows old = now.Slice(2 + n, n), y = block.Borrow(isFused ? 0 : n);
        if (!isFused)
            Apply(y, adjoint, 1, old, block);
        forward.Run(block, Shared(k, coefficients), next.Slice(1, next.Height - 1), now.Slice(1, n), old, u, shock, y);
    }

    /// <summary>From time k to k − 1. Particles are the rows (1, d, Y, the improved control).</summary>
    [MethodImpl(Simd.Inline)]
    public void Backward(
        int k, ReadOnlySpan<double> coefficients, Matrix adjoint, Matrix follmer,
        Rows next, Rows now, Rows u, Rows shock, Block block)
    {
        var response = block.Borrow(isFused ? 0 : n);
        if (!isFused)
        {
            shock = Dense.Multiply(block.Borrow(n), follmer, now.Slice(0, 1 + n)).Add(1, shock);
            Apply(response, adjoint, 0, shock, block);
        }
        Rows d = now.Slice(1, n), y = now.Slice(1 + n, n);
        backward.Run(block, Shared(k, coefficients), next.Slice(1, next.Height - 1), d, y, u, shock, response);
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

    private Point Shared(int k, ReadOnlySpan<double> coefficients) =>
        new(Math.Min(problem.Horizon, k * TimeStep)) { Coefficients = coefficients };

    private Node[] Auxiliary(int index) => Node.Variables(Role.Auxiliary, n, index * n);

    /// <summary>The first or the second map among the coefficients, applied to (constant, x).</summary>
    private Node[] Map(int index, Node constant, Node[] x) => [.. Enumerable.Range(index * n, n)
        .Select(row => Node.Dot(Node.Variables(Role.Coefficient, n + 1, 1 + 2 * n + row * (n + 1)), [constant, .. x]))];
}
