using System.Diagnostics;

namespace Costate.Numerics;

/// <summary>
/// Waits for what is usually microseconds away. It soon gives way to others, since there may be more workers than cores, and
/// sleeps once the wait has proved long.
/// </summary>
internal struct Backoff
{
    private const int Spins = 20;

    private int pauses;
    private long since;

    public void Pause()
    {
        if (pauses < Spins)
            (pauses, since) = (pauses + 1, Stopwatch.GetTimestamp());
        else if (Stopwatch.GetElapsedTime(since).TotalMilliseconds < 50)
            Thread.Yield();
        else
            Thread.Sleep(1);
    }
}
