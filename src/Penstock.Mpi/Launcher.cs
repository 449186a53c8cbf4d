using System.Globalization;
using Microsoft.Win32.SafeHandles;
using static System.FormattableString;

namespace Penstock.Mpi;

/// <summary>What can be known of, and told to, the program that started the ranks, without MPI.</summary>
internal static class Launcher
{
    /// <summary>Under another MPI's launcher each process takes itself for the only rank, and all would write the same files.</summary>
    public static void RequireMatch(int size, Func<string, string?> environment)
    {
        foreach (string name in (string[])["PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"])
        {
            if (!int.TryParse(environment(name), CultureInfo.InvariantCulture, out int started))
                continue;
            if (size > 1 || started <= 1)
                return;
            throw new SolverException(
                Invariant($"{started} processes were started ({name}), but MPI sees only this one. Use the mpiexec of the MPI that ") +
                "the shim was built against, or the matching option of srun, such as --mpi=pmi2 or --mpi=pmix.");
        }
    }

    /// <summary>For a rank that cannot start MPI: sees to it that its exit ends the whole job.</summary>
    public static void PrepareToFail()
    {
        // Open MPI's launcher hangs if it kills a rank that is just connecting to it, so the others get time to finish.
        if (Environment.GetEnvironmentVariable("OMPI_COMM_WORLD_SIZE") is not (null or "1"))
            Thread.Sleep(TimeSpan.FromSeconds(3));

        // MPICH's ends the others when a rank exits, but only if that rank has greeted it on the channel that it was given.
        if (!int.TryParse(Environment.GetEnvironmentVariable("PMI_FD"), CultureInfo.InvariantCulture, out int descriptor))
            return;

        // The launcher's answer must be taken, but a failure here must not hide or delay the message about the shim.
        Task.WaitAny([Task.Run(() =>
        {
            using var channel = new FileStream(new SafeFileHandle(descriptor, ownsHandle: false), FileAccess.ReadWrite, bufferSize: 0);
            channel.Write("cmd=init pmi_version=1 pmi_subversion=1\n"u8);
            return channel.Read(new byte[256]);
        })], TimeSpan.FromSeconds(10));
    }
}
