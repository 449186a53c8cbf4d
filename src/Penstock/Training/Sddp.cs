namespace Penstock;

/// <summary>Trains policies.</summary>
public static class Sddp
{
    /// <summary>Solves a model. Cancelling ends the run with the result so far, not with an exception.</summary>
    /// <param name="model">The model, which is not changed.</param>
    /// <param name="options">How to train and when to stop; the defaults stop by themselves.</param>
    /// <param name="progress">Called on the training thread after each iteration.</param>
    /// <param name="cancellation">Ends the run early.</param>
    /// <exception cref="ModelException">The model or an option is not acceptable.</exception>
    /// <exception cref="SolverException">A stage could not be solved reliably.</exception>
    public static TrainingResult Train(
        PolicyGraph model, TrainingOptions? options = null, IProgress<TrainingProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(model);
        if (options?.Method == Method.Extensive)
            return Extensive.ExtensiveMethod.Solve(model, options, cancellation);
        _ = (options, progress, cancellation);
        throw new SolverException("This build has no solution method.");
    }
}
