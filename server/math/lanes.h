/* Four doubles that are worked on as one, for running independent problems side by side. A vector that is
 * wider than the processor's own would be kept in memory, and be five times slower. */
#ifndef SERVER_MATH_LANES_H
#define SERVER_MATH_LANES_H

#include "server/math/polynomial.h"

enum { LANES = 4 };

/* Arithmetic works lane by lane, a scalar stands for four of itself, and x[lane] is one lane. Pass these by
 * pointer. The alignment is a double's, so that a pointer into any row of doubles may be read as lanes. */
typedef double lanes __attribute__((vector_size(LANES * sizeof(double)), aligned(sizeof(double)), may_alias));

/* Marks a hot function to be compiled for each width of vector unit, of which the loader picks the best.
 * That choice is made before a sanitizer has started, so sanitized builds go without. */
#if defined(__x86_64__) && !defined(__clang__) && !defined(__SANITIZE_ADDRESS__) &&                          \
    !defined(__SANITIZE_THREAD__)
#define VECTORIZED __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define VECTORIZED
#endif

/* Marks a helper of a VECTORIZED function, so that it is compiled for the same unit. */
#define INLINED static inline __attribute__((always_inline))

/* Calls an INLINED function whose first parameter is the order. For the usual orders it is a constant there,
 * so that UNROLLED loops over the states keep their sums in registers. */
#define FOR_ORDER(order, function, ...)                                                                      \
    ((order) == 2   ? function(2, __VA_ARGS__)                                                               \
     : (order) == 3 ? function(3, __VA_ARGS__)                                                               \
     : (order) == 4 ? function(4, __VA_ARGS__)                                                               \
     : (order) == 5 ? function(5, __VA_ARGS__)                                                               \
     : (order) == 6 ? function(6, __VA_ARGS__)                                                               \
                    : function(order, __VA_ARGS__))
#define UNROLLED _Pragma("GCC unroll 6")

static inline size_t lanes_round_up(size_t count)
{
    return (count + LANES - 1) / LANES * LANES;
}

INLINED double lanes_sum(const lanes *x)
{
    double sum = 0;
    for (size_t lane = 0; lane < LANES; lane++)
        sum += (*x)[lane];
    return sum;
}

INLINED void lanes_monomials(const struct monomials *basis, const lanes *w, lanes *values)
{
    values[0] = (lanes){0} + 1;
    for (size_t t = 1; t < basis->terms; t++)
        values[t] = values[basis->parent[t]] * w[basis->factor[t]];
}

/* y = A x. Two sums, so that each need not wait for the last addition. */
INLINED void lanes_apply(struct matrix a, const lanes *x, lanes *y)
{
    for (size_t i = 0; i < a.rows; i++) {
        const double *row = matrix_row(a, i);
        lanes even = {0}, odd = {0};
        size_t j = 0;
        for (; j + 1 < a.cols; j += 2) {
            even += row[j] * x[j];
            odd += row[j + 1] * x[j + 1];
        }
        y[i] = j < a.cols ? even + odd + row[j] * x[j] : even + odd;
    }
}

INLINED void lanes_polynomial(struct polynomial p, const lanes *w, lanes *outputs)
{
    lanes values[MAX_TERMS];
    lanes_monomials(p.basis, w, values);
    lanes_apply(p.coefficients, values, outputs);
}

#endif
