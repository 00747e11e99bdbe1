/* Dense matrices, stored row by row, and the arithmetic that cannot fail. linalg.h has the factorizations. */
#ifndef SERVER_MATH_MATRIX_H
#define SERVER_MATH_MATRIX_H

#include "server/math/arena.h"

/* A view: copying the struct does not copy the entries. */
struct matrix {
    size_t rows, cols;
    double *v;
};

#define AT(matrix, row, col) ((matrix).v[(size_t)(row) * (matrix).cols + (size_t)(col)])

static inline double *matrix_row(struct matrix a, size_t row)
{
    return a.v + row * a.cols;
}

static inline double vector_dot(const double *a, const double *b, size_t length)
{
    double sum = 0;
    for (size_t i = 0; i < length; i++)
        sum += a[i] * b[i];
    return sum;
}

double vector_norm(const double *a, size_t length);
double vector_largest(const double *a, size_t length); /* of the magnitudes */
bool vector_finite(const double *a, size_t length);

struct matrix matrix_zeros(struct arena *arena, size_t rows, size_t cols);
struct matrix matrix_identity(struct arena *arena, size_t size);
struct matrix matrix_copy(struct arena *arena, struct matrix a);
struct matrix matrix_transpose(struct arena *arena, struct matrix a);
struct matrix matrix_block(struct arena *arena, struct matrix a, size_t row, size_t col, size_t rows,
                           size_t cols);

struct matrix matrix_product(struct arena *arena, struct matrix a, struct matrix b);    /* A B */
struct matrix matrix_product_tn(struct arena *arena, struct matrix a, struct matrix b); /* A' B */
struct matrix matrix_product_nt(struct arena *arena, struct matrix a, struct matrix b); /* A B' */

/* These three never allocate. */
void matrix_apply(struct matrix a, const double *x, double *y);   /* y = A x */
void matrix_add(struct matrix a, double factor, struct matrix b); /* A += factor B */
void matrix_scale(struct matrix a, double factor);                /* A *= factor */

/* A += B' B, in the lower triangle only. */
void matrix_add_gram(struct matrix a, struct matrix b);

#endif
