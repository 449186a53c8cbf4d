using System.Globalization;
using System.IO.Compression;
using System.Text;
using Penstock.Formats;
using Penstock.Modeling;
using static Penstock.Tests.Formats.JsonSamples;

namespace Penstock.Tests.Formats;

public sealed class ModelFileTests : IDisposable
{
    private readonly ScratchFolder _folder = new();

    public void Dispose() => _folder.Dispose();

    [Theory]
    [InlineData("utf-8", true)]
    [InlineData("utf-16", true)]
    [InlineData("utf-16", false)]
    [InlineData("utf-16BE", true)]
    [InlineData("utf-16BE", false)]
    [InlineData("utf-32", true)]
    [InlineData("utf-32BE", false)]
    [InlineData("latin1", false)]
    public void Any_encoding_gives_the_same_model(string name, bool mark)
    {
        string text = Shop.With("stock", "Größe");
        var encoding = Encoding.GetEncoding(name);
        byte[] bytes = [.. mark ? encoding.GetPreamble() : [], .. encoding.GetBytes(text.ReplaceLineEndings("\r\n") + "\x1a")];
        Assert.Equal(Saved(LoadSof(text)), Saved(ModelFile.Load(_folder.Write("m.json", bytes))));
        Assert.Equal(Saved(LoadSof(text)), Saved(ModelFile.Load(_folder.Write("m.json.gz", Gzip(bytes)))));
    }

    [Fact]
    public void A_stray_byte_spoils_no_other_name()
    {
        byte[] bytes = [.. "// "u8, 0xe9, (byte)'\n', .. Encoding.UTF8.GetBytes(Shop.With("stock", "水位"))];
        PolicyGraph model = ModelFile.Load(_folder.Write("m.json", bytes));
        Assert.Equal(["水位"], model.StateNames);
        Assert.Empty(model.Warnings);
    }

    [Fact]
    public void A_code_page_of_another_script_is_warned_of()
    {
        byte[] bytes = CodePagesEncodingProvider.Instance.GetEncoding(1251).GetBytes(Shop.With("stock", "запас"));
        PolicyGraph model = ModelFile.Load(_folder.Write("m.json", bytes));
        AssertOptimum(8, model);
        Assert.Contains("Save it as UTF-8", Assert.Single(model.Warnings));
    }

    [Fact]
    public void The_system_locale_changes_nothing()
    {
        (string expected, CultureInfo before) = (Saved(LoadMsp(Problem, Lattice)), CultureInfo.CurrentCulture);
        CultureInfo.CurrentCulture = new CultureInfo("") { NumberFormat = { NumberDecimalSeparator = ",", NegativeSign = "−" } };
        try
        {
            Assert.Equal(expected, Saved(LoadMsp(Problem, Lattice)));
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Theory]
    [InlineData("M.SOF.JSON")]
    [InlineData("model")]
    [InlineData("model.txt")]
    [InlineData("model.gz")]
    public void The_content_tells_the_format_where_the_name_does_not(string name) =>
        Assert.Equal("shop", ModelFile.Load(_folder.Write(name, "// a note\n" + Shop)).Name);

    [Theory]
    [InlineData("a.problem.json", "a.lattice.json.gz", 0)]
    [InlineData("A.PROBLEM.JSON.GZ", "A.LATTICE.JSON", 0)]
    [InlineData("a.json", "a.lattice.json", 0)]
    [InlineData("problem.json", "lattice.json", 0)]
    [InlineData("a.problem.json", "a.lattice.json", 1)]
    public void Either_file_of_a_pair_finds_the_other(string problem, string lattice, int opened)
    {
        string[] paths = [_folder.Write(problem, Problem), _folder.Write(lattice, Gzip(Encoding.UTF8.GetBytes(Lattice)))];
        Assert.Equal("plant", ModelFile.Load(paths[opened]).Name);
    }

    [Fact]
    public void What_is_no_model_file_is_named_as_such()
    {
        AssertRefused(() => ModelFile.Load(_folder.PathOf("none.json")), "none.json", "no such file");
        AssertRefused(() => ModelFile.Load(_folder.Path), "folder");
        AssertRefused(() => ModelFile.Load(_folder.Write("a.problem.json", Problem)), "a.lattice.json is missing");
        AssertRefused(() => ModelFile.Load(_folder.Write("b.json", "{\"x\": 1}")), "Give a StochOptFormat model");
        AssertRefused(() => ModelFile.Load(_folder.Write("c.json.gz", "PK\x03\x04rest")), "ZIP");
    }

    [Theory]
    [InlineData(CompressionLevel.Optimal)]
    [InlineData(CompressionLevel.NoCompression)]
    public void Gzip_cut_at_any_byte_is_reported(CompressionLevel level)
    {
        byte[] packed = Gzip(Encoding.UTF8.GetBytes(Lattice), level);
        for (int length = 2; length < packed.Length; length++)
            AssertRefused(() => InputFile.ReadUtf8(_folder.Write("m.gz", packed[..length])), "m.gz", "cut short");
        packed[^6] ^= 1;
        AssertRefused(() => InputFile.ReadUtf8(_folder.Write("m.gz", packed)), "damaged");
    }

    [Fact]
    public void Gzip_in_several_parts_or_padded_is_read_whole()
    {
        byte[] parts = [.. Gzip([.. "one "u8]), .. Gzip([.. "two"u8])];
        Assert.Equal("one two"u8, InputFile.ReadUtf8(_folder.Write("m.gz", parts)).Span);
        Assert.Equal("one two"u8, InputFile.ReadUtf8(_folder.Write("m.gz", [.. parts, .. new byte[20_000]])).Span);
        AssertRefused(() => InputFile.ReadUtf8(_folder.Write("m.gz", parts[..^9])), "cut short");
    }

    [Fact]
    public void The_size_limit_holds_before_and_after_unpacking()
    {
        byte[] text = Encoding.UTF8.GetBytes(new string('x', 50_000));
        foreach (string path in new[] { _folder.Write("plain", text), _folder.Write("packed", Gzip(text)) })
        {
            Assert.Equal(text.Length, InputFile.ReadUtf8(path, text.Length).Length);
            AssertRefused(() => InputFile.ReadUtf8(path, text.Length - 1), "limit of 49,999");
        }
    }

    [Fact]
    public void Saving_compresses_by_suffix_and_explains_failures()
    {
        PolicyGraph model = LoadSof(Shop);
        ModelFile.Save(model, _folder.PathOf("M.SOF.JSON.GZ"));
        using (var reader = new StreamReader(new GZipStream(File.OpenRead(_folder.PathOf("M.SOF.JSON.GZ")), CompressionMode.Decompress)))
            Assert.Equal(Saved(model), reader.ReadToEnd());
        Assert.Contains("which format", Assert.Throws<ModelException>(() => ModelFile.Save(model, _folder.PathOf("m.xyz"))).Message);
        Assert.Contains("does not exist", Assert.Throws<ModelException>(() => ModelFile.Save(model, _folder.PathOf("no/m.json"))).Message);
    }

    [Fact]
    public void A_failed_write_keeps_the_old_file_and_leaves_no_other()
    {
        string path = _folder.Write("m.json", "old");
        ModelException error = Assert.Throws<ModelException>(() => AtomicFile.Write(path, stream =>
        {
            stream.Write(new byte[200_000]);
            throw new IOException("No space left");
        }));
        Assert.Contains("No space left", error.Message);
        Assert.Equal("old", File.ReadAllText(path));
        Assert.Equal([path], Directory.GetFiles(_folder.Path));
    }

    [Fact]
    public void Links_and_pipes_are_written_through()
    {
        // Windows has no path for a pipe's end, and links need a privilege there.
        if (OperatingSystem.IsWindows())
            return;
        string target = _folder.Write("target", "old");
        AtomicFile.Write(File.CreateSymbolicLink(_folder.PathOf("link"), target).FullName, stream => stream.Write("new"u8));
        Assert.Equal("new", File.ReadAllText(target));

        using var pipe = new System.IO.Pipes.AnonymousPipeServerStream(System.IO.Pipes.PipeDirection.In);
        AtomicFile.Write("/dev/fd/" + pipe.GetClientHandleAsString(), stream => stream.WriteByte(7));
        pipe.DisposeLocalCopyOfClientHandle();
        Assert.Equal(7, pipe.ReadByte());
    }

    [Fact]
    public void Sampling_draws_once_from_each_slice_and_says_so()
    {
        // The demands 0 to 99 in a scrambled order.
        string many = string.Concat(
            Enumerable.Range(0, 100).Select(k => $"{{'probability': 0.01, 'support': {{'demand': {k * 37 % 100}, 'price': 1}}}},"));
        string text = Shop.With("'probability': 0.5", "'probability': 0").With("'realizations': [", "'realizations': [" + many);
        PolicyGraph model = LoadSof(text, new() { Samples = 10 });
        OutcomeSet outcomes = model.Nodes[0].Outcomes;
        Assert.Equal(Enumerable.Range(0, 10), Enumerable.Range(0, outcomes.Count).Select(k => (int)outcomes[k][0] / 10).Order());
        Assert.All(outcomes.Probabilities, p => Assert.Equal(0.1, p));
        Assert.Contains("for this sample", Assert.Single(model.Warnings));
        Assert.Equal(outcomes.Values, LoadSof(text, new() { Samples = 10 }).Nodes[0].Outcomes.Values);
        Assert.NotEqual(outcomes.Values, LoadSof(text, new() { Samples = 10, Seed = 2 }).Nodes[0].Outcomes.Values);
    }

    [Fact]
    public void Sampling_leaves_small_nodes_alone()
    {
        Assert.Empty(LoadMsp(Problem, Lattice, new() { Samples = 2 }).Warnings);
        Assert.All(LoadMsp(Problem, Lattice, new() { Samples = 1 }).Nodes, node => Assert.Equal(1, node.Outcomes.Count));
        AssertRefused(() => LoadSof(Shop, new() { Samples = 0 }), "at least 1");
    }

    private static byte[] Gzip(byte[] bytes, CompressionLevel level = CompressionLevel.Optimal)
    {
        var packed = new MemoryStream();
        using (var stream = new GZipStream(packed, level))
            stream.Write(bytes);
        return packed.ToArray();
    }
}
