namespace Penstock;

/// <summary>
/// The model is acceptable, but no answer could be trusted: every solver failed on a stage, or HiGHS is needed and missing.
/// </summary>
public sealed class SolverException : Exception
{
    internal SolverException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}
