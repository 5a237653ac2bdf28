// A host that cannot generate code, as a game or a device is. NativeAotTests compares what it prints with an ordinary host.
using System.Runtime.CompilerServices;
using Costate;

if (RuntimeFeature.IsDynamicCodeSupported)
    throw new InvalidOperationException("This host can generate code, so it would test nothing.");

switch (args)
{
    case ["evaluate", var file, var t, .. var x]:
        var policy = Policy.Load(file);
        double[] state = Array.ConvertAll(x, Number), u = new double[policy.Problem.ControlCount], y = new double[state.Length];
        policy.Control(Number(t), state, u);
        policy.Adjoint(Number(t), state, y);
        Console.WriteLine(string.Join(' ', [.. u, .. y]));
        break;
    case ["simulate", var file]:
        Console.WriteLine(Simulator.Run(Policy.Load(file), new() { Paths = 512 }).Cost.Mean);
        break;
    case ["solve", var problem, var file]:
        var solution = Solver.Solve(Problem.Load(problem));
        solution.Policy.Save(file);
        Console.WriteLine(solution.Cost.Mean);
        break;
    default:
        throw new ArgumentException("Use: evaluate POLICY T X..., simulate POLICY, or solve PROBLEM POLICY.");
}

static double Number(string text) => double.Parse(text, System.Globalization.CultureInfo.InvariantCulture);
