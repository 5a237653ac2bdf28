using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace Costate.Numerics;

/// <summary>
/// Threads that stay awake between the steps of a sweep, which are microseconds apart. Each starts on its own share of
/// the tasks, for the cache's sake, and then takes what is left, so a thread that is not scheduled holds up no one.
/// </summary>
internal sealed class Workers : IDisposable
{
    public const int MaxTasks = 4096;

    private const int Spacing = 16; // cache lines travel in pairs
    private const int BusySpins = 2000; // some tens of microseconds, before a thread offers its core to others
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    // Each word that threads exchange has cache lines to itself, as moving a line takes as long as a block's arithmetic.
    private readonly long[] board = new long[(MaxTasks + 2) * Spacing];
    private readonly object alarm = new();
    private Action<int, int> body = static (_, _) => { };
    private ExceptionDispatchInfo? fault;
    private int sleepers;
    private bool isStarted;
    private volatile bool isDisposed;

    public Workers(int count) => Count = count;

    /// <summary>The number of threads, the caller's included.</summary>
    public int Count { get; }

    /// <summary>The round in the high half and its number of tasks in the low half, read together.</summary>
    private ref long Job => ref board[Spacing];

    /// <summary>Calls work(task, thread) once for each task, and returns when all are done.</summary>
    public void Run(int tasks, Action<int, int> work)
    {
        if (tasks <= 1 || Count == 1)
        {
            for (int task = 0; task < tasks; task++)
                work(task, 0);
            return;
        }
        ArgumentOutOfRangeException.ThrowIfGreaterThan(tasks, MaxTasks);
        if (!ReferenceEquals(body, work))
            body = work;
        long round = (Job >> 32) + 1, job = round << 32 | (uint)tasks;
        Interlocked.Exchange(ref Job, job);
        Wake();
        Perform(0, 0);
        Work(job, 0);
        for (int task = 1; task < tasks; task++)
        {
            for (int spins = 0; Volatile.Read(ref State(task)) <= 2 * round; spins++)
                Pause(spins);
        }
        if (fault is not null)
            Interlocked.Exchange(ref fault, null)!.Throw();
    }

    public void Dispose()
    {
        isDisposed = true;
        lock (alarm)
            Monitor.PulseAll(alarm);
    }

    private static void Pause(int spins)
    {
        if (spins < BusySpins)
            Thread.SpinWait(1);
        else
            Thread.Yield();
    }

    /// <summary>Twice the round in which a task was last taken, and one more once it is done. Task 0 is the caller's.</summary>
    private ref long State(int task) => ref board[(task + 1) * Spacing];

    private void Wake()
    {
        if (!isStarted)
        {
            for (int thread = 1; thread < Count; thread++)
                new Thread(index => Serve((int)index!)) { IsBackground = true, Name = "Costate worker" }.Start(thread);
            isStarted = true;
        }
        if (Volatile.Read(ref sleepers) == 0)
            return;
        lock (alarm)
            Monitor.PulseAll(alarm);
    }

    private void Serve(int thread)
    {
        for (long done = 0; !isDisposed;)
            Work(done = AwaitJobAfter(done), thread);
    }

    [MethodImpl(Simd.Hot)]
    private long AwaitJobAfter(long done)
    {
        long bedtime = Stopwatch.GetTimestamp() + SpinTicks;
        for (int spins = 0; Volatile.Read(ref Job) == done && !isDisposed; spins++)
        {
            Pause(spins);
            if (spins < BusySpins || Stopwatch.GetTimestamp() < bedtime)
                continue;
            lock (alarm)
            {
                Interlocked.Increment(ref sleepers);
                if (Volatile.Read(ref Job) == done && !isDisposed)
                    Monitor.Wait(alarm);
                sleepers--;
            }
        }
        return Volatile.Read(ref Job);
    }

    [MethodImpl(Simd.Hot)]
    private void Work(long current, int thread)
    {
        long round = current >> 32;
        int tasks = (int)current, own = thread * tasks / Count, ownEnd = (thread + 1) * tasks / Count;
        for (int i = 0; i < tasks; i++)
        {
            // Other threads' tasks are taken from the far end, which their owners reach last.
            int task = i < ownEnd - own ? own + i : (ownEnd - 1 - i + tasks) % tasks;
            if (task == 0 || !TryTake(ref State(task), round, isOwn: i < ownEnd - own))
                continue;
            Perform(task, thread);
            Volatile.Write(ref State(task), 2 * round + 1);
        }
    }

    /// <summary>A thread's own task was most likely done in the last round. Assuming so saves fetching its line twice.</summary>
    private static bool TryTake(ref long state, long round, bool isOwn)
    {
        for (long seen = isOwn ? 2 * round - 1 : Volatile.Read(ref state); seen < 2 * round;)
        {
            long expected = seen;
            if ((seen = Interlocked.CompareExchange(ref state, 2 * round, expected)) == expected)
                return true;
        }
        return false;
    }

    private void Perform(int task, int thread)
    {
        try
        {
            body(task, thread);
        }
        catch (Exception error)
        {
            fault ??= ExceptionDispatchInfo.Capture(error);
        }
    }
}
