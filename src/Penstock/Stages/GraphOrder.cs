namespace Penstock.Stages;

/// <summary>
/// The cost-to-go functions as strongly connected components, last ones first,
/// and the size of the tree that they unfold to.
/// </summary>
internal sealed class GraphOrder
{
    private GraphOrder(List<CostToGo[]> components, int count)
    {
        Components = components;
        TreeSolves = new double[count];
        PathSolves = new double[count];
        foreach (CostToGo function in components.SelectMany(component => component))
        {
            double tree = 0, path = 0;
            foreach (Branch branch in function.Branches)
            {
                if (branch.Station.Future is { } next)
                    (tree, path) = (tree + (branch.Count * TreeSolves[next.Index]), Math.Max(path, PathSolves[next.Index]));
            }

            TreeSolves[function.Index] = function.IsInCycle ? double.PositiveInfinity : function.Outcomes.Length + tree;
            PathSolves[function.Index] = function.Outcomes.Length + path;
        }
    }

    /// <summary>Each component comes after all that it leads to.</summary>
    public IReadOnlyList<CostToGo[]> Components { get; }

    /// <summary>By function: the solves in the whole scenario tree below it, infinite if that holds a cycle.</summary>
    public double[] TreeSolves { get; }

    /// <summary>By function: the solves of a backward pass along the dearest path from it, with each cycle walked once.</summary>
    public double[] PathSolves { get; }

    /// <summary>Whether a cycle can be reached from the root.</summary>
    public bool IsCyclic { get; private set; }

    /// <summary>
    /// Tarjan's algorithm, without recursion. It also sets each function's depth and whether it lies in a cycle.
    /// The root is first.
    /// </summary>
    public static GraphOrder Sort(List<CostToGo> functions)
    {
        List<CostToGo[]> components = [];
        int[] number = new int[functions.Count], low = new int[functions.Count];
        var open = new List<CostToGo>();
        var walk = new Stack<(CostToGo Function, int Branch, int Place)>();
        int counter = 0, reachable = 0;
        foreach (CostToGo start in functions)
        {
            if (number[start.Index] == 0)
                Enter(start);
            while (walk.TryPop(out var at))
            {
                int i = at.Function.Index;
                if (at.Branch > 0 && at.Function.Branches[at.Branch - 1].Station.Future is { } done)
                {
                    low[i] = Math.Min(low[i], low[done.Index]);
                    at.Function.IsInCycle |= low[done.Index] != int.MaxValue;
                }

                if (at.Branch < at.Function.Branches.Length)
                {
                    walk.Push(at with { Branch = at.Branch + 1 });
                    if (at.Function.Branches[at.Branch].Station.Future is { } next && number[next.Index] == 0)
                        Enter(next);
                }
                else if (low[i] == number[i])
                {
                    components.Add([.. open[at.Place..]]);
                    open.RemoveRange(at.Place, open.Count - at.Place);
                    Array.ForEach(components[^1], member => low[member.Index] = int.MaxValue);
                }
            }

            reachable = reachable == 0 ? components.Count : reachable;
        }

        for (int c = reachable - 1; c >= 0; c--)
        {
            int depth = components[c].Max(member => member.Depth);
            foreach (Branch branch in components[c].SelectMany(member => member.Branches))
                branch.Station.Future?.Depth = Math.Max(branch.Station.Future.Depth, depth + 1);
        }

        bool isCyclic = components.Take(reachable).Any(component => component[0].IsInCycle);
        return new GraphOrder(components, functions.Count) { IsCyclic = isCyclic };

        void Enter(CostToGo function)
        {
            number[function.Index] = low[function.Index] = ++counter;
            walk.Push((function, 0, open.Count));
            open.Add(function);
        }
    }
}
