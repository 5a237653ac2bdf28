using System.Text;

namespace Costate.Formulas;

/// <summary>
/// One spelling for names that look alike: é whole or composed, the micro sign and μ, italic 𝑥 and x. This is the part of
/// Unicode's NFKC that formulas meet. The runtime's own does nothing in a process without ICU, and a file must mean the same in
/// every host.
/// </summary>
internal static class Lookalikes
{
    // The mathematical alphabets repeat these letters, once for each typeface.
    private const int FirstLatin = 0x1D400, FirstGreek = 0x1D6A8, LastGreek = 0x1D7C9;
    private const string Latin = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
    private const string Greek = "ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΘΣΤΥΦΧΨΩ∇αβγδεζηθικλμνξοπρςστυφχψω∂εθκφρπ";

    private const string Variants = "\u00B5\u2126\u212A\u212Bϵϑϕϱϖϰℎℓ₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₖₘₙₚₛₜᵢⱼᵣᵤᵥ";
    private const string Plain = "μΩKÅεθφρπκhl0123456789aeoxkmnpstijruv";

    public static string Fold(string name)
    {
        var plain = new StringBuilder();
        foreach (var rune in name.EnumerateRunes())
        {
            var (bare, accented) = Accented(rune.Value);
            if (plain.Length > 0 && bare.IndexOf(plain[^1]) is >= 0 and var index)
                plain[^1] = accented[index];
            else
                plain.Append(Letters(rune));
        }
        return plain.ToString();
    }

    private static string Letters(Rune rune) => rune.Value switch
    {
        >= FirstLatin and < FirstGreek - 4 => Latin[(rune.Value - FirstLatin) % Latin.Length].ToString(),
        >= FirstGreek and <= LastGreek => Greek[(rune.Value - FirstGreek) % Greek.Length].ToString(),
        'ﬀ' => "ff",
        'ﬁ' => "fi",
        'ﬂ' => "fl",
        'ﬃ' => "ffi",
        'ﬄ' => "ffl",
        _ => rune.IsBmp && Variants.IndexOf((char)rune.Value) is >= 0 and var index ? Plain[index].ToString() : rune.ToString(),
    };

    /// <summary>The letters that a combining accent can follow, and what each then becomes.</summary>
    private static (string Bare, string Accented) Accented(int accent) => accent switch
    {
        '\u0300' => ("aeinouwyAEINOUWY", "àèìǹòùẁỳÀÈÌǸÒÙẀỲ"),
        '\u0301' => ("acegiklmnoprsuwyzACEGIKLMNOPRSUWYZαεηιουω", "áćéǵíḱĺḿńóṕŕśúẃýźÁĆÉǴÍḰĹḾŃÓṔŔŚÚẂÝŹάέήίόύώ"),
        '\u0302' => ("aceghijosuwyzACEGHIJOSUWYZ", "âĉêĝĥîĵôŝûŵŷẑÂĈÊĜĤÎĴÔŜÛŴŶẐ"),
        '\u0303' => ("aeinouvyAEINOUVY", "ãẽĩñõũṽỹÃẼĨÑÕŨṼỸ"),
        '\u0304' => ("aegiouyAEGIOUY", "āēḡīōūȳĀĒḠĪŌŪȲ"),
        '\u0306' => ("aegiouAEGIOU", "ăĕğĭŏŭĂĔĞĬŎŬ"),
        '\u0307' => ("abcdefghmnoprstwxyzABCDEFGHIMNOPRSTWXYZ", "ȧḃċḋėḟġḣṁṅȯṗṙṡṫẇẋẏżȦḂĊḊĖḞĠḢİṀṄȮṖṘṠṪẆẊẎŻ"),
        '\u0308' => ("aehiotuwxyAEHIOUWXY", "äëḧïöẗüẅẍÿÄËḦÏÖÜẄẌŸ"),
        '\u030A' => ("auwyAU", "åůẘẙÅŮ"),
        '\u030B' => ("ouOU", "őűŐŰ"),
        '\u030C' => ("acdeghijklnorstuzACDEGHIKLNORSTUZ", "ǎčďěǧȟǐǰǩľňǒřšťǔžǍČĎĚǦȞǏǨĽŇǑŘŠŤǓŽ"),
        '\u0327' => ("cdeghklnrstCDEGHKLNRST", "çḑȩģḩķļņŗşţÇḐȨĢḨĶĻŅŖŞŢ"),
        '\u0328' => ("aeiouAEIOU", "ąęįǫųĄĘĮǪŲ"),
        _ => ("", ""),
    };
}
