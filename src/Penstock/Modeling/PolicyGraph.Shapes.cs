using Penstock.Modeling;
using static System.FormattableString;

namespace Penstock;

public sealed partial class PolicyGraph
{
    /// <summary>A chain of stages, whose nodes are named <c>0</c>, <c>1</c> and so on.</summary>
    /// <param name="stages">How many there are.</param>
    /// <param name="build">Describes a stage, given its number from zero. It is called once for each, in order.</param>
    /// <param name="discount">Above zero and at most one: stage t counts with this factor to the power t.</param>
    /// <exception cref="ModelException">The model is ill-formed.</exception>
    public static PolicyGraph Linear(int stages, Action<StageBuilder, int> build, double discount = 1)
    {
        ArgumentNullException.ThrowIfNull(build);
        CheckHorizon(stages, discount);
        PolicyGraphBuilder graph = new PolicyGraphBuilder().AddRootArc("0");
        for (int t = 0; t < stages; t++)
        {
            graph.AddNode(Invariant($"{t}"), stage => build(stage, t));
            if (t > 0)
                graph.AddArc(Invariant($"{t - 1}"), Invariant($"{t}"), discount);
        }

        return graph.Build();
    }

    /// <summary>Stages that follow a Markov chain. The node of stage 2 in Markov state 1 is named <c>2,1</c>.</summary>
    /// <param name="transitions">
    /// A matrix for each stage: <c>transitions[t][i][j]</c> is the probability of Markov state j in stage t after state i in the
    /// stage before. The first matrix has a single row, and every row adds up to one.
    /// </param>
    /// <param name="build">Describes a node, given its stage and its Markov state, both from zero.</param>
    /// <param name="discount">Above zero and at most one: stage t counts with this factor to the power t.</param>
    /// <exception cref="ModelException">The model is ill-formed.</exception>
    public static PolicyGraph Markovian(IReadOnlyList<double[][]> transitions, Action<StageBuilder, int, int> build, double discount = 1)
    {
        ArgumentNullException.ThrowIfNull(transitions);
        ArgumentNullException.ThrowIfNull(build);
        CheckHorizon(transitions.Count, discount);
        var graph = new PolicyGraphBuilder();
        string[] before = ["the root"];
        for (int t = 0; t < transitions.Count; t++)
        {
            double[][] matrix = CheckTransitions(transitions[t], t, before.Length);
            string[] names = [.. matrix[0].Select((_, j) => Invariant($"{t},{j}"))];
            for (int j = 0; j < names.Length; j++)
            {
                graph.AddNode(names[j], stage => build(stage, t, j));
                for (int i = 0; i < before.Length; i++)
                {
                    if (matrix[i][j] > 0)
                        _ = t == 0 ? graph.AddRootArc(names[j], matrix[i][j]) : graph.AddArc(before[i], names[j], discount * matrix[i][j]);
                }
            }

            before = names;
        }

        return graph.Build();
    }

    internal static void CheckHorizon(int stages, double discount)
    {
        if (stages < 1)
            throw new ModelException(Invariant($"The model has {stages} stages. Give it at least one."));
        if (discount is not (> 0 and <= 1))
        {
            throw new ModelException(
                Invariant($"The discount factor is {discount}. Give one above 0 and at most 1: 0.95 takes off 5% a stage."));
        }
    }

    private static double[][] CheckTransitions(double[][] matrix, int t, int rows)
    {
        if (matrix is null || matrix.Length != rows)
        {
            string remedy = t == 0
                ? "one, with the probabilities of the first stage"
                : Invariant($"{rows}, one for each column of the one before");
            throw new ModelException(Invariant($"transitions[{t}] has {matrix?.Length ?? 0} rows. Give it {remedy}."));
        }

        if (Array.FindIndex(matrix, row => row is null || row.Length != matrix[0].Length) is >= 0 and int ragged)
        {
            throw new ModelException(
                Invariant($"transitions[{t}][{ragged}] is missing or differs in length from the first row. ") +
                "Give one entry for each Markov state.");
        }

        return [.. matrix.Select((row, i) => ModelValidator.CheckProbabilities(row, Invariant($"transitions[{t}][{i}]")))];
    }
}
