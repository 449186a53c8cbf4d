using Penstock.Cli.Output;
using Penstock.Stages;

namespace Penstock.Cli.Report;

/// <summary>The cost-to-go and its slope along one state at a time, after a few nodes.</summary>
internal static class ValueCharts
{
    private const int MostStates = 4, Intervals = 80;

    public static void Write(Html html, Policy policy, Survey survey)
    {
        int[] read = [.. survey.Landmarks.SelectMany(landmark => After(policy, landmark).States).Distinct()];
        HashSet<string> charted = [.. survey.Series.Select(series => series.Column.Name)];
        HashSet<int> preferred =
        [
            .. survey.Landmarks.Select(landmark => policy.Model.Nodes[landmark.Node].Subproblem)
                .SelectMany(problem => problem.Outgoing.Where(s => charted.Contains(problem.Columns[s.Column].Name)), (_, s) => s.State),
        ];
        int[] states =
            [.. read.OrderByDescending(s => (preferred.Contains(s), survey.StateRanges[s].Liveliness)).Take(MostStates).Order()];
        if (states.Length == 0)
            return;
        html.Add($"<h2>Value functions</h2>\n<p class=\"note\">What the cuts expect of all that follows a node, by the state that it ")
            .Add($"hands on, and what one more unit of that state is worth: for a reservoir, its water value. ")
            .Add($"The curves are closest to the truth where paths go, and stop where a later stage is known to be infeasible.");
        if (read.Length > 1)
            html.Add($" Other states are held at their simulated means.");
        if (read.Length > states.Length)
            html.Add($" {states.Length} of {Format.Count(read.Length, "state")} are shown.");
        html.Add($"</p>\n<div class=\"charts wide\">\n");
        foreach (int state in states)
            WritePair(html, policy, survey, state);
        html.Add($"</div>\n");
    }

    private static CostToGo After(Policy policy, Landmark landmark) => policy.Graph.StationOf[landmark.Node].Future!;

    private static void WritePair(Html html, Policy policy, Survey survey, int state)
    {
        string name = policy.Model.States[state];
        Curve[] curves =
        [
            .. survey.Landmarks.Index().Where(at => After(policy, at.Item).States.Contains(state)).Select(at => new Curve(
                $"c{at.Index}", $"after node {policy.NodeNames[at.Item.Node]}", Trace(policy, at.Item, state, survey.StateRanges[state]))),
        ];
        var x = new Axis(curves.SelectMany(curve => curve.Points, (_, point) => point.State));
        Draw($"{(policy.Model.Sense == Sense.Minimize ? "Cost" : "Reward")} to go by {name}", point => point.Value);
        Draw($"Marginal value of {name}", point => point.Worth);

        void Draw(string title, Func<Point, double> figure)
        {
            var y = new Axis(curves.SelectMany(curve => curve.Points).Select(figure), margin: 0.04);
            using var chart = new Chart(html, title, x, name, y, isWide: true);
            foreach (Curve curve in curves)
                chart.Line(curve.Style, curve.Points.Select(point => (point.State, figure(point))), curve.Label);
        }
    }

    private static Point[] Trace(Policy policy, Landmark landmark, int state, Survey.Range seen)
    {
        // The state's own bounds give the range, unless they lie so far out that the part in use would vanish.
        CostToGo function = After(policy, landmark);
        int k = Array.IndexOf(function.States, state);
        double size = Math.Max(Math.Abs(seen.Least), Math.Abs(seen.Most)) is > 0 and double most ? most : 1;
        (double low, double high) = (function.Domain.Lower[k], function.Domain.Upper[k]);
        low = low >= seen.Least - (4 * size) ? low : seen.Least - (size / 2);
        high = high <= seen.Most + (4 * size) ? high : seen.Most + (size / 2);

        double[] at = [.. landmark.State], slopes = new double[at.Length];
        var points = new Point[Intervals + 1];
        for (int i = 0; i <= Intervals; i++)
        {
            at[state] = low + ((high - low) * i / Intervals);
            double value = policy.Value(landmark.Node, at, slopes);
            points[i] = new Point(at[state], value, double.IsFinite(value) ? -policy.Model.Sign * slopes[state] : double.NaN);
        }

        return points;
    }

    private sealed record Point(double State, double Value, double Worth);

    private sealed record Curve(string Style, string Label, Point[] Points);
}
