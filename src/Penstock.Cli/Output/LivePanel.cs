using System.Runtime.CompilerServices;
using Spectre.Console;

namespace Penstock.Cli.Output;

/// <summary>Figures redrawn in place. No other type names Spectre.Console, so that only a terminal pays for loading it.</summary>
internal static class LivePanel
{
    /// <summary>
    /// Draws until <paramref name="waitForEnd"/> is true, then clears up. Returns at once if the terminal cannot redraw.
    /// </summary>
    [MethodImpl(MethodImplOptions.NoInlining)]
    public static void Show(TextWriter writer, Func<List<(string Label, string Value)>> figures, Func<bool> waitForEnd)
    {
        IAnsiConsole console = AnsiConsole.Create(
            new AnsiConsoleSettings { Out = new AnsiConsoleOutput(writer), Interactive = InteractionSupport.Yes });
        if (!console.Profile.Capabilities.Ansi)
            return;
        console.Live(Text.Empty).AutoClear(true).Start(live =>
        {
            // A second Ctrl+C kills the process, which would leave a hidden cursor hidden.
            console.Cursor.Show();
            do
            {
                Grid grid = new Grid().AddColumns(2);
                foreach ((string label, string value) in figures())
                    grid.AddRow(new Text(label, new Style(decoration: Decoration.Dim)), new Text(value));
                live.UpdateTarget(new Rows(grid, new Text("Ctrl+C stops with the result so far.", new Style(decoration: Decoration.Dim))));
            }
            while (!waitForEnd());
        });
    }
}
