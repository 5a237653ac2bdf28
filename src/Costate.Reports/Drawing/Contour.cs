namespace Costate.Reports;

/// <summary>The outline of the region where a grid is positive, by marching squares. All beyond the grid is outside.</summary>
internal sealed class Contour(double[,] grid)
{
    private readonly int rows = grid.GetLength(0), columns = grid.GetLength(1);

    /// <summary>
    /// Adds the path data of each loop. Every loop passes to the left of some point inside, and is found there.
    /// </summary>
    public void Trace(Markup svg, Frame frame)
    {
        var isPassed = new bool[rows, columns];
        for (int i = 0; i < rows; i++)
        {
            for (int j = 0; j < columns; j++)
            {
                if (IsInside(i, j) && !IsInside(i, j - 1) && !isPassed[i, j])
                    Follow(i, j, isPassed, svg, frame);
            }
        }
    }

    private bool IsOnGrid(int i, int j) => (uint)i < rows && (uint)j < columns;

    private bool IsInside(int i, int j) => IsOnGrid(i, j) && grid[i, j] > 0;

    /// <summary>Walks along the edges that lead from a point inside, (i, j), to a neighbour outside, (i + di, j + dj).</summary>
    private void Follow(int i, int j, bool[,] isPassed, Markup svg, Frame frame)
    {
        List<double> x = [], y = [];
        for (int di = 0, dj = -1; dj != -1 || !isPassed[i, j];)
        {
            isPassed[i, j] |= dj == -1;
            double part = IsOnGrid(i + di, j + dj) ? grid[i, j] / (grid[i, j] - grid[i + di, j + dj]) : 0;
            Extend(x, y, frame.Width * (j + part * dj) / (columns - 1), frame.Height * (1 - (i + part * di) / (rows - 1)));
            int aheadI = -dj, aheadJ = di;
            if (!IsInside(i + aheadI, j + aheadJ))
                (di, dj) = (aheadI, aheadJ);
            else if (!IsInside(i + aheadI + di, j + aheadJ + dj))
                (i, j) = (i + aheadI, j + aheadJ);
            else
                (i, j, di, dj) = (i + aheadI + di, j + aheadJ + dj, -aheadI, -aheadJ);
        }
        svg.AddPath(x.ToArray(), y.ToArray());
    }

    /// <summary>Adds a point, in the place of the last one if that only lies on the way to it.</summary>
    private static void Extend(List<double> x, List<double> y, double nextX, double nextY)
    {
        if (x.Count > 1 && Math.Abs((x[^1] - x[^2]) * (nextY - y[^2]) - (y[^1] - y[^2]) * (nextX - x[^2])) < 0.3
            && (x[^1] - x[^2]) * (nextX - x[^1]) + (y[^1] - y[^2]) * (nextY - y[^1]) >= 0)
        {
            (x[^1], y[^1]) = (nextX, nextY);
            return;
        }
        x.Add(nextX);
        y.Add(nextY);
    }
}
