using Costate.Numerics;

namespace Costate.Solvers;

/// <summary>Why an integration did not reach the time that was asked for.</summary>
internal enum Halt
{
    /// <summary>No step is short enough: the solution escapes, or the equation ceases to be defined.</summary>
    Singularity,

    /// <summary>The caller withdrew its leave to go on.</summary>
    Abandoned,
}

/// <summary>
/// Integrates a matrix equation from the horizon back, to about nine digits in every entry whatever its units. It takes
/// explicit steps, and implicit ones where the equation is stiff.
/// </summary>
internal sealed class BackwardIntegrator
{
    private const double Tolerance = 1e-9;
    private const int ReviewInterval = 20;

    /// <summary>The steps over the horizon are never fewer, so that no brief change in a coefficient goes unseen.</summary>
    private const int LeastSteps = 200;

    private readonly IMatrixEquation equation;
    private readonly double typicalSize;
    private readonly Func<double, bool> maySpend;
    private readonly double longestStep;
    private MatrixStep current;
    private double elapsed; // T − t, which resolves the thin layer that a heavy terminal cost leaves before T
    private double proposal;
    private double? rate;
    private bool isStiff;
    private long attempts;
    private long nextStiffTrial;

    /// <param name="equation">The equation.</param>
    /// <param name="typicalSize">A size against which to judge errors while all of P is still near zero.</param>
    /// <param name="maySpend">Asked before each step, with its rough number of matrix products.</param>
    public BackwardIntegrator(IMatrixEquation equation, double typicalSize, Func<double, bool> maySpend)
    {
        (this.equation, this.typicalSize, this.maySpend) = (equation, typicalSize, maySpend);
        proposal = longestStep = equation.Horizon / LeastSteps;
        current = new MatrixStep(equation.Terminal, equation.Slope(equation.Horizon, equation.Terminal), 0 * equation.Terminal);
    }

    public double Time => Math.Max(0, equation.Horizon - elapsed);

    public Matrix Value => current.Value;

    public Matrix Slope => current.Slope;

    private double Rate => rate ??= FastestRate();

    /// <summary>Goes on to an earlier time, or says why it cannot.</summary>
    public Halt? RetreatTo(double t)
    {
        double goal = equation.Horizon - t;
        while (elapsed < goal)
        {
            if (!Slope.IsFinite || proposal < Math.Max(2e-15 * elapsed, 1e-40 * equation.Horizon))
                return Halt.Singularity;
            if (!maySpend(isStiff ? 400 : 12))
                return Halt.Abandoned;
            double count = Math.Ceiling((goal - elapsed) / proposal * (1 - 1e-9)), h = (goal - elapsed) / count;
            if (Attempt(h))
                elapsed = count == 1 ? goal : elapsed + h;
            if (++attempts % ReviewInterval == 0)
                ReviewStiffness();
        }
        return null;
    }

    private bool Attempt(double h)
    {
        var step = isStiff
            ? Radau.Step(equation, Time, h, current, Rate, (error, next) => Measure(error, next, h))
            : DormandPrince.Step(equation, Time, h, Value, Slope);
        double error = step is { Slope.IsFinite: true } ? Measure(step.Error, step.Value, h) : double.NaN;
        double factor = double.IsNaN(error) ? 0.25 : Math.Clamp(0.9 * Math.Pow(error, isStiff ? -0.25 : -0.2), 0.1, 5);
        proposal = Math.Min(longestStep, error <= 1 && factor >= 1 ? Math.Max(proposal, factor * h) : factor * h);
        if (error <= 1)
            current = step!;
        return error <= 1;
    }

    /// <summary>
    /// The error in units of the tolerance. Entry (i, j) is judged against √|P_ii P_jj|, which changes with the units as it does.
    /// No step gives relative accuracy to an entry that is just rising from zero, or is all round-off; so a step that is short
    /// beside the fastest rate need only be accurate against the largest entry.
    /// </summary>
    private double Measure(Matrix error, Matrix next, double h)
    {
        var sizes = new double[next.Height];
        double largest = 0, relative = 0, absolute = 0;
        for (int i = 0; i < sizes.Length; i++)
            largest = Math.Max(largest, sizes[i] = Math.Max(Math.Abs(Value[i, i]), Math.Abs(next[i, i])));
        for (int i = 0; i < sizes.Length; i++)
            sizes[i] = Math.Sqrt(Math.Max(sizes[i], 1e-30 * largest + 1e-300));
        for (int i = 0; i < sizes.Length; i++)
        {
            for (int j = 0; j < sizes.Length; j++)
            {
                relative = Math.Max(relative, Math.Abs(error[i, j]) / Math.Max(sizes[i] * sizes[j], Math.Abs(next[i, j])));
                absolute = Math.Max(absolute, Math.Abs(error[i, j]));
            }
        }
        (relative, absolute) = (relative / Tolerance, absolute / Tolerance / Math.Max(largest, typicalSize));
        return relative > 1 && absolute < 1 ? Math.Min(relative, Math.Max(absolute, Math.Pow(h * Rate / 0.03, 5))) : relative;
    }

    /// <summary>
    /// An implicit step costs some thirty explicit ones. If it does not repay that, as on a fast oscillation, it must wait.
    /// </summary>
    private void ReviewStiffness()
    {
        rate = null;
        if (isStiff && proposal * Rate < 3)
            (isStiff, nextStiffTrial) = (false, attempts + attempts / 2);
        else if (!isStiff && attempts >= nextStiffTrial && proposal < longestStep / 30)
            isStiff = proposal * Rate > 0.1 && longestStep * Rate > 50;
    }

    private double FastestRate()
    {
        var (left, right) = equation.Linearise(Time, Value);
        return Math.Max(Spectrum.Radius(left), Spectrum.Radius(right));
    }
}
