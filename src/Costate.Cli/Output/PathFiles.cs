using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using Costate.Simulation;
using Costate.Solvers;

namespace Costate.Cli;

/// <summary>Sample paths as CSV, or as NumPy's .npz: a zip archive with one .npy file for each array.</summary>
internal static class PathFiles
{
    private const long UsualBytes = 256L << 20, MostBytes = 2000L << 20;

    public static CountRange Range => new(1, CountRange.Paths.Most);

    public static OutputFile Open(string path, bool force) => Path.GetExtension(path).ToLowerInvariant() is ".csv" or ".npz"
        ? new OutputFile(path, force, Manifest.OfPaths.Holds)
        : throw new InputException($"'{path}' must end in .csv or .npz", new("--out"));

    public static bool IsNpz(OutputFile file) => file.Name.EndsWith(".npz", StringComparison.OrdinalIgnoreCase);

    /// <summary>As many of the wanted paths as fit the limit, which is higher if the user chose the number.</summary>
    public static int Fitting(int wanted, Policy policy, bool isChosen, List<string> warnings)
    {
        var problem = policy.Problem;
        long width = 2 * (2 * problem.StateCount + problem.ControlCount) + (long)problem.StateCount * problem.NoiseCount;
        long limit = isChosen ? MostBytes : UsualBytes;
        long fitting = Math.Max(1, limit / (sizeof(double) * width * policy.RecordedTimes));
        if (fitting < wanted)
        {
            string advice = isChosen ? "" : "; ask for more with --saved-paths";
            warnings.Add($"only {fitting} of {wanted} paths are saved, to stay within {limit >> 20} MB{advice}");
        }
        return (int)Math.Min(wanted, fitting);
    }

    public static void Write(OutputFile file, SamplePaths paths, Problem problem)
    {
        file.Write(stream =>
        {
            if (IsNpz(file))
                WriteNpz(stream, paths, reversed: null, problem);
            else
                WriteCsv(stream, paths, problem);
        });
        try
        {
            if (file.Written is { } path)
                Manifest.OfPaths.Add(path);
        }
        catch (Exception fault) when (Disk.IsFault(fault))
        {
            // The paths are safe. Unlisted, they will only need --force to be replaced.
        }
    }

    public static void WriteCsv(Stream stream, SamplePaths paths, Problem problem)
    {
        var csv = new CsvWriter(stream).Headings(["path", "t", .. problem.StateNames, .. problem.ControlNames]);
        for (int path = 0; path < paths.Count; path++)
        {
            for (int k = 0; k < paths.Times.Length; k++)
                csv.Number(path + 1).Number(paths.Times[k]).Numbers(At(paths.X, path, k)).Numbers(At(paths.U, path, k)).EndRow();
        }

        static ReadOnlySpan<double> At(PathArray array, int path, int k) =>
            array.Data.AsSpan((path * array.Times + k) * array.Width, array.Width);
    }

    public static void WriteNpz(Stream stream, SamplePaths paths, SamplePaths? reversed, Problem problem)
    {
        using var archive = new ZipArchive(stream, ZipArchiveMode.Create, leaveOpen: true);
        Add(archive, "costate_format", [1], "");
        Add(archive, "t", paths.Times, $"{paths.Times.Length},");
        AddPaths(archive, paths, "");
        if (paths.Z is { } z)
            Add(archive, "Z", z.Data, $"{z.Paths}, {z.Times}, {problem.StateCount}, {problem.NoiseCount}");
        if (reversed is not null)
            AddPaths(archive, reversed, "_reversed");
    }

    private static void AddPaths(ZipArchive archive, SamplePaths paths, string suffix)
    {
        foreach (var (name, array) in new[] { ("X", paths.X), ("U", paths.U), ("Y", paths.Y) })
            Add(archive, name + suffix, array.Data, $"{array.Paths}, {array.Times}, {array.Width}");
    }

    /// <summary>.npy 1.0: a magic string, the header's length, a Python dict padded to 64 bytes, and the numbers.</summary>
    private static void Add(ZipArchive archive, string name, double[] data, string shape)
    {
        foreach (double value in data)
            Finite.Check(value, name);
        Span<byte> preamble = [0x93, .. "NUMPY"u8, 1, 0, 0, 0];
        char order = BitConverter.IsLittleEndian ? '<' : '>';
        string header = $"{{'descr': '{order}f8', 'fortran_order': False, 'shape': ({shape}), }}";
        header += new string(' ', 63 - (preamble.Length + header.Length) % 64) + "\n";
        BinaryPrimitives.WriteUInt16LittleEndian(preamble[^2..], (ushort)header.Length);

        var entry = archive.CreateEntry(name + ".npy", CompressionLevel.NoCompression);
        entry.LastWriteTime = new DateTime(1980, 1, 1); // The same solve gives the same bytes.
        using var stream = entry.Open();
        stream.Write(preamble);
        stream.Write(Encoding.ASCII.GetBytes(header));
        stream.Write(MemoryMarshal.AsBytes(data.AsSpan()));
    }
}
