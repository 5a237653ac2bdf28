namespace Costate.Reports;

/// <summary>
/// Panels that belong together. The page lets them flow to fit the screen, and a file sets them in rows of three.
/// </summary>
/// <param name="FileName">The name of the SVG file.</param>
/// <param name="Heading">What the figure is about.</param>
/// <param name="Caption">How to read it.</param>
/// <param name="Panels">The panels.</param>
internal sealed record Figure(string FileName, string Heading, string Caption, List<Panel> Panels)
{
    private const int Columns = 3, Margin = 16;

    private readonly int header = Panels.Max(panel => panel.HeaderHeight);

    /// <summary>Adds each panel as a drawing of its own, for a page that has figure.css.</summary>
    public void AddPanels(Markup page)
    {
        foreach (var panel in Panels)
        {
            page.Add($"<svg class=\"panel\" role=\"img\" viewBox=\"0 0 {Panel.Width} {Panel.Height(header)}\">");
            panel.Draw(page, header);
            page.Add($"</svg>\n");
        }
    }

    /// <summary>The figure as a file. It has its own background, so it is legible on any page.</summary>
    public string ToSvg()
    {
        int across = Panel.Width + Margin, down = Panel.Height(header) + Margin;
        int width = Margin + across * Math.Min(Columns, Panels.Count);
        int height = Margin + down * ((Panels.Count - 1) / Columns + 1);
        var svg = new Markup().Add($"<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"panel\" role=\"img\" ")
            .Add($"width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\">\n")
            .Add($"<title>{Heading}</title><desc>{Caption}</desc>\n").AddStyle("figure.css")
            .Add($"<rect class=\"paper\" width=\"{width}\" height=\"{height}\" rx=\"8\"/>\n");
        for (int k = 0; k < Panels.Count; k++)
        {
            svg.Add($"<g transform=\"translate({Margin + k % Columns * across} {Margin + k / Columns * down})\">");
            Panels[k].Draw(svg, header);
            svg.Add($"</g>\n");
        }
        return svg.Add($"</svg>\n").ToString();
    }
}
