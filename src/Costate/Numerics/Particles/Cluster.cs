using Costate.Numerics;

namespace Costate;

/// <summary>
/// Processes that share one solve, each with a part of the particles. Only sums pass between them.
/// The package Costate.Mpi provides one. One caller uses it at a time.
/// </summary>
public abstract class Cluster
{
    /// <summary>The header of ordinary values. That of a notice is positive: the kind of fault, or <see cref="Echo"/>.</summary>
    private const double Values = 0;

    /// <summary>The header of a notice from a rank that only heard of a fault.</summary>
    private const double Echo = 1;

    private readonly SortedDictionary<int, double[]> notices = [];

    internal Cluster()
    {
    }

    /// <summary>The number of this process, from 0.</summary>
    public abstract int Rank { get; }

    /// <summary>The number of processes.</summary>
    public abstract int Size { get; }

    /// <summary>This process's share of the cores that it may run on.</summary>
    internal virtual int Cores => Environment.ProcessorCount;

    /// <summary>Starts to send a copy of the header and the body as one message. Messages to a rank keep their order.</summary>
    private protected abstract void Post(int rank, double header, ReadOnlySpan<double> body);

    /// <summary>Whether all that was posted has left this process.</summary>
    private protected abstract bool TryFlush();

    /// <summary>The next message from a rank, valid until the next call; empty if none has come.</summary>
    private protected abstract ReadOnlySpan<double> TryTake(int rank);

    internal void Send(int rank, ReadOnlySpan<double> values)
    {
        Post(rank, Values, values);
        Flush();
    }

    internal void Receive(int rank, Span<double> values)
    {
        var message = Take(rank);
        if (message.Length != values.Length)
            throw new InvalidOperationException($"Ranks {rank} and {Rank} are not at the same point of the work.");
        message.CopyTo(values);
    }

    /// <summary>Sends values to a range of processes that includes this one, and hands on what each of them sent.</summary>
    internal void Exchange(int first, int count, ReadOnlySpan<double> values, Action<int, ReadOnlySpan<double>> receive)
    {
        for (int i = 1; i < count; i++)
            Post(first + (Rank - first + i) % count, Values, values);
        for (int i = count - 1; i > 0; i--)
        {
            int rank = first + (Rank - first + i) % count;
            receive(rank, Take(rank));
        }
        Flush();
    }

    /// <summary>Gives every process the values of rank 0, down a binomial tree.</summary>
    internal void Broadcast(Span<double> values)
    {
        int distance = 1;
        while (distance < Size && Rank % (2 * distance) == 0)
            distance *= 2;
        if (Rank > 0)
            Receive(Rank - distance, values);
        while ((distance /= 2) > 0)
        {
            if (Rank + distance < Size)
                Post(Rank + distance, Values, values);
        }
        Flush();
    }

    /// <summary>The largest of the values that the processes pass in.</summary>
    internal double Max(double value)
    {
        Span<double> own = [value], other = [0];
        for (int distance = 1; distance < Size && Rank % distance == 0; distance *= 2)
        {
            if (Rank % (2 * distance) != 0)
            {
                Send(Rank - distance, own);
            }
            else if (Rank + distance < Size)
            {
                Receive(Rank + distance, other);
                own[0] = Math.Max(own[0], other[0]);
            }
        }
        Broadcast(own);
        return own[0];
    }

    /// <summary>
    /// Runs work that all processes take part in. It returns on all or throws on all, with the fault of the first rank that had
    /// one where a process has none of its own. Either way the cluster can be used again. Calls must not be nested.
    /// </summary>
    internal T Together<T>(Func<T> work)
    {
        try
        {
            var result = work();
            Max(0);
            return result;
        }
        catch (NoticeException)
        {
            var (rank, notice) = ExchangeNotices([Echo]).First(pair => pair.Value[0] != Echo);
            throw Rebuild(notice[0], $"on rank {rank}: {string.Concat(notice.Skip(1).Select(letter => (char)letter))}");
        }
        catch (Exception fault)
        {
            string message = fault is OutOfMemoryException ? "out of memory; use fewer particles, or more nodes" : fault.Message;
            ExchangeNotices([KindOf(fault), .. message.Select(letter => (double)letter)]);
            throw;
        }
    }

    /// <summary>Waits for the next values from a rank. They are valid until the next call.</summary>
    private ReadOnlySpan<double> Take(int rank)
    {
        ReadOnlySpan<double> message;
        for (var backoff = new Backoff(); (message = TryTake(rank)).IsEmpty;)
            backoff.Pause();
        if (message[0] == Values)
            return message[1..];
        notices[rank] = message.ToArray();
        throw new NoticeException();
    }

    private static double KindOf(Exception fault) =>
        fault switch { InputException => 2, OperationCanceledException => 3, _ => 4 };

    private static Exception Rebuild(double kind, string message) => kind switch
    {
        2 => new InputException(message),
        3 => new OperationCanceledException(message),
        _ => new SolveFailedException(message),
    };

    /// <summary>
    /// Tells every rank that this one has stopped, which makes any that waits for it stop too, and discards what they sent
    /// before their own notices. All are heard in turn, as one may be held up sending to this one.
    /// </summary>
    private KeyValuePair<int, double[]>[] ExchangeNotices(double[] own)
    {
        int[] others = [.. Enumerable.Range(0, Size).Where(rank => rank != Rank)];
        foreach (int rank in others)
            Post(rank, own[0], own.AsSpan(1));
        for (var backoff = new Backoff(); !TryFlush() || notices.Count < others.Length; backoff.Pause())
        {
            foreach (int rank in others)
            {
                if (!notices.ContainsKey(rank) && TryTake(rank) is [not Values, ..] notice)
                    notices[rank] = notice.ToArray();
            }
        }
        var heard = notices.ToArray();
        notices.Clear();
        return heard;
    }

    private void Flush()
    {
        for (var backoff = new Backoff(); !TryFlush();)
            backoff.Pause();
    }

    /// <summary>Unwinds the work of a rank that has heard of another's fault.</summary>
    private sealed class NoticeException : Exception;
}
