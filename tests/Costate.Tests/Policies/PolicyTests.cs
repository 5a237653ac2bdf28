using Costate.Numerics;
using Costate.Policies;

namespace Costate.Tests.Policies;

public class PolicyTests
{
    private readonly Policy mixed = SamplePolicies.Mixed();

    [Fact]
    public void Slices_are_blended_in_time_and_then_bounded()
    {
        var problem = SamplePolicies.Problem();
        var policy = new Policy(problem, [Affine(0), Affine(8)]);

        Assert.Equal([1.0, -2, 3, 4, 5], policy.At([0.5, 1, 2, 3]));
        Assert.Equal([4.0, 4, 9, 10, 11], policy.At([7, 1, 2, 3]));
        Assert.Equal([-3.0, -4, 9, 2, 3], policy.At([-7, 9, 2, 3]));

        static FittedSlice Affine(double c) =>
            FittedSlice.Affine(new Matrix(2, 3, [1, 0, 0, 0, 2, 0]), [c, c], Matrix.Identity(3), [c, c, c]);
    }

    [Fact]
    public void One_point_and_a_block_of_particles_get_the_same_values()
    {
        var block = new Block(1);
        Rows x = new(3, 1), values = new(5, 1);
        foreach (double[] point in SamplePolicies.Points(400))
        {
            mixed.Evaluate(point[0], values[..2], values[2..], x.Fill(point.AsSpan(1)), block);
            // A block passes through a network in single precision.
            bool hasNetwork = mixed.Slices[mixed.Grid.Locate(point[0]).Index + 1] is NetworkSlice;
            SamplePolicies.AssertClose(values.Particle(0), mixed.At(point), hasNetwork ? 1e-5 : 1e-12);
        }
    }

    [Fact]
    public void Values_are_finite_for_any_finite_state_and_any_time() =>
        Assert.All(
            SamplePolicies.ExtremePoints(), point => Assert.All(mixed.At(point), value => Assert.True(double.IsFinite(value))));

    [Fact]
    public void Evaluation_allocates_nothing()
    {
        double[][] points = SamplePolicies.Points(100);
        double[] u = new double[2], y = new double[3];
        EvaluateAll();
        long before = GC.GetAllocatedBytesForCurrentThread();
        EvaluateAll();
        Assert.Equal(before, GC.GetAllocatedBytesForCurrentThread());

        void EvaluateAll()
        {
            foreach (double[] point in points)
            {
                mixed.Control(point[0], point.AsSpan(1), u);
                mixed.Adjoint(point[0], point.AsSpan(1), y);
            }
        }
    }

    [Fact]
    public void Threads_that_share_a_policy_get_the_values_of_one_thread()
    {
        double[][] points = SamplePolicies.Points(4000);
        double[][] shared = [.. points.AsParallel().AsOrdered().WithDegreeOfParallelism(4).Select(mixed.At)];
        Assert.Equal(points.Select(mixed.At), shared);
    }

    [Fact]
    public void Spans_of_the_wrong_length_or_that_overlap_are_refused()
    {
        var x = new double[3];
        Assert.Equal("x", Assert.Throws<ArgumentException>(() => mixed.Control(0, new double[2], new double[2])).ParamName);
        Assert.Equal("u", Assert.Throws<ArgumentException>(() => mixed.Control(0, x, new double[3])).ParamName);
        Assert.Equal("y", Assert.Throws<ArgumentException>(() => mixed.Adjoint(0, x, new double[2])).ParamName);
        Assert.Contains("overlap", Assert.Throws<ArgumentException>(() => mixed.Adjoint(0, x, x)).Message);
    }
}
