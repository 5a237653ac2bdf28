using System.Globalization;
using System.Runtime.InteropServices;
using System.Text;

namespace Costate.Cli;

/// <summary>Holds policies for Python, and evaluates them. Each request starts with the 8-byte number of its policy.</summary>
internal sealed class PolicyServer
{
    private readonly Dictionary<long, Policy> policies = [];

    public byte[] Answer(FrameKind kind, byte[] body)
    {
        long key = MemoryMarshal.Read<long>(body);
        var rest = new ArraySegment<byte>(body)[sizeof(long)..];
        switch (kind)
        {
            case FrameKind.Load:
                return Describe(policies[key] = Load(rest));
            case FrameKind.Control or FrameKind.Adjoint:
                return Evaluate(policies[key], kind == FrameKind.Control, MemoryMarshal.Cast<byte, double>(rest.AsSpan()));
            case FrameKind.Forget:
                policies.Remove(key);
                return [];
            default:
                throw new ArgumentOutOfRangeException(nameof(kind), kind, "Not a request about a policy.");
        }
    }

    /// <summary>The request is a name for messages, a zero byte, and the content of a policy file.</summary>
    private static Policy Load(ArraySegment<byte> request)
    {
        int end = request.AsSpan().IndexOf((byte)0);
        var content = request[(end + 1)..];
        using var stream = new MemoryStream(content.Array!, content.Offset, content.Count, writable: false);
        return Policy.Load(stream, Encoding.UTF8.GetString(request[..end]));
    }

    private static byte[] Describe(Policy policy) => Encoding.UTF8.GetBytes(JsonText.Object(json =>
    {
        json.WriteString("name", policy.Problem.Name);
        // As text, since a number in JSON cannot be infinite.
        json.WriteString("horizon", policy.Problem.Horizon.ToString(CultureInfo.InvariantCulture));
        json.WriteStrings("states", policy.Problem.StateNames);
        json.WriteStrings("controls", policy.Problem.ControlNames);
    }));

    /// <summary>A row of the control or the adjoint for each row (t, x).</summary>
    private static byte[] Evaluate(Policy policy, bool isControl, ReadOnlySpan<double> points)
    {
        int n = policy.Problem.StateCount, width = isControl ? policy.Problem.ControlCount : n, count = points.Length / (n + 1);
        var reply = new byte[count * width * sizeof(double)];
        var results = MemoryMarshal.Cast<byte, double>(reply.AsSpan());
        for (int i = 0; i < count; i++)
        {
            var point = points.Slice(i * (n + 1), n + 1);
            if (isControl)
                policy.Control(point[0], point[1..], results.Slice(i * width, width));
            else
                policy.Adjoint(point[0], point[1..], results.Slice(i * width, width));
        }
        return reply;
    }
}
