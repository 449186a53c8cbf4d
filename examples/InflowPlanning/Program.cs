using InflowPlanning;

if (args.Length is < 1 or > 2)
{
    Console.Error.WriteLine("Usage: InflowPlanning OUTPUT_FOLDER [HISTORY.csv]");
    return 2;
}

try
{
    InflowStudy.Run(args.Length == 2 ? args[1] : Path.Combine(AppContext.BaseDirectory, "inflows.csv"), args[0], Console.Out);
    return 0;
}
catch (Exception error) when (error is Penstock.ModelException or FormatException or IOException or UnauthorizedAccessException)
{
    Console.Error.WriteLine(error.Message);
    return 2;
}
