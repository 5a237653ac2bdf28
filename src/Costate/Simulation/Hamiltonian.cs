using System.Runtime.CompilerServices;
using Costate.Formulas;

namespace Costate.Simulation;

/// <summary>
/// The kernels of H = ℓ + yᵀa. Where the control moves the noise, its value has the further term ½ tr(σᵀPσ) with P = ∇φ,
/// as in the Hamilton–Jacobi–Bellman equation: without it H would often be linear in u, and have no minimum.
/// </summary>
internal sealed class Hamiltonian
{
    /// <summary>P has n² entries for each particle.</summary>
    private const int MostStatesWithControlledNoise = 32;

    private static readonly ConditionalWeakTable<Problem, Hamiltonian> Compiled = [];

    private readonly Problem problem;

    private Hamiltonian(Problem problem)
    {
        this.problem = problem;
        int n = problem.StateCount;
        Node[] x = problem.X, u = problem.U, y = Node.Variables(Role.Adjoint, n);
        Node[] curvature = Node.Variables(Role.Auxiliary, problem.Structure.HasControlledNoise ? n * n : 0);
        Node plain = problem.Running + Node.Dot(y, problem.Drift), whole = plain + Diffusion(problem, curvature);
        Node[] slopes = Derivatives.Gradient(plain, [.. x, .. u]), controlSlopes = Derivatives.Gradient(whole, u);
        Slopes = new Kernel(slopes, x, u, y);
        Value = new Kernel([whole, .. controlSlopes], x, u, y, curvature);
        Terminal = new Kernel(Derivatives.Gradient(problem.Terminal, x), x);
        Shock = problem.NoiseCount == 0 ? null : new Kernel(problem.Noise, x, u, problem.W);
        ShockSlopes = problem.Structure.HasAdditiveNoise
            ? null
            : new Kernel(Derivatives.Pullback(problem.Noise, y, [.. x, .. u]), x, u, y, problem.W);
        CurvatureHeight = curvature.Length;
        CouplesControls = u.Length > 1 && Enumerable.Range(0, u.Length).Any(j =>
            new Tape(controlSlopes[j]).Nodes.Any(node => node is { Op: Op.Variable, Uses: Role.Control } && node.Index != j));
        ValueWork = Work.Of([whole, .. controlSlopes]);
    }

    /// <summary>(x, u, y) → (H_x, H_u), without the term in P.</summary>
    public Kernel Slopes { get; }

    /// <summary>(x, u, y, P) → (H, H_u).</summary>
    public Kernel Value { get; }

    /// <summary>x → ∇ℓ_f.</summary>
    public Kernel Terminal { get; }

    /// <summary>(x, u, ΔW) → σ ΔW. Null without noise.</summary>
    public Kernel? Shock { get; }

    /// <summary>(x, u, y, ΔW) → the gradient of yᵀσ ΔW in (x, u). Null if the noise is additive.</summary>
    public Kernel? ShockSlopes { get; }

    /// <summary>
    /// (x, u, ∂u/∂x, r) → (I − ½ dt Jᵀ)⁻¹ r, with J the Jacobian of the closed loop: an implicit step of the adjoint.
    /// </summary>
    public Kernel Resolvent => field ??= CompileResolvent();

    /// <summary>The rows of P that <see cref="Value"/> takes: all, or none.</summary>
    public int CurvatureHeight { get; }

    /// <summary>False if H is a sum of functions of one control each.</summary>
    public bool CouplesControls { get; }

    /// <summary>The <see cref="Work"/> of <see cref="Value"/>.</summary>
    public double ValueWork { get; }

    /// <summary>The Hamiltonian of a problem, or null if P is needed and too large.</summary>
    public static Hamiltonian? Of(Problem problem) =>
        problem.Structure.HasControlledNoise && problem.StateCount > MostStatesWithControlledNoise
            ? null
            : Compiled.GetValue(problem, static problem => new Hamiltonian(problem));

    private Kernel CompileResolvent()
    {
        int n = problem.StateCount;
        Node[] right = Node.Variables(Role.Adjoint, n), slopes = Node.Variables(Role.Auxiliary, n * problem.ControlCount);
        var rows = ShiftedJacobian.Rows(problem.Drift, problem, slopes);
        Node[][] transpose = [.. Enumerable.Range(0, n).Select(j => Array.ConvertAll(rows, row => row[j]))];
        return new Kernel(new ShiftedJacobian(transpose, 0.5 * Node.TimeStep).Solve(right), problem.X, problem.U, slopes, right);
    }

    /// <summary>½ Σ σ_jᵀ P σ_j over the columns of σ that depend on the control.</summary>
    private static Node Diffusion(Problem problem, Node[] curvature)
    {
        int n = problem.StateCount;
        var sum = Node.Zero;
        for (int j = 0; j < problem.NoiseCount && curvature.Length > 0; j++)
        {
            var column =
                Tape.Substitute(problem.Noise, problem.W, [.. problem.W.Select(w => w.Index == j ? Node.One : Node.Zero)]);
            if (Array.Exists(column, entry => entry.DependsOn(Role.Control)))
                sum += Node.Dot(column, [.. curvature.Chunk(n).Select(row => Node.Dot(row, column))]);
        }
        return 0.5 * sum;
    }
}
