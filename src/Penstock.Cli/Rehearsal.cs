using System.Reflection;
using System.Runtime.CompilerServices;
using Penstock.Cuts;
using Penstock.Execution;
using Penstock.Lp.Simplex;
using Penstock.Numerics;
using Penstock.Stages;
using Penstock.Training;

namespace Penstock.Cli;

/// <summary>
/// The engine's hot methods are compiled for the CPU at hand when first called. Compiling them on another core, while the command
/// line and the model are being read, takes that time off the run.
/// </summary>
internal static class Rehearsal
{
    private const BindingFlags Own =
        BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic | BindingFlags.Instance | BindingFlags.Static;

    private static volatile bool _mayBeSparse = true;

    public static void Begin()
    {
        if (Environment.ProcessorCount > 1)
            new Thread(Run) { IsBackground = true, Name = "Penstock rehearsal" }.Start();
    }

    /// <summary>Leaves out what a model is unlikely to need, so that the core is free for training.</summary>
    public static void Expect(PolicyGraph model) => _mayBeSparse =
        Array.Exists(model.Nodes, node => node.Subproblem.Rows.Length + model.States.Length >= DualSimplex.LargestDenseBasis);

    private static void Run()
    {
        Type lanes = DualSimplex.WidestLanes;
        Type[] inOrderOfUse =
        [
            typeof(DualSimplex<>).MakeGenericType(lanes), typeof(DenseInverse<>).MakeGenericType(lanes), typeof(StageSolver),
            typeof(OutcomeTour), typeof(Expander), typeof(WorkerTeam), typeof(PoolKernels), typeof(ForwardPass), typeof(TrialDamping),
            typeof(BackwardPass), typeof(CoarseCuts), typeof(CutMaker), typeof(CutFilter),
        ];
        foreach (Type type in inOrderOfUse)
            Compile(type, lanes);
        foreach (Type type in (Type[])[typeof(SparseLu), typeof(Singletons), typeof(Nucleus), typeof(Triangle)])
        {
            if (_mayBeSparse)
                Compile(type, lanes);
        }
    }

    private static void Compile(Type type, Type lanes)
    {
        foreach (MethodInfo method in type.GetMethods(Own))
        {
            bool isKernel = method.GetGenericArguments() is [Type only] && only.GetInterface(typeof(ILanes<>).Name) is not null;
            bool isHot = (method.MethodImplementationFlags & MethodImplAttributes.AggressiveOptimization) != 0;
            if (!isHot || (method.IsGenericMethod && !isKernel))
                continue;

            // An interface's method is passed over until it has an address.
            if (method.IsFinal)
                method.MethodHandle.GetFunctionPointer();
            RuntimeHelpers.PrepareMethod(method.MethodHandle, isKernel || type.IsGenericType ? [lanes.TypeHandle] : null);
        }
    }
}
