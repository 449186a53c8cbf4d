namespace Penstock.Tests.Formats;

/// <summary>Small SMPS models whose optima can be worked out by hand.</summary>
internal static class SmpsSamples
{
    /// <summary>Buy X at 1 now, or Y at 3 later, to meet a demand of 4.</summary>
    public const string Core = """
        NAME vendor
        ROWS
         N COST
         L CAP
         G DEM
        COLUMNS
         X COST 1 CAP 1
         X DEM 1
         Y COST 3 DEM 1
        RHS
         B CAP 10 DEM 4
        ENDATA

        """;

    public const string Time = "TIME vendor\nPERIODS\n X CAP P1\n Y DEM P2\nENDATA\n";

    public const string ExplicitTime = "TIME\nPERIODS EXPLICIT\n P1\n P2\nROWS\n DEM P2\n CAP P1\nCOLUMNS\n Y P2\n X P1\nENDATA\n";

    /// <summary>A third unit saves only 3 × 0.25, so X = 2, and the optimum is 2 + 0.25 × 3 × 4 = 5.</summary>
    public const string Demand = "INDEP DISCRETE\n RHS DEM 2 P2 0.75\n RHS DEM 6 P2 0.25";

    /// <summary>Buy X at 1, then Y at 2 up to a limit, then Z at 5. The demand row reaches back two stages.</summary>
    public const string LongCore = """
        NAME long
        ROWS
         N COST
         L LIM
         G DEM
        COLUMNS
         X COST 1 DEM 1
         Y COST 2 LIM 1
         Y DEM 1
         Z COST 5 DEM 1
        RHS
         RHS LIM 10 DEM 4
        BOUNDS
         UP BND X 20
        ENDATA

        """;

    public const string LongTime = "TIME\nPERIODS LP\n X COST P1\n Y LIM P2\n Z DEM P3\nENDATA\n";

    /// <summary>
    /// C takes its demand of 8 from A, and D that of 4 from the core. Past 4, a unit of X saves only 0.9, so X = 4, and the
    /// optimum is 4 + 0.2 × (2 + 0.5 × 5 × 3) + 0.2 × 2 × 4 = 7.5.
    /// </summary>
    public const string Tree = """
        SCENARIOS DISCRETE
         SC A ROOT 0.1 P2
          RHS LIM 1 DEM 8
         SC B A 0.1 P3
          RHS DEM 1
         SC C A 0.2 P2
          RHS LIM 10
         SC D 'ROOT' 0.6 P2
        """;

    public static string Stoch(string sections) => $"STOCH sample\n{sections}\nENDATA\n";

    public static PolicyGraph Load(string sections, string core = Core, string time = Time, LoadOptions options = null)
    {
        using var folder = new ScratchFolder();
        folder.Write("m.tim", time);
        folder.Write("m.sto", Stoch(sections));
        return ModelFile.Load(folder.Write("m.cor", core), options);
    }
}
