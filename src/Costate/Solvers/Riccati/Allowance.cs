namespace Costate.Solvers;

/// <summary>
/// The work that a matrix equation may take, counted in multiplications and never by the clock, so that all ranks stop
/// together. The caller's wish to stop is heard some twenty times a second; shorter work always ends.
/// </summary>
internal sealed class Allowance(LinearModel model, double multiplications, Func<SolveStatus?> stopReason)
{
    private const double BetweenQuestions = 3e8;

    private readonly double product = 3000 + (double)model.Size * model.Size * (model.Width + 50);
    private double spent;
    private double nextQuestion = BetweenQuestions;

    /// <summary>Why the caller wanted to stop, if that ended the work.</summary>
    public SolveStatus? Stop { get; private set; }

    /// <summary>Books a number of matrix products, and says whether to go on.</summary>
    public bool MaySpend(double products)
    {
        spent += products * product;
        if (spent >= nextQuestion && Stop is null)
            (Stop, nextQuestion) = (stopReason(), spent + BetweenQuestions);
        return Stop is null && spent <= multiplications;
    }
}
