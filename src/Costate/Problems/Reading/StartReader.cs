using Costate.Formulas;
using Costate.Numerics;

namespace Costate.Problems;

/// <summary>Reads the law of X₀ from the means and spreads of the states, or from samples.</summary>
internal sealed class StartReader(Declarations file, string[] stateNames)
{
    private readonly int n = stateNames.Length;

    public InitialLaw Read()
    {
        if (file["initial"]?.Known("[initial]", "samples").GetValueOrDefault("samples") is { } samples)
            return FromSamples(samples.Value);
        var law = new InitialLaw(new double[n], new Matrix(n, n));
        foreach (var state in file.States)
        {
            if (state["mean"] is { } mean)
                file.Values.ReadNumbers(mean, state.Size, new Context($"the mean of {state.Name}")).CopyTo(law.Mean, state.First);
            law.Covariance.Paste(state.First, state.First, Covariance(state));
        }
        return law;
    }

    private Matrix Covariance(Variable state)
    {
        if (state["std"] is not { } std)
            return state["cov"] is { } cov ? ReadCovariance(cov, state) : new Matrix(state.Size, state.Size);
        if (state["cov"] is not null)
            throw state.Options["cov"].Error($"{state.Name} has both std and cov; remove one");
        double[] deviations = file.Values.ReadNumbers(std, state.Size, new Context($"the std of {state.Name}"));
        return Array.TrueForAll(deviations, deviation => deviation is >= 0 and < 1e150)
            ? Matrix.Diagonal(Array.ConvertAll(deviations, deviation => deviation * deviation))
            : throw std.Error($"the std of {state.Name} must lie between 0 and 1e150");
    }

    private Matrix ReadCovariance(Item item, Variable state)
    {
        string subject = $"the cov of {state.Name}";
        var value = file.Values.Read(item, new Context(subject));
        var cov = value.IsScalar || (value.IsVector && value.Count == state.Size)
            ? Matrix.From(state.Size, state.Size, (i, j) => i == j ? value[i].Value : 0)
            : value.Numbers!;
        if (cov.Height != state.Size || cov.Width != state.Size)
            throw item.Error($"{subject} is {value.Shape}, but the size is {state.Size}; change one of them");
        if (Definiteness.FindAsymmetry(cov) is var (i, j))
            throw item.Error($"{subject} is not symmetric: entries [{i + 1}, {j + 1}] and [{j + 1}, {i + 1}] differ");
        return Definiteness.AsCovariance(cov) ?? throw item.Error($"{subject} is not positive semidefinite; "
            + "no variance may be negative, and no mix of the entries may have a negative one");
    }

    private InitialLaw FromSamples(Item item)
    {
        if (file.States.SelectMany(state => state.Options)
            .FirstOrDefault(pair => pair.Key is "mean" or "std" or "cov").Value is { } both)
            throw both.Error($"the samples under [initial] take the place of '{both.Key}'; remove one or the other");
        var name = item.Text is not null ? item
            : item.Fields is not null && file.Edition > Edition.First ? ValueReader.FileName(item, "the samples")
            : null;
        var samples = name is null ? file.Values.Read(item, new Context("the samples")).Numbers! : Arrange(name);
        if (n == 1 && samples.Height == 1)
            samples = samples.Transpose();
        if (samples.Width != n)
        {
            throw item.Error($"the samples have {samples.Width} columns, but there are {n} states; give one start a row"
                + (samples.Height == n ? " (transpose the table)" : samples.Width == 2 * n ? ", with decimal points" : ""));
        }
        var law = Moments(samples);
        return law.Covariance.IsFinite ? law : throw item.Error("the samples are too large for their variance to be computed");
    }

    /// <summary>
    /// Headings that name the states decide the order of the columns. The line that did so is stored with them.
    /// </summary>
    private Matrix Arrange(Item name)
    {
        var table = file.Values.Tables.Read(name);
        var headings = new Headings(table, stateNames);
        var (line, columns) = file.Edition == Edition.First ? headings.MatchAsInFirstEdition() : headings.Match();
        if (columns is null && file.Edition > Edition.First && headings.CheckOrder(name) is { } warning)
            file.Scope.Warnings.Add(warning);
        file.Values.Tables.Used[name.Text!.Text] = new Table(table.Numbers, line);
        return columns is null ? table.Numbers : Matrix.From(table.Numbers.Height, n, (i, j) => table.Numbers[i, columns[j]]);
    }

    private InitialLaw Moments(Matrix samples)
    {
        // Summing differences from the first row leaves a constant column exactly constant.
        var shift = new double[n];
        for (int k = 0; k < samples.Data.Length; k++)
            shift[k % n] += samples.Data[k] - samples.Data[k % n];
        double[] mean = [.. shift.Select((sum, j) => samples[0, j] + sum / samples.Height)];
        var covariance = new Matrix(n, n);
        var deviation = new double[n];
        for (int k = 0; k < samples.Height; k++)
        {
            for (int j = 0; j < n; j++)
                deviation[j] = samples[k, j] - mean[j];
            for (int i = 0; i < n; i++)
                Matrix.AddScaled(covariance.Row(i), deviation[i], deviation);
        }
        return new InitialLaw(mean, 1.0 / samples.Height * covariance, samples);
    }
}
