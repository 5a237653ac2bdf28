using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Running;
using BenchmarkDotNet.Toolchains.InProcess.Emit;
using Costate.Benchmarks;
using Costate.Numerics;
using Perfolizer.Horology;
using static System.FormattableString;

if (args is ["first-call", var path])
{
    FirstCall.Measure(path);
    return;
}

// In this process, so that the vector width is the one that the environment allows it.
var job = Job.Default.WithToolchain(InProcessEmitToolchain.Instance)
    .WithIterationTime(TimeInterval.FromMilliseconds(100)).WithWarmupCount(4).WithIterationCount(15);
var summary = BenchmarkRunner.Run<Kernels>(ManualConfig.CreateEmpty().AddJob(job).AddDiagnoser(MemoryDiagnoser.Default));
// Other work on the machine only ever slows a kernel down, so the fastest iteration is the truest.
foreach (var report in summary.Reports)
{
    string name = report.BenchmarkCase.Descriptor.WorkloadMethod.Name;
    long? bytes = report.GcStats.GetBytesAllocatedPerOperation(report.BenchmarkCase);
    Console.WriteLine(Invariant($"{Simd.Width} {name} {report.ResultStatistics!.Min} {bytes}"));
}
