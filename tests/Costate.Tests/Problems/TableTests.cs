using System.Text;
using Costate.Problems;
using static Costate.Tests.Problems.Sample;

namespace Costate.Tests.Problems;

public class TableTests
{
    [Theory]
    [InlineData("1.5,-2\n3,4e2\n")]
    [InlineData("1.5, -2,\r\n3, 400,\r\n,,\r\n")]
    [InlineData("1.5;-2\r3;400")]
    [InlineData("sep=;\n1,5;-2\n;\n3;4,0E+02")]
    [InlineData("1,5\t−2\n\n3\t400")]
    [InlineData("1,5 -2\n3 400,0")]
    [InlineData("\"1,5\",\"-2\"\n\"3\",\"400\"")]
    [InlineData("   1.5000000e+00  -2.0000000e+00\n   3.0000000e+00   4.0000000e+02\n")]
    [InlineData("1.5 -2;\n3 400;")]
    [InlineData("# saved by NumPy\n1.5 -2\n% and a remark\n3 400")]
    [InlineData("Gains of run 3, 2024\n\nleft,right\n1.5,-2\n3,400")]
    [InlineData("Run 3\np v\n1.5 -2\n3 400")]
    [InlineData("2024 results;\np (m);v (m/s)\n1,5;-2\n3;400")]
    [InlineData(",,\n,1.5,-2\n,3,400")]
    [InlineData(",0,1\n0,1.5,-2.0\n1,3.0,400.0")]
    [InlineData("\"\",\"V1\",\"V2\"\n\"1\",1.5,-2\n\"2\",3,400")]
    [InlineData("\"V1\" \"V2\"\n\"1\" 1.5 -2\n\"2\" 3 400")]
    [InlineData("\"1\",\"2\"\n1.5,-2\n3,400")]
    [InlineData(",p,v\nlow,1.5,-2\nhigh,3,400")]
    [InlineData("\"p\n(m)\",\"v\n(m/s)\"\n1.5,-2\n3,400")]
    [InlineData("1.5,-2,first\n3,400,")]
    [InlineData("1.5,-2,first\n3,400")]
    [InlineData("1.5,-2\n3,400,second")]
    [InlineData("1.5,-2,first\n3,400,second")]
    [InlineData("1.5,-2,,\"run 1, dry\"\n3,400,,")]
    [InlineData("1,5;-2;first, of two\n3;400;")]
    [InlineData("1.5\t-2\t?\n3\t400\t")]
    [InlineData("1.5 -2 the very first row\n3 400")]
    [InlineData("1.5,-2 # run 1\n3,400")]
    [InlineData("1.5 -2; % run 1\n3 400; % run 2")]
    [InlineData("p,v,note\n1.5,-2,first\n3,400,")]
    [InlineData("\"p\",\"v\",\"note\"\n1.5,-2,\"first\"\n3,400,NA")]
    [InlineData("first,1.5,-2\n,3,400")]
    [InlineData("first,1.5,-2\nsecond,3,400")]
    public void Tables_read_alike_however_they_were_saved(string text)
    {
        var numbers = Read(text).Numbers;
        Assert.Equal(2, numbers.Width);
        Assert.Equal([1.5, -2, 3, 400], numbers.Data);
    }

    [Theory]
    [InlineData("1,2\n3", 2, "has 1 entries")]
    [InlineData("1\n3,5", 2, "with a point")]
    [InlineData("1,2,3\n4,,6", 2, "empty")]
    [InlineData("1,2\n,4", 2, "empty")]
    [InlineData(",2\n3,4", 2, "has 2 entries")]
    [InlineData("a,b\n,2\n3,4", 2, "empty")]
    [InlineData("1,2O\n3,4", 1, "'2O'")]
    [InlineData("l,2\n3,4", 1, "'l'")]
    [InlineData("NaN,NaN\n3,4", 1, "'NaN'")]
    [InlineData("1,2\n#DIV/0!,4", 2, "#DIV/0!")]
    [InlineData("1,2\n#####,4", 2, "#####")]
    [InlineData("1,2\nTotal,4", 2, "'Total'")]
    [InlineData("1;2\n1.234,5;4", 2, "thousands")]
    [InlineData("1,5;2\n1.234;4", 1, "one decimal mark")]
    [InlineData("1,234\t2\n3\t4", 1, "thousands")]
    [InlineData("1,2,l\n3,4,5", 1, "'l'")]
    [InlineData("1,2\n3,4,5 kg", 2, "has 3 entries")]
    [InlineData("1,2,NaN\n3,4,NaN", 1, "'NaN'")]
    [InlineData("NaN,2,first\n3,4,", 1, "'NaN'")]
    [InlineData("about 1,2,first\n3,4,", 1, "'about 1'")]
    [InlineData("a,b,note\n1,\"2,000.5\",first\n3,4,", 2, "thousands")]
    [InlineData("l,O,3\n4,5,6", 1, "'l'")]
    [InlineData("load,1000,2000\n0.5,1,2", 1, "corner of a map")]
    [InlineData("1 km\n500 m", 1, "units")]
    [InlineData("1 2\n3 4 %", 2, "has 3 entries")]
    [InlineData("1,x,3\n4,y,6", 1, "'x'")]
    [InlineData("1 kg\n2\n3", 1, "units")]
    [InlineData("1 %;2\n3;4", 1, "'1 %'")]
    [InlineData("first,1,2\n3,4", 1, "has 3 entries")]
    [InlineData("1,2,run,7\n3,4", 1, "has 4 entries")]
    [InlineData(",1000,2000\n0.5,1,2", 2, "write 0 in an empty corner")]
    [InlineData("only,words", 0, "no numbers")]
    [InlineData("PK\u0003\u0004", 0, "workbook")]
    public void A_doubtful_table_is_refused_at_its_line(string text, int line, string hint)
    {
        var fault = Assert.Throws<InputException>(() => Read(text));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal(line, fault.Location!.Line);
    }

    [Theory]
    [InlineData("vel,pos\n2,1")]
    [InlineData("Vel,POS\n2,1")]
    [InlineData("vel (m/s),pos (m)\n2,1")]
    [InlineData("Vel [m/s];Pos [m]\n2;1")]
    [InlineData("vel (m/s) pos (m)\n2 1")]
    [InlineData("vel/(m/s),pos / m\n2,1")]
    [InlineData("Vel in m/s;Pos in m\n2;1")]
    [InlineData("\"vel..m.s.\",\"pos..m.\"\n2,1")]
    [InlineData("\"vel\" \"pos\"\n\"1\" 2 1")]
    [InlineData("vel,pos\n# measured, on Monday\n2,1")]
    [InlineData("vel,pos\nm/s,m\n\n2,1")]
    [InlineData("vel,pos # SI units\n2,1")]
    [InlineData("vel,pos\n# pos,vel\n2,1")]
    [InlineData("# vel pos\n2 1")]
    [InlineData("# vel, pos\n# from the log\n2 1")]
    [InlineData("% vel pos\n2,1")]
    [InlineData(",vel,pos\n0,2,1")]
    [InlineData("vel,pos,note\n2,1,first")]
    [InlineData("id,pos,vel\n7,1,2")]
    [InlineData("V1,V2\n1,2")]
    [InlineData("# pos and vel at the start\n1,2")]
    public void Headings_that_name_the_states_order_the_samples(string table)
    {
        foreach (string samples in (string[])["\"x0.csv\"", "{ file = \"x0.csv\" }"])
        {
            var problem = WithSamples(table, samples: samples);
            Assert.Equal([1, 2, 1, 2], [.. problem.Start.Mean, .. Problem.ReadJson(ToJson(problem)).Start.Mean]);
            Assert.Empty(problem.Warnings);
        }
    }

    [Theory]
    [InlineData("x[2],x[1]")]
    [InlineData("X_2 (m),x(1) (m)")]
    [InlineData("x1,x0")]
    public void Headings_name_the_entries_of_a_vector(string headings) =>
        Assert.Equal([1, 2], WithSamples(headings + "\n2,1", "x = { size = 2 }", "dx = \"[x[2]; u]*dt\"").Start.Mean);

    [Fact]
    public void Letter_case_tells_two_states_apart() =>
        Assert.Equal([1, 2], WithSamples("X (m),x (m)\n2,1", "x = {}\nX = {}", "dx = \"X*dt\"\ndX = \"u*dt\"").Start.Mean);

    [Theory]
    [InlineData("vel,place\n1,2", "but not pos")]
    [InlineData("pos,speed\n1,2", "but not vel")]
    [InlineData("pos,vel,vel\n1,2,3", "but not vel")]
    [InlineData("velocity,position\n1,2", "another order")]
    [InlineData("initial_vel,initial_pos\n1,2", "another order")]
    [InlineData("car.vel,car.pos\n1,2", "another order")]
    [InlineData("startVel,startPos\n1,2", "another order")]
    [InlineData("# the columns are vel and pos\n1 2", "another order")]
    [InlineData("0,1\n2,3\n4,5", "pandas")]
    [InlineData("1,2,3\n4,5,6", "transpose")]
    public void Samples_whose_order_is_in_doubt_are_refused(string table, string hint) =>
        Assert.Contains(hint, Assert.Throws<InputException>(() => WithSamples(table)).Reason);

    [Fact]
    public void Headings_that_name_no_state_draw_a_warning()
    {
        var problem = WithSamples("place,speed\n1,2");
        Assert.Equal([1, 2], problem.Start.Mean);
        Assert.Contains("taken as pos, vel", Assert.Single(problem.Warnings));
    }

    [Theory]
    [InlineData("0,1\n-1,0", "0\n1", "2")]
    [InlineData("0,1\n0,1\n-1,0", "0\n0\n1", "0\n2")]
    [InlineData("0;1\r\n0,0;1,0\r\n-1,0;0,0", "0\n1", "0\n2.0")]
    [InlineData("# from pandas\n0\t1\n0.0\t1.0\n-1.0\t0.0", "0\n0.0\n1.0", "2")]
    [InlineData("0.0,1\n-1,0", ",0\n0,0\n1,1", "\"0\"\n2")]
    public void The_sizes_tell_the_labels_of_pandas_from_data(string a, string b, string r)
    {
        var problem = WithMatrices(a, b, r, "u*R*u");
        Assert.Equal([7, 6, 242], problem.Drift.Append(problem.Running).Select(formula => At(formula, [5, 7], [11])));
        Assert.Equal(Fingerprint(problem), Fingerprint(Problem.ReadJson(ToJson(problem))));
    }

    [Theory]
    [InlineData("sum((R*x).^2)", "R.csv:1:1: this row may be data or the labels")]
    [InlineData("sum(1./R[:, 1])", "R.csv:1:1: this row may be data or the labels")]
    [InlineData("sum((R*y).^2)", "unknown name 'y'")]
    public void Labels_that_the_sizes_do_not_tell_are_refused(string cost, string message) => Assert.Contains(
        message, Assert.Throws<InputException>(() => WithMatrices("0,1\n0,1\n-1,0", "0\n1", "0,1\n1.0,0.0", cost)).Message);

    [Theory]
    [InlineData("<f8", "False", "(2,)", "000000000000F83F00000000000000C0", 1, new[] { 1.5, -2 })]
    [InlineData(">f4", "False", "(1, 2)", "3FC00000C0000000", 2, new[] { 1.5, -2 })]
    [InlineData("<i2", "True", "(2, 3)", "01000400020005000300FAFF", 3, new double[] { 1, 2, 3, 4, 5, -6 })]
    [InlineData("|u1", "False", "()", "FF", 1, new double[] { 255 })]
    public void NumPy_arrays_are_read(string type, string isByColumns, string shape, string data, int width, double[] expected)
    {
        var numbers = TableReader.Read(Npy(type, isByColumns, shape, data), "a.npy").Numbers;
        Assert.Equal(width, numbers.Width);
        Assert.Equal(expected, numbers.Data);
    }

    [Theory]
    [InlineData("<f8", "(2,)", "000000000000F83F", "needs 16")]
    [InlineData("<f8", "(1,)", "000000000000F87F", "not a finite number")]
    [InlineData("<f8", "(999999999, 999999999)", "", "entries")]
    [InlineData("|u1", "(1, 1, 1)", "00", "dimensions")]
    [InlineData("|O", "(1,)", "00", "real numbers")]
    public void A_bad_array_is_refused(string type, string shape, string data, string hint) =>
        Assert.Contains(
            hint, Assert.Throws<InputException>(() => TableReader.Read(Npy(type, "False", shape, data), "a.npy")).Reason);

    internal static byte[] Npy(string type, string isByColumns, string shape, string data)
    {
        string header = $"{{'descr': '{type}', 'fortran_order': {isByColumns}, 'shape': {shape}, }}".PadRight(117) + "\n";
        return [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header), .. Convert.FromHexString(data)];
    }

    private static Problem WithSamples(
        string table, string states = "pos = {}\nvel = {}", string dynamics = "dpos = \"vel*dt\"\ndvel = \"u*dt + dW\"",
        string samples = "\"x0.csv\"")
    {
        using var folder = new TemporaryFolder();
        folder.Write("x0.csv", table);
        return Problem.Load(folder.Write("p.toml",
            Text(states: states, dynamics: dynamics, cost: "running = \"u^2\"", more: $"[initial]\nsamples = {samples}")));
    }

    private static Problem WithMatrices(string a, string b, string r, string cost)
    {
        using var folder = new TemporaryFolder();
        var parameters = "ABR".Zip([a, b, r], (name, table) => $"{name} = {{ file = '{folder.Write($"{name}.csv", table)}' }}");
        return Problem.Parse(Text(string.Join('\n', parameters), "x = { size = 2 }", noise: "W = { size = 2 }",
            dynamics: "dx = \"(A*x + B*u)*dt + dW\"", cost: $"running = \"{cost}\""));
    }

    private static Table Read(string text) => TableReader.Read(Encoding.UTF8.GetBytes(text), "a.csv");
}
