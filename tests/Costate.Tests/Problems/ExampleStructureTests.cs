namespace Costate.Tests.Problems;

public class ExampleStructureTests
{
    [Theory]
    [InlineData("mass-spring", 2, 1, 2, true, true, true)]
    [InlineData("damped-mass-spring", 2, 1, 2, true, true, true)]
    [InlineData("spring-chain-20", 20, 10, 20, true, true, true)]
    [InlineData("tracking", 2, 1, 1, true, true, false)]
    [InlineData("multiplicative-noise", 2, 1, 3, true, true, false)]
    [InlineData("bounded-mass-spring", 2, 1, 2, false, true, true)]
    [InlineData("cart-pole", 4, 1, 2, false, false, false)]
    [InlineData("double-well", 1, 1, 1, false, false, false)]
    [InlineData("double-well-10", 10, 10, 10, false, false, false)]
    [InlineData("hjb-100", 100, 100, 100, false, false, false)]
    [InlineData("merton", 1, 1, 1, false, true, false)]
    [InlineData("obstacle", 2, 2, 2, false, false, false)]
    [InlineData("pendulum", 2, 1, 1, false, false, false)]
    [InlineData("pendulum-weak", 2, 1, 1, false, false, false)]
    [InlineData("warped-4", 4, 2, 2, false, false, false)]
    public void An_example_is_understood(
        string name, int states, int controls, int noises, bool isLinearQuadratic, bool isConvex, bool isSeparable)
    {
        var problem = Problem.Load(Repository.Example(name));
        var structure = problem.Structure;
        Assert.Equal((states, controls, noises), (problem.StateCount, problem.ControlCount, problem.NoiseCount));
        Assert.Equal((isLinearQuadratic, isConvex, isSeparable),
            (structure.IsLinearQuadratic, structure.IsConvex, structure.IsSeparablyConvex));
        Assert.True(structure.IsControlAffine);
        Assert.Empty(problem.Warnings);
    }
}
