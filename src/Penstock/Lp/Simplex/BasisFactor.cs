using Penstock.Numerics;

namespace Penstock.Lp.Simplex;

/// <summary>A vector held in full, with a list of the places that may be non-zero. Each is listed once; all others hold zero.</summary>
internal sealed unsafe class IndexedVector(Arena memory, int capacity)
{
    public readonly double* Values = memory.Take<double>(capacity);
    public readonly int* Indices = memory.Take<int>(capacity + 1);
    public int Count;
}

/// <summary>A basis matrix, column by column. Column p is the variable at basis position p; a logical's column is −e(row).</summary>
internal sealed unsafe class BasisMatrix
{
    public int Size;
    public int* Start;
    public int* Row;
    public double* Value;
}

/// <summary>
/// The inverse of the basis, in whichever form suits its size. The pivoting code sees only this. Vectors "by row" are indexed
/// like the constraints, and vectors "by position" like the basic variables. Full vectors are padded to a multiple of eight,
/// and hold zero beyond the current size. Once warm, nothing here allocates, and results depend only on the calls since the
/// last <see cref="Factor"/>.
/// </summary>
internal abstract unsafe class BasisFactor
{
    /// <summary>Whether so many updates have piled up that factorising afresh is due, for speed or for accuracy.</summary>
    public abstract bool IsStale { get; }

    /// <summary>
    /// Factorises afresh. If the matrix is singular, each dependent column is replaced by the logical of a row that got no
    /// pivot: <paramref name="replacement"/> receives that row at the column's position, and -1 at all others.
    /// </summary>
    /// <returns>How many columns were replaced.</returns>
    public abstract int Factor(BasisMatrix matrix, int* replacement);

    /// <summary>
    /// Overwrites <paramref name="result"/>, by position, with B⁻¹·rhs. <paramref name="rhs"/>, by row, is left all zero and empty.
    /// With <paramref name="entering"/>, the next <see cref="Update"/> brings this column in; other solves may come between.
    /// </summary>
    public abstract void Solve(IndexedVector rhs, double* result, bool entering);

    /// <summary>
    /// Overwrites <paramref name="result"/>, by row, with costsᵀ·B⁻¹. <paramref name="costs"/>, by position, may be destroyed.
    /// </summary>
    public abstract void SolveTransposed(double* costs, double* result);

    /// <summary>Overwrites <paramref name="row"/>, which holds an earlier result of this method or nothing, with one row of B⁻¹.</summary>
    public abstract void InverseRow(int position, IndexedVector row);

    /// <summary>
    /// Replaces the basic column at a position by the entering one. <paramref name="column"/> is the entering solve's result and
    /// <paramref name="row"/> the position's inverse row; both are left as they are. <paramref name="products"/> is overwritten, by
    /// position, with the old B⁻¹·row, which steepest-edge weights need.
    /// </summary>
    /// <returns>False if the update was inaccurate, so that the caller must factorise before the next solve.</returns>
    public abstract bool Update(int position, double* column, IndexedVector row, double* products);

    /// <summary>
    /// Gives a row new entries. The row's logical is basic, at <paramref name="position"/>; or else row and position both equal
    /// the current size, which then grows by one. The entries are those in the other basic columns, listed by position.
    /// This may be called many times in a row, also when <see cref="IsStale"/>.
    /// </summary>
    public abstract void ReplaceRow(int row, int position, int count, int* positions, double* values);
}
