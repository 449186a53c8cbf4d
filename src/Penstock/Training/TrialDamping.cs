using System.Runtime.CompilerServices;
using Penstock.Numerics;
using Penstock.Stages;

namespace Penstock.Training;

/// <summary>
/// Regularises the first forward passes. A policy with few cuts swings between extreme states, where cuts help little, so each
/// state is pulled part of the way to a running mean of the earlier ones. A cut is valid at any state, and the pull dies out.
/// </summary>
internal sealed class TrialDamping(CompiledGraph graph, bool isOn)
{
    private const int Iterations = 120;
    private const double FirstPull = 0.5, Halving = 5, Smoothing = 0.3;
    private readonly double[]?[] _centres = new double[]?[graph.Functions.Count];

    /// <summary>Moves a state that a stage handed on. Paths may call this at once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Apply(long iteration, CostToGo function, Span<double> state)
    {
        // Where some states are infeasible, one between two others may end the path.
        if (!isOn || iteration >= Iterations || function.Cuts.Feasibility.Count > 0)
            return;
        double pull = FirstPull / (1 + (iteration / Halving));
        double[]? centre = _centres[function.Index];
        for (int k = 0; k < function.States.Length; k++)
            state[k] += pull * ((centre?[k] ?? FirstCentre(function, k, state[k])) - state[k]);
    }

    /// <summary>Takes a path's states into the means, after the pass.</summary>
    public void Note(long iteration, TrialPath path)
    {
        for (int s = 1; isOn && iteration < Iterations && s < path.Length; s++)
        {
            (CostToGo function, double[] state) = (path[s].Function, path[s].State);
            double[] centre = _centres[function.Index] ??= FirstCentres(function, state);
            for (int k = 0; k < centre.Length; k++)
                centre[k] += Smoothing * (state[k] - centre[k]);
        }
    }

    /// <summary>The means by function, empty where there is none yet; null once they are not needed.</summary>
    public double[][]? Capture(long iteration) =>
        isOn && iteration < Iterations ? Array.ConvertAll(_centres, centre => (double[])[.. centre ?? []]) : null;

    public void Restore(double[][] centres)
    {
        for (int f = 0; f < centres.Length; f++)
            _centres[f] = centres[f].Length == 0 ? null : [.. centres[f]];
    }

    // A method of its own, so that the lambda's captures are not allocated at every step.
    private double[] FirstCentres(CostToGo function, double[] state) =>
        Array.ConvertAll(Indices.Below(function.States.Length), k => FirstCentre(function, k, state[k]));

    // The initial state is the best first guess, for the states that have one.
    private double FirstCentre(CostToGo function, int k, double otherwise) =>
        Array.BinarySearch(graph.Root.States, function.States[k]) is >= 0 and int at
            ? Math.Max(function.Domain.Lower[k], Math.Min(graph.InitialState[at], function.Domain.Upper[k]))
            : otherwise;
}
