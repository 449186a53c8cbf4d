using Penstock.Tests.Cli;

namespace Penstock.Tests.Simulation;

/// <summary>Saves a model and a policy for it, and runs a command on the two.</summary>
public abstract class PolicyCommandTests(string command) : IDisposable
{
    private readonly ToolSession session = new();

    protected string ModelPath => PathOf("model.sof.json");

    public void Dispose()
    {
        session.Dispose();
        GC.SuppressFinalize(this);
    }

    protected string PathOf(string name) => session.PathOf(name);

    protected TrainingResult Solve(PolicyGraph model, int iterations = 20)
    {
        session.Save(model);
        return SolveSaved(iterations);
    }

    protected TrainingResult SolveSaved(int iterations = 20)
    {
        TrainingResult result = Sddp.Train(ModelFile.Load(ModelPath), new() { Iterations = iterations, Simulations = 200, Threads = 1 });
        result.Policy.Save(PathOf("policy"));
        return result;
    }

    protected (int Code, string Output, string Error) Run(params string[] options) =>
        ToolSession.Run([command, ModelPath, "--policy", PathOf("policy"), .. options]);

    protected string Write(string name, params string[] options)
    {
        (int code, _, string error) = Run(["--out", PathOf(name), .. options]);
        Assert.True(code == 0, error);
        return PathOf(name);
    }
}
