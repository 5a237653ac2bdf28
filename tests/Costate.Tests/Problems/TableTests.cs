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
    [InlineData("0,1\n0.5,1.5\n2.5,3.5", 1, "pandas")]
    [InlineData("only,words", 0, "no numbers")]
    [InlineData("PK\u0003\u0004", 0, "workbook")]
    public void A_doubtful_table_is_refused_at_its_line(string text, int line, string hint)
    {
        var fault = Assert.Throws<InputException>(() => Read(text));
        Assert.Contains(hint, fault.Reason);
        Assert.Equal(line, fault.Location!.Line);
    }

    [Theory]
    [InlineData("v,p\n1,2", "2 1")]
    [InlineData("# v p\n1 2", "2 1")]
    [InlineData("id,p,v\n7,1,2", "1 2")]
    [InlineData("position,speed\n1,2", "1 2")]
    [InlineData("v,position\n1,2", "names v, which is state 2")]
    [InlineData("1,2,3\n4,5,6", "transpose")]
    public void Headings_that_name_the_states_order_the_samples(string table, string outcome)
    {
        using var folder = new TemporaryFolder();
        folder.Write("x0.csv", table);
        string path = folder.Write("p.toml", Text(states: "p = {}\nv = {}", dynamics: "dp = \"v*dt\"\ndv = \"u*dt + dW\"",
            cost: "running = \"p^2\"", more: "[initial]\nsamples = \"x0.csv\""));
        if (char.IsDigit(outcome[0]))
            Assert.Equal(outcome, string.Join(' ', Problem.Load(path).Start.Mean));
        else
            Assert.Contains(outcome, Assert.Throws<InputException>(() => Problem.Load(path)).Reason);
    }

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

    private static Table Read(string text) => TableReader.Read(Encoding.UTF8.GetBytes(text), "a.csv");
}
