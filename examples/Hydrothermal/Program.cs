using Hydrothermal;
using Penstock;

PolicyGraph model = HydrothermalModel.Build();
if (args is [string path])
{
    ModelFile.Save(model, path);
    return;
}

TrainingResult result = Sddp.Train(model);
Console.WriteLine($"{result.Status} after {result.Iterations} iterations and {result.Elapsed.TotalSeconds:F2} s.");
Console.WriteLine($"No policy costs less than {result.Bound:N0}.");
Console.WriteLine($"This one costs {result.Estimate!.Mean:N0} ± {result.Estimate.HalfWidth:N0}.");
Console.WriteLine("This month:");
foreach ((string name, double value) in result.FirstStage!)
    Console.WriteLine($"  {name,-18}{value,8:F1}");
