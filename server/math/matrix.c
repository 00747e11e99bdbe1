#include "server/math/matrix.h"

#include <assert.h>
#include <cblas.h>
#include <math.h>
#include <string.h>

double vector_norm(const double *a, size_t length)
{
    return sqrt(vector_dot(a, a, length));
}

double vector_largest(const double *a, size_t length)
{
    double largest = 0;
    for (size_t i = 0; i < length; i++)
        if (fabs(a[i]) > largest)
            largest = fabs(a[i]);
    return largest;
}

bool vector_finite(const double *a, size_t length)
{
    for (size_t i = 0; i < length; i++)
        if (!isfinite(a[i]))
            return false;
    return true;
}

struct matrix matrix_zeros(struct arena *arena, size_t rows, size_t cols)
{
    return (struct matrix){rows, cols, arena_alloc(arena, rows, cols * sizeof(double))};
}

struct matrix matrix_identity(struct arena *arena, size_t size)
{
    const struct matrix identity = matrix_zeros(arena, size, size);
    for (size_t i = 0; i < size; i++)
        AT(identity, i, i) = 1;
    return identity;
}

struct matrix matrix_copy(struct arena *arena, struct matrix a)
{
    return (struct matrix){a.rows, a.cols, arena_copy(arena, a.v, a.rows * a.cols, sizeof(double))};
}

struct matrix matrix_transpose(struct arena *arena, struct matrix a)
{
    const struct matrix transposed = matrix_zeros(arena, a.cols, a.rows);
    for (size_t i = 0; i < a.rows; i++)
        for (size_t j = 0; j < a.cols; j++)
            AT(transposed, j, i) = AT(a, i, j);
    return transposed;
}

struct matrix matrix_block(struct arena *arena, struct matrix a, size_t row, size_t col, size_t rows,
                           size_t cols)
{
    assert(row + rows <= a.rows && col + cols <= a.cols);
    const struct matrix block = matrix_zeros(arena, rows, cols);
    for (size_t i = 0; i < rows; i++)
        memcpy(matrix_row(block, i), &AT(a, row + i, col), cols * sizeof(double));
    return block;
}

static struct matrix multiply(struct arena *arena, struct matrix a, bool flip_a, struct matrix b, bool flip_b)
{
    const size_t inner = flip_a ? a.rows : a.cols;
    assert(inner == (flip_b ? b.cols : b.rows));
    const struct matrix c = matrix_zeros(arena, flip_a ? a.cols : a.rows, flip_b ? b.rows : b.cols);
    if (c.rows && c.cols && inner)
        cblas_dgemm(CblasRowMajor, flip_a ? CblasTrans : CblasNoTrans, flip_b ? CblasTrans : CblasNoTrans,
                    (int)c.rows, (int)c.cols, (int)inner, 1, a.v, (int)a.cols, b.v, (int)b.cols, 0, c.v,
                    (int)c.cols);
    return c;
}

struct matrix matrix_product(struct arena *arena, struct matrix a, struct matrix b)
{
    return multiply(arena, a, false, b, false);
}

struct matrix matrix_product_tn(struct arena *arena, struct matrix a, struct matrix b)
{
    return multiply(arena, a, true, b, false);
}

struct matrix matrix_product_nt(struct arena *arena, struct matrix a, struct matrix b)
{
    return multiply(arena, a, false, b, true);
}

void matrix_apply(struct matrix a, const double *x, double *y)
{
    for (size_t i = 0; i < a.rows; i++)
        y[i] = vector_dot(matrix_row(a, i), x, a.cols);
}

void matrix_add(struct matrix a, double factor, struct matrix b)
{
    assert(a.rows == b.rows && a.cols == b.cols);
    for (size_t i = 0; i < a.rows * a.cols; i++)
        a.v[i] += factor * b.v[i];
}

void matrix_add_gram(struct matrix a, struct matrix b)
{
    assert(a.rows == b.cols && a.cols == b.cols);
    if (b.rows)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)b.cols, (int)b.rows, 1, b.v, (int)b.cols, 1,
                    a.v, (int)a.cols);
}

void matrix_scale(struct matrix a, double factor)
{
    for (size_t i = 0; i < a.rows * a.cols; i++)
        a.v[i] *= factor;
}
