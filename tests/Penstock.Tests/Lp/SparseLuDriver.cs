using Penstock.Lp.Simplex;
using Penstock.Numerics;

namespace Penstock.Tests.Lp;

/// <summary>Drives a factor as the simplex does, beside a plain copy of the basis that every result is checked against.</summary>
internal sealed unsafe class SparseLuDriver
{
    private readonly Arena _memory = new();
    private readonly SparseLu _factor;
    private readonly Random _random;
    private readonly IndexedVector _rhs;
    private readonly IndexedVector _row;
    private readonly double* _column;
    private readonly double* _other;
    private readonly double* _costs;
    private readonly int* _integers;
    private readonly int _capacity;
    private readonly BasisMatrix _matrix;

    public SparseLuDriver(SparseLu factor, int capacity, int seed)
    {
        (_factor, _capacity, _random) = (factor, capacity, new Random(seed));
        _rhs = new(_memory, capacity);
        _row = new(_memory, capacity);
        _column = _memory.Take<double>(capacity);
        _other = _memory.Take<double>(capacity);
        _costs = _memory.Take<double>(capacity);
        _integers = _memory.Take<int>(capacity);
        _matrix = new()
        {
            Start = _memory.Take<int>(capacity + 1),
            Row = _memory.Take<int>(capacity * capacity),
            Value = _memory.Take<double>(capacity * capacity),
        };
    }

    /// <summary>The basis, one array of the full capacity for each position.</summary>
    public List<double[]> Columns { get; } = [];

    /// <summary>Every number that the factor has returned.</summary>
    public List<double> Trace { get; } = [];

    /// <summary>What the factor's own methods have allocated.</summary>
    public long Allocated { get; private set; }

    private int Size => Columns.Count;

    /// <summary>A shuffled diagonal with some logicals, scattered entries and a few dense rows.</summary>
    public void Generate(int size, double entriesPerColumn, int denseRows)
    {
        int[] rows = [.. Enumerable.Range(0, size)];
        _random.Shuffle(rows);
        Columns.Clear();
        foreach (int row in rows)
        {
            if (_random.Next(4) == 0)
            {
                Columns.Add(Logical(row));
                continue;
            }

            double[] column = RandomVector(size, entriesPerColumn);
            for (int i = 0, count = _random.Next(2) * Math.Min(denseRows, size); i < count; i++)
                column[size - 1 - i] = RandomValue();
            column[row] = 3 * RandomValue();
            Columns.Add(column);
        }
    }

    public int Factor()
    {
        int count = 0;
        for (int position = 0; position < Size; position++)
        {
            for (int row = 0; row < Size; row++)
            {
                // Now and then a zero is stored, as when a random coefficient vanishes.
                if (Columns[position][row] == 0 && _random.Next(20 * Size) != 0)
                    continue;
                _matrix.Row[count] = row;
                _matrix.Value[count++] = Columns[position][row];
            }

            _matrix.Start[position + 1] = count;
        }

        _matrix.Size = Size;
        int replaced = 0;
        Call(() => replaced = _factor.Factor(_matrix, _integers));
        Assert.Equal(replaced, new Span<int>(_integers, Size).ToArray().Count(row => row != -1));
        Assert.False(_factor.IsStale);
        for (int position = 0; position < Size; position++)
        {
            if (_integers[position] >= 0)
                Columns[position] = Logical(_integers[position]);
        }

        return replaced;
    }

    /// <summary>A random mixture of all operations.</summary>
    public void Run(int steps, bool refactor)
    {
        for (int step = 0; step < steps; step++)
        {
            int choice = _random.Next(10);
            if (choice < 7)
                Pivot();
            else if (choice < 9)
                ReplaceRow();
            else
                SolveTransposed();
            Trace.Add(_factor.IsStale ? 1 : 0);
            if (refactor && _factor.IsStale)
                Assert.Equal(0, Factor());
        }
    }

    public double[] Solve(double[] rhs, bool entering = false)
    {
        for (int row = 0; row < Size; row++)
        {
            if (rhs[row] != 0)
                _rhs.Values[_rhs.Indices[_rhs.Count++] = row] = rhs[row];
        }

        double* result = Spoiled(entering ? _column : _other);
        Call(() => _factor.Solve(_rhs, result, entering));
        Assert.Equal(0, _rhs.Count);
        Assert.False(new Span<double>(_rhs.Values, _capacity).ContainsAnyExcept(0));
        return Check(result, rhs, transposed: false);
    }

    public void SolveTransposed()
    {
        double[] costs = RandomVector(Size, Size / 2.0);
        costs.CopyTo(new Span<double>(_costs, _capacity));
        Call(() => _factor.SolveTransposed(_costs, Spoiled(_other)));
        Check(_other, costs, transposed: true);
    }

    public void Pivot()
    {
        double[] entering = _random.Next(4) == 0 ? Logical(_random.Next(Size)) : RandomVector(Size, 3);
        double[] column = Solve(entering, entering: true);
        double largest = column.Max(Math.Abs);
        if (largest < 0.1)
            return;
        int[] candidates = [.. Enumerable.Range(0, Size).Where(p => Math.Abs(column[p]) >= 0.5 * largest)];
        Assert.True(Exchange(candidates[_random.Next(candidates.Length)], entering));
    }

    /// <summary>Brings in the column that was last solved as entering, whose pivot may be falsified by a factor.</summary>
    public bool Exchange(int position, double[] entering, double falsified = 1)
    {
        double[] row = InverseRow(position, _row);
        if (_random.Next(2) == 0)
            Solve(RandomVector(Size, 5));
        if (_random.Next(8) == 0)
            SolveTransposed();
        if (_random.Next(8) == 0)
            InverseRow(_random.Next(Size), new IndexedVector(_memory, _capacity));
        _column[position] *= falsified;
        double[] column = new Span<double>(_column, Size).ToArray();
        bool accurate = false;
        Call(() => accurate = _factor.Update(position, _column, _row, Spoiled(_other)));
        Check(_other, row, transposed: false);
        Assert.True(new Span<double>(_row.Values, Size).SequenceEqual(row) && new Span<double>(_column, Size).SequenceEqual(column));
        Columns[position] = entering;
        return accurate;
    }

    public void ReplaceRow()
    {
        int[] logicals = [.. Enumerable.Range(0, Size).Where(p => Columns[p].Count(v => v != 0) == 1 && Columns[p].Contains(-1))];
        if (Size < _capacity && (logicals.Length == 0 || _random.Next(3) == 0))
        {
            Columns.Add(Logical(Size));
            logicals = [Size - 1];
        }

        if (logicals.Length == 0)
            return;
        int position = logicals[_random.Next(logicals.Length)], row = Array.IndexOf(Columns[position], -1), count = 0;
        double[] entries = RandomVector(Size, 12);
        for (int other = 0; other < Size; other++)
        {
            if (other == position || (Columns[other][row] = entries[other]) == 0)
                continue;
            _integers[count] = other;
            _costs[count++] = entries[other];
        }

        Call(() => _factor.ReplaceRow(row, position, count, _integers, _costs));
    }

    public double[] RandomVector(int size, double entries)
    {
        double[] vector = new double[_capacity];
        for (int i = 0; i < size; i++)
            vector[i] = _random.NextDouble() * size < entries ? RandomValue() : 0;
        return vector;
    }

    private double[] InverseRow(int position, IndexedVector row)
    {
        Call(() => _factor.InverseRow(position, row));
        double[] unit = new double[_capacity];
        unit[position] = 1;
        double[] result = Check(row.Values, unit, transposed: true);
        Assert.Equal(Enumerable.Range(0, Size).Where(i => result[i] != 0), new Span<int>(row.Indices, row.Count).ToArray().Order());
        return result;
    }

    /// <summary>Requires a residual that is small beside the solution, and zeros in the padding.</summary>
    private double[] Check(double* result, double[] rhs, bool transposed)
    {
        double[] solution = new Span<double>(result, Size).ToArray(), residual = rhs[..Size];
        for (int position = 0; position < Size; position++)
        {
            double[] column = Columns[position];
            for (int row = 0; row < residual.Length; row++)
                residual[transposed ? position : row] -= column[row] * solution[transposed ? row : position];
        }

        Assert.InRange(residual.Max(Math.Abs), 0, 1e-9 * (1 + solution.Max(Math.Abs)));
        Assert.False(new Span<double>(result + Size, Arena.Pad(Size) - Size).ContainsAnyExcept(0));
        Trace.AddRange(solution);
        return solution;
    }

    private double* Spoiled(double* result)
    {
        new Span<double>(result, Arena.Pad(Size)).Fill(double.NaN);
        return result;
    }

    private void Call(Action action)
    {
        long before = GC.GetAllocatedBytesForCurrentThread();
        action();
        Allocated += GC.GetAllocatedBytesForCurrentThread() - before;
    }

    private double RandomValue() => (0.5 + _random.NextDouble()) * ((2 * _random.Next(2)) - 1);

    private double[] Logical(int row)
    {
        double[] column = new double[_capacity];
        column[row] = -1;
        return column;
    }
}
