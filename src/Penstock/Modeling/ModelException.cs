namespace Penstock;

/// <summary>A model, a file or an option is not acceptable. The message names the place, the cause and the remedy.</summary>
public sealed class ModelException : Exception
{
    internal ModelException(string message, Exception? cause = null)
        : base(message, cause)
    {
    }
}
