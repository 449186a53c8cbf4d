using Penstock.Mpi;

namespace Penstock;

/// <summary>Connects the processes that <c>mpiexec</c> or <c>srun</c> started.</summary>
public static class MpiCluster
{
    /// <summary>
    /// Starts MPI through the shim that <c>PENSTOCK_MPI</c> names, and waits for the other ranks. A process joins once. Disposing of
    /// the cluster ends MPI, unless the program had started it itself.
    /// </summary>
    /// <exception cref="SolverException">There is no usable shim, or MPI does not start. The message says what to do.</exception>
    public static Cluster Join() => new(new MpiCommunicator(LoadShim()));

    private static Shim LoadShim()
    {
        try
        {
            return Shim.Load(Environment.GetEnvironmentVariable(Shim.Variable));
        }
        catch (SolverException)
        {
            Launcher.PrepareToFail();
            throw;
        }
    }
}
