using System.Runtime.CompilerServices;
using Costate.Formulas;
using Costate.Numerics;
using Costate.Problems;

namespace Costate.Simulation;

/// <summary>
/// H(u) − min H for each particle, with the minimum taken over the controls within their bounds. Each control is searched by
/// bisection on the sign of its slope, which a kink such as that of |u| does not disturb.
/// </summary>
internal sealed class Regret
{
    private const int MostProbes = 64;
    private const int CoupledRounds = 3;

    /// <summary>The first probe relative to the size of a control, and the last bracket relative to the distance moved.</summary>
    private const double Resolution = 1e-3;

    private readonly Problem problem;
    private readonly Hamiltonian hamiltonian;

    /// <summary>ℓ_u, if H is quadratic in u with a Hessian R that all particles share.</summary>
    private readonly Interpreter? affineSlope;

    /// <summary>R⁻¹ / 2 if it is constant.</summary>
    private readonly Matrix? halfInverse;

    /// <summary>The groups of controls to search, one after another.</summary>
    private readonly (int First, int Count)[] searches;

    public Regret(Problem problem, Hamiltonian hamiltonian)
    {
        (this.problem, this.hamiltonian) = (problem, hamiltonian);
        int m = problem.ControlCount;
        var slope = Derivatives.Gradient(problem.Running, problem.U);
        bool isQuadratic = problem.Structure.IsControlAffine && hamiltonian.CurvatureHeight == 0
            && Degrees.Highest(slope, Role.State | Role.Control) <= 1;
        affineSlope = isQuadratic && (hamiltonian.CouplesControls || !problem.Structure.HasBounds)
            ? new Interpreter(slope)
            : null;
        var first = HalfInverse(0);
        affineSlope = first is null ? null : affineSlope;
        halfInverse = Array.Exists(slope, entry => entry.DependsOn(Role.Time)) ? null : first;
        searches = affineSlope is not null && !problem.Structure.HasBounds ? []
            : hamiltonian.CouplesControls ? [.. Enumerable.Range(0, CoupledRounds * m).Select(j => (j % m, 1))]
            : [(0, m)];
    }

    /// <summary>Whether the result is never too small if H is convex in u. A search that takes turns may stop short.</summary>
    public bool IsThorough => affineSlope is not null || !hamiltonian.CouplesControls;

    /// <summary>The <see cref="Simulation.Work"/> of one call.</summary>
    public double Work => (2 + 20 * searches.Length) * hamiltonian.ValueWork + 60 * searches.Sum(search => search.Count);

    /// <summary>total += weight · regret. With isLocal, a control moves by at most ten times its size in the block.</summary>
    public void Add(Rows total, double weight, in Situation at, bool isLocal, Block block)
    {
        using var scope = block.Scope();
        int m = problem.ControlCount;
        Rows v = block.Borrow(m).CopyFrom(at.Control), values = Evaluate(block.Borrow(1 + m), at, v, block);
        var regret = block.Borrow(1).CopyFrom(values);
        foreach (var (first, count) in searches)
        {
            Search(v, first, count, values, at, isLocal, block);
            Evaluate(values, at, v, block);
        }
        Elementwise.Clamp(regret, regret.Add(-1, values), [0], [double.PositiveInfinity]);
        if (affineSlope is not null)
            AddRemainder(regret, values[1..], v, at.Time, block);
        total.Add(weight, regret);
    }

    private Rows Evaluate(Rows values, in Situation at, Rows v, Block block) =>
        hamiltonian.Value.Run(block, new Point(at.Time), values, at.State, v, at.Adjoint, at.Curvature);

    /// <summary>Moves some controls downhill to their nearest minima, all at once, from the slopes in values.</summary>
    private void Search(Rows v, int first, int count, Rows values, in Situation at, bool isLocal, Block block)
    {
        using var scope = block.Scope();
        var brackets = block.Borrow(Bracket.Height * count);
        for (int i = 0, j = first; i < count; i++, j++)
        {
            double size = Size(at.Control[j], j);
            new Bracket(brackets, i).Open(v.Padded(j), values.Padded(1 + j), size, isLocal, problem.Lower[j], problem.Upper[j]);
        }
        for (int probe = 0, open = 1; probe < MostProbes && open > 0; probe++)
        {
            Evaluate(values, at, v, block);
            open = 0;
            for (int i = 0, j = first; i < count; i++, j++)
                open += new Bracket(brackets, i).Narrow(v.Padded(j), values.Padded(1 + j), isLast: probe == MostProbes - 1);
        }
    }

    private double Size(ReadOnlySpan<double> control, int j) =>
        double.IsFinite(problem.Upper[j] - problem.Lower[j]) ? problem.Upper[j] - problem.Lower[j]
        : Math.Sqrt(Matrix.Dot(control, control) / control.Length) is > 0 and var size ? size : 1;

    /// <summary>
    /// By duality a quadratic falls by at most ½ eᵀR⁻¹e below its value at v, where e is its gradient without the entries that
    /// press against a bound. With no bounds that is exact.
    /// </summary>
    private void AddRemainder(Rows regret, Rows slopes, Rows v, double t, Block block)
    {
        for (int j = 0; j < v.Height && problem.Structure.HasBounds; j++)
        {
            Span<double> e = slopes[j], value = v[j];
            for (int lane = 0; lane < e.Length; lane++)
                e[lane] = value[lane] == (e[lane] > 0 ? problem.Lower[j] : problem.Upper[j]) ? 0 : e[lane];
        }
        if ((halfInverse ?? HalfInverse(t)) is { } matrix)
            Elementwise.AddDot(regret, slopes, Dense.Multiply(block.Borrow(v.Height), matrix, slopes));
        else
            Elementwise.Fill(regret, double.PositiveInfinity);
    }

    private Matrix? HalfInverse(double t)
    {
        if (affineSlope is null)
            return null;
        int m = problem.ControlCount;
        Matrix units = Matrix.Identity(m), hessian = new(m, m);
        double[] offset = affineSlope.Evaluate(new Point(t));
        for (int j = 0; j < m; j++)
        {
            affineSlope.Evaluate(new Point(t, default, units.Row(j))).CopyTo(hessian.Row(j));
            Matrix.AddScaled(hessian.Row(j), -1, offset);
        }
        return new Cholesky(hessian) is { IsDefinite: true } factor ? 0.5 * factor.Inverse() : null;
    }

    /// <summary>
    /// The search for one control of each particle. H falls from Start to Near, and the minimum is not beyond Far.
    /// </summary>
    private readonly ref struct Bracket(Rows rows, int index)
    {
        public const int Height = 4;

        private readonly Span<double> start = rows.Padded(Height * index);
        private readonly Span<double> near = rows.Padded(Height * index + 1);
        private readonly Span<double> far = rows.Padded(Height * index + 2);

        /// <summary>The next stride away from Near while no rise has been seen, and then 0.</summary>
        private readonly Span<double> stride = rows.Padded(Height * index + 3);

        [MethodImpl(Simd.Hot)]
        public void Open(Span<double> v, ReadOnlySpan<double> slope, double size, bool isLocal, double lower, double upper)
        {
            double reach = isLocal ? 10 * size : double.PositiveInfinity;
            for (int lane = 0; lane < v.Length; lane++)
            {
                double u = start[lane] = near[lane] = v[lane];
                far[lane] = slope[lane] < 0 ? Math.Min(upper, u + reach) : slope[lane] > 0 ? Math.Max(lower, u - reach) : u;
                stride[lane] = Math.CopySign(Resolution * size, far[lane] - u);
                v[lane] = Probe(lane);
            }
        }

        /// <summary>
        /// Takes the slopes at the probes v, writes the next probes or the results, and counts the searches that go on.
        /// </summary>
        [MethodImpl(Simd.Hot)]
        public int Narrow(Span<double> v, ReadOnlySpan<double> slope, bool isLast)
        {
            int open = 0;
            for (int lane = 0; lane < v.Length; lane++)
            {
                // A slope that is not a number lies outside the domain, and counts as a rise.
                if (slope[lane] * (far[lane] - start[lane]) < 0)
                    (near[lane], stride[lane]) = (v[lane], 8 * stride[lane]);
                else
                    (far[lane], stride[lane]) = (v[lane], 0);
                double tolerance = Resolution * Math.Abs(near[lane] - start[lane]) + 1e-12 * Math.Abs(start[lane]);
                bool isOpen = Math.Abs(far[lane] - near[lane]) > tolerance;
                v[lane] = !isOpen ? near[lane] : !isLast ? Probe(lane) : stride[lane] == 0 ? near[lane] : double.NaN;
                open += isOpen ? 1 : 0;
            }
            return open;
        }

        [MethodImpl(Simd.Inline)]
        private double Probe(int lane) => stride[lane] == 0 ? (near[lane] + far[lane]) / 2
            : Math.Abs(stride[lane]) < Math.Abs(far[lane] - near[lane]) ? near[lane] + stride[lane]
            : far[lane];
    }
}

/// <summary>What H depends on, for a block of particles at one time. The curvature is P, if the Hamiltonian takes it.</summary>
internal readonly record struct Situation(double Time, Rows State, Rows Control, Rows Adjoint, Rows Curvature);
