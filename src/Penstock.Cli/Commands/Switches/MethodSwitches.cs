using System.CommandLine;

namespace Penstock.Cli.Commands.Switches;

/// <summary>The algorithm, and what it runs on.</summary>
internal sealed class MethodSwitches : ISwitches
{
    private readonly ValueOption<Method> method = NewOption.Choice(
        "--method", "The algorithm.", ["auto", "sddp", "b2", "eddp", "worst-gap", "dsa", "extensive"],
        [Method.Auto, Method.Sddp, Method.BendersSquared, Method.Eddp, Method.WorstGap, Method.Dsa, Method.Extensive]);

    private readonly ValueOption<LpBackend> lp = NewOption.Choice(
        "--lp", "The stage solver; managed never calls HiGHS.", ["auto", "managed", "highs"],
        [LpBackend.Auto, LpBackend.Managed, LpBackend.Highs]);

    private readonly ValueOption<int> paths = NewOption.Count("--paths", 1, "Forward paths per iteration.");

    private readonly ValueOption<int> threads = NewOption.Count(
        "--threads", 1, "Threads to use. Default: all. The result does not depend on it.");

    private readonly ValueOption<int> simulations = NewOption.Count("--simulations", 0, "Fresh paths for the final estimate; 0 skips it.");

    public Option[] All => [method, lp, paths, threads, simulations];

    public TrainingOptions Apply(ParseResult parsed, TrainingOptions options) => options with
    {
        Method = parsed.GetValue(method) ?? Method.Auto,
        Lp = parsed.GetValue(lp) ?? LpBackend.Auto,
        Paths = parsed.GetValue(paths),
        Threads = parsed.GetValue(threads),
        Simulations = parsed.GetValue(simulations),
    };
}
