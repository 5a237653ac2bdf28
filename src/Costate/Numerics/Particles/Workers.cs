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

    private const int Spacing = 8; // one claim to a cache line
    private const int BusySpins = 2000; // some tens of microseconds, before a thread offers its core to others
    private static readonly long SpinTicks = Stopwatch.Frequency / 1000;

    private readonly long[] claims = new long[MaxTasks * Spacing];
    private readonly object alarm = new();
    private Action<int, int> body = static (_, _) => { };
    private ExceptionDispatchInfo? fault;
    private long job; // the round in the high half and its number of tasks in the low half, read together
    private int remaining;
    private int sleepers;
    private bool isStarted;
    private volatile bool isDisposed;

    public Workers(int count) => Count = count;

    /// <summary>The number of threads, the caller's included.</summary>
    public int Count { get; }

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
        (body, remaining) = (work, tasks);
        Interlocked.Exchange(ref job, ((job >> 32) + 1) << 32 | (uint)tasks);
        Wake();
        Work(job, 0);
        for (int spins = 0; Volatile.Read(ref remaining) > 0; spins++)
            Pause(spins);
        Interlocked.Exchange(ref fault, null)?.Throw();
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

    private void Wake()
    {
        for (int thread = 1; !isStarted && thread < Count; thread++)
            new Thread(index => Serve((int)index!)) { IsBackground = true, Name = "Costate worker" }.Start(thread);
        isStarted = true;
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
        for (int spins = 0; Volatile.Read(ref job) == done && !isDisposed; spins++)
        {
            Pause(spins);
            if (spins < BusySpins || Stopwatch.GetTimestamp() < bedtime)
                continue;
            lock (alarm)
            {
                Interlocked.Increment(ref sleepers);
                if (Volatile.Read(ref job) == done && !isDisposed)
                    Monitor.Wait(alarm);
                sleepers--;
            }
        }
        return Volatile.Read(ref job);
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
            ref long claim = ref claims[task * Spacing];
            long last = Volatile.Read(ref claim);
            if (last >= round || Interlocked.CompareExchange(ref claim, round, last) != last)
                continue;
            try
            {
                body(task, thread);
            }
            catch (Exception error)
            {
                fault ??= ExceptionDispatchInfo.Capture(error);
            }
            Interlocked.Decrement(ref remaining);
        }
    }
}
