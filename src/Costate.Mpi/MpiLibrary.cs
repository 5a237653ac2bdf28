using System.Runtime.InteropServices;
using Costate.Numerics;

namespace Costate.Mpi;

/// <summary>
/// The few calls that Costate makes, on a communicator of its own. Handles are addresses of exported symbols in Open MPI and
/// 32-bit constants in the MPICH family; a 64-bit process passes both alike. MPI itself ends the job if a call fails.
/// </summary>
internal sealed unsafe class MpiLibrary
{
    private const string Variable = "COSTATE_MPI_LIBRARY";
    private const int ThreadSingle = 0, ThreadSerialized = 2;
    private const int StatusLength = 8;

    private static readonly string[] OpenMpiNames = ["libmpi.so.40", "libmpi.40.dylib"];
    private static readonly string[] MpichNames = ["libmpich.so.12", "libmpi.so.12", "libmpi.12.dylib"];

    private readonly string name;
    private readonly nint library;
    private readonly nint communicator;
    private readonly nint doubleType;
    private readonly bool wasRunning;
    private readonly int threadLevel;
    private readonly delegate* unmanaged<double*, int, nint, int, int, nint, nint*, int> isend;
    private readonly delegate* unmanaged<nint*, int*, long*, int> test;
    private readonly delegate* unmanaged<int, int, nint, int*, long*, int> iprobe;
    private readonly delegate* unmanaged<long*, nint, int*, int> getCount;
    private readonly delegate* unmanaged<double*, int, nint, int, int, nint, long*, int> recv;

    /// <summary>Loads the library that suits the launcher, and starts MPI unless the host program has.</summary>
    public MpiLibrary(Launch launch)
    {
        (name, library) = Load(launch);
        bool isOpenMpi = NativeLibrary.TryGetExport(library, "ompi_mpi_comm_world", out nint world);
        (world, doubleType) = isOpenMpi ? (world, Export("ompi_mpi_double")) : (0x44000000, 0x4c00080b);
        isend = (delegate* unmanaged<double*, int, nint, int, int, nint, nint*, int>)Export("MPI_Isend");
        test = (delegate* unmanaged<nint*, int*, long*, int>)Export("MPI_Test");
        iprobe = (delegate* unmanaged<int, int, nint, int*, long*, int>)Export("MPI_Iprobe");
        getCount = (delegate* unmanaged<long*, nint, int*, int>)Export("MPI_Get_count");
        recv = (delegate* unmanaged<double*, int, nint, int, int, nint, long*, int>)Export("MPI_Recv");

        if (Flag("MPI_Finalized"))
            throw new InvalidOperationException("MPI cannot start twice in one process. Keep one MpiCluster for all solves.");
        int provided;
        if (!(wasRunning = Flag("MPI_Initialized")))
            ((delegate* unmanaged<nint, nint, int, int*, int>)Export("MPI_Init_thread"))(0, 0, ThreadSerialized, &provided);
        // The level may be below the one asked for, or the host program may have chosen it.
        threadLevel = Query("MPI_Query_thread");
        CheckThread();
        nint own = 0;
        ((delegate* unmanaged<nint, nint*, int>)Export("MPI_Comm_dup"))(world, &own);
        communicator = own;
        (Rank, Size) = (Ask("MPI_Comm_rank"), Ask("MPI_Comm_size"));
        if (Size == 1 && launch.Size > 1)
        {
            Close();
            throw new InputException($"the launcher started {launch.Size} processes, but {name} sees only one, so the two do not "
                + $"belong together; use that library's own mpirun, or set {Variable} to the path of the launcher's library");
        }
    }

    public int Rank { get; }

    public int Size { get; }

    /// <summary>A warning if the library does not expect a process to have several threads, or null.</summary>
    public string? ThreadWarning => threadLevel == ThreadSingle
        ? $"{name} provides only MPI_THREAD_SINGLE, which does not promise to work beside other threads, and .NET always has "
            + "some; use an MPI built with thread support, and start it by MPI_Init_thread with MPI_THREAD_SERIALIZED"
        : null;

    /// <summary>Below MPI_THREAD_SERIALIZED only the thread that started MPI may call it.</summary>
    public void CheckThread()
    {
        if (threadLevel < ThreadSerialized && !Flag("MPI_Is_thread_main"))
        {
            throw new InputException($"{name} provides less than MPI_THREAD_SERIALIZED, so only the thread that started MPI "
                + "may use the cluster; join and solve on that thread, or use an MPI built with thread support");
        }
    }

    /// <summary>Starts a send, and returns its request. The values must stay in place until that is complete.</summary>
    public nint StartSend(int rank, double* values, int count)
    {
        nint request = 0;
        isend(values, count, doubleType, rank, 0, communicator, &request);
        return request;
    }

    /// <summary>Whether a request is complete. Once it is, it must not be asked about again.</summary>
    public bool IsComplete(nint request)
    {
        long* status = stackalloc long[StatusLength];
        int flag;
        test(&request, &flag, status);
        return flag != 0;
    }

    /// <summary>The length of the next message from a rank, or 0 if none has come.</summary>
    public int Probe(int rank)
    {
        long* status = stackalloc long[StatusLength];
        int flag, count = 0;
        iprobe(rank, 0, communicator, &flag, status);
        if (flag != 0)
            getCount(status, doubleType, &count);
        return count;
    }

    public void Receive(int rank, Span<double> values)
    {
        long* status = stackalloc long[StatusLength];
        fixed (double* target = values)
            recv(target, values.Length, doubleType, rank, 0, communicator, status);
    }

    public void Close()
    {
        nint own = communicator;
        ((delegate* unmanaged<nint*, int>)Export("MPI_Comm_free"))(&own);
        if (!wasRunning)
            ((delegate* unmanaged<int>)Export("MPI_Finalize"))();
    }

    private static (string Name, nint Handle) Load(Launch launch)
    {
        string[] names = Environment.GetEnvironmentVariable(Variable) is { Length: > 0 } chosen ? [chosen]
            : launch.IsOpenMpi ? [.. OpenMpiNames, .. MpichNames]
            : [.. MpichNames, .. OpenMpiNames];
        foreach (string name in Environment.Is64BitProcess ? names : [])
        {
            if (NativeLibrary.TryLoad(name, out nint handle))
                return (name, handle);
        }
        throw new InputException($"no 64-bit MPI library could be loaded (tried {string.Join(", ", names)}); "
            + $"install Open MPI or MPICH, or set {Variable} to the path of its library");
    }

    private nint Export(string symbol) => NativeLibrary.TryGetExport(library, symbol, out nint address)
        ? address
        : throw new InputException($"{name} is not an MPI library, as it has no {symbol}; set {Variable} to the path of one");

    private bool Flag(string function) => Query(function) != 0;

    private int Query(string function)
    {
        int answer;
        ((delegate* unmanaged<int*, int>)Export(function))(&answer);
        return answer;
    }

    private int Ask(string function)
    {
        int answer;
        ((delegate* unmanaged<nint, int*, int>)Export(function))(communicator, &answer);
        return answer;
    }
}
