using System.Numerics.Tensors;
using Costate.Numerics;
using static Costate.Numerics.FloatProducts;

namespace Costate.Regression;

/// <summary>
/// The optimiser SOAP for one matrix of weights: Adam in the eigenvectors of the mean G Gᵀ and Gᵀ G of its gradients G. On
/// networks this small those cost little, and it needs several times fewer steps than Adam.
/// </summary>
internal sealed class Soap(FloatMatrix weights, FloatMatrix transposed)
{
    private const float MeanRate = 0.1f, SquareRate = 0.02f;

    /// <summary>The steps between two samples of G Gᵀ, and between two updates of the eigenvectors.</summary>
    private const int SamplePeriod = 4, RotationPeriod = 20;

    private readonly Side left = new(weights.Height), right = new(weights.Width);
    private readonly FloatMatrix mean = new(weights.Height, weights.Width), square = new(weights.Height, weights.Width);
    private readonly FloatMatrix work = new(weights.Height, weights.Width);
    private int steps;

    /// <summary>Moves the weights against a gradient, which it overwrites.</summary>
    public void Step(FloatMatrix gradient, double rate)
    {
        if (steps % SamplePeriod == 0)
        {
            left.Observe(gradient.TransposeInto(transposed));
            right.Observe(gradient);
        }
        if (steps++ % RotationPeriod == 0)
            Rotate();
        double unbiasing = Math.Sqrt(1 - Math.Pow(1 - SquareRate, steps)) / (1 - Math.Pow(1 - MeanRate, steps));
        FloatElementwise.Adam(ToEigenbasis(gradient), mean, square, MeanRate, SquareRate, (float)(-rate * unbiasing));
        MultiplyTransposed(weights, left.Vectors, Multiply(work, gradient, right.Vectors), weights).TransposeInto(transposed);
    }

    private FloatMatrix ToEigenbasis(FloatMatrix g) => Multiply(g, Multiply(work, left.Vectors, g), right.Transposed);

    private void Rotate()
    {
        MultiplyTransposed(mean, left.Vectors, Multiply(work, mean, right.Vectors));
        left.Iterate();
        right.Iterate();
        ToEigenbasis(mean);
    }

    /// <summary>A mean of Gᵀ G, and its eigenvectors by rows.</summary>
    private sealed class Side(int size)
    {
        private readonly FloatMatrix covariance = new(size, size), work = new(size, size);

        public FloatMatrix Vectors { get; } = FloatMatrix.From(size, size, (i, j) => i == j ? 1 : 0);

        public FloatMatrix Transposed { get; } = FloatMatrix.From(size, size, (i, j) => i == j ? 1 : 0);

        public void Observe(FloatMatrix g) =>
            FloatElementwise.Combine(covariance, 1 - MeanRate, covariance, MeanRate, MultiplyTransposed(work, g, g));

        /// <summary>One step of orthogonal iteration. The shift keeps the vectors independent in single precision.</summary>
        public void Iterate()
        {
            float trace = Enumerable.Range(0, size).Sum(i => covariance[i, i]);
            if (!float.IsNormal(trace))
                return;
            FloatElementwise.Combine(Vectors, 1 / trace, Multiply(work, Vectors, covariance), 1e-5f, Vectors);
            for (int i = 0; i < size; i++)
            {
                var row = Vectors.Row(i);
                for (int j = 0; j < 2 * i; j++)
                    TensorPrimitives.MultiplyAdd(Vectors.Row(j % i), -TensorPrimitives.Dot(row, Vectors.Row(j % i)), row, row);
                TensorPrimitives.Divide(row, TensorPrimitives.Norm(row), row);
            }
            Vectors.TransposeInto(Transposed);
        }
    }
}
