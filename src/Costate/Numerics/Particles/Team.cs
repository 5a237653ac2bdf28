namespace Costate.Numerics;

/// <summary>
/// Shares a few equal tasks among the threads of as many neighbouring ranks as it takes to give each task a thread. More ranks
/// would only add messages, so the others form teams of their own, which repeat the work.
/// </summary>
internal sealed class Team
{
    private readonly Engine engine;
    private readonly int tasks;
    private readonly int firstRank;
    private readonly int size;
    private double[] message = [];

    /// <summary>All ranks must make their teams together.</summary>
    public Team(Engine engine, int tasks)
    {
        (this.engine, this.tasks) = (engine, tasks);
        int fewestThreads = (int)-engine.Agree(-engine.Workers.Count);
        int wanted = (tasks - 1) / fewestThreads + 1, teams = Math.Max(1, engine.Ranks / wanted);
        // The last team takes in the ranks that are left over.
        int team = Math.Min(engine.Rank / wanted, teams - 1);
        firstRank = team * wanted;
        size = team == teams - 1 ? engine.Ranks - firstRank : wanted;
    }

    /// <summary>
    /// Calls work(task, thread) once for each task, on one rank of the team, and copies what it wrote to all the others.
    /// </summary>
    /// <param name="work">A task.</param>
    /// <param name="pieces">The number of places that each task writes to.</param>
    /// <param name="place">Gives a place by its task and its number.</param>
    public void Run(Action<int, int> work, int pieces, Func<int, int, Span<double>> place)
    {
        if (size == 1)
        {
            engine.Workers.Run(tasks, work);
            return;
        }
        int own = engine.Rank - firstRank, first = FirstTask(own);
        engine.Workers.Run(FirstTask(own + 1) - first, (task, thread) => work(first + task, thread));
        engine.Cluster!.Exchange(firstRank, size, Pack(own, pieces, place), (rank, values) =>
        {
            for (int i = FirstTask(rank - firstRank) * pieces; !values.IsEmpty; i++)
            {
                var target = place(i / pieces, i % pieces);
                values[..target.Length].CopyTo(target);
                values = values[target.Length..];
            }
        });
    }

    private int FirstTask(int member) => member * tasks / size;

    private ReadOnlySpan<double> Pack(int member, int pieces, Func<int, int, Span<double>> place)
    {
        int length = 0;
        for (int i = FirstTask(member) * pieces; i < FirstTask(member + 1) * pieces; i++)
        {
            var source = place(i / pieces, i % pieces);
            if (message.Length < length + source.Length)
                Array.Resize(ref message, 2 * (length + source.Length));
            source.CopyTo(message.AsSpan(length));
            length += source.Length;
        }
        return message.AsSpan(0, length);
    }
}
