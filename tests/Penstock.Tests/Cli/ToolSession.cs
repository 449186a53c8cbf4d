using Penstock.Cli;

namespace Penstock.Tests.Cli;

/// <summary>Runs the tool in process on models saved in a temporary folder.</summary>
internal sealed class ToolSession : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("penstock-tests-");

    /// <summary>Buy at 2, then sell at 5 up to a demand of 10 or 20. The best order is 20, for a profit of 35.</summary>
    public static PolicyGraph Newsvendor(string stockName = "stock", double leastSold = 0) => PolicyGraph.Linear(2, (stage, t) =>
    {
        State stock = stage.State(stockName, 0, 100, initial: 0);
        if (t == 0)
        {
            stage.Maximize(-2 * stock.Out);
            return;
        }

        Variable sold = stage.Variable("sold", leastSold, stage.Random("demand", [10, 20]));
        stage.Require("balance", stock.Out == stock.In - sold);
        stage.Maximize(5 * sold);
    });

    public static (int Code, string Output, string Error) Run(params string[] args) => Run(args, CancellationToken.None);

    public static (int Code, string Output, string Error) Run(string[] args, CancellationToken cancellation)
    {
        using StringWriter output = new(), error = new();
        return (Tool.Run(args, output, error, cancellation), output.ToString(), error.ToString());
    }

    public string PathOf(string name) => Path.Combine(folder.FullName, name);

    public string Save(PolicyGraph model)
    {
        string path = PathOf("model.sof.json");
        ModelFile.Save(model, path);
        return path;
    }

    public void Dispose() => folder.Delete(recursive: true);
}
