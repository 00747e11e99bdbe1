/* The paper's dictionary of functionals of a profile x, known at the sensors:
 *
 *     psi_ikl[x] = <f_i, x^k>^l        k = 1 .. inner_powers, l = 1 .. outer_powers
 *
 * Entry ((l - 1) inner_powers + k - 1) tests + i holds psi_ikl, with i counted from 0.
 */
#ifndef SERVER_MODEL_DICTIONARY_H
#define SERVER_MODEL_DICTIONARY_H

#include "server/math/matrix.h"

enum { MAX_TESTS = 12, MAX_DICTIONARY_POWER = 6, MAX_DICTIONARY = 256 };

struct dictionary {
    struct matrix tests; /* f_i at each sensor times its quadrature weight, a row each; 0 for a dead sensor */
    size_t inner_powers, outer_powers;
};

static inline size_t dictionary_size(const struct dictionary *dictionary)
{
    return dictionary->tests.rows * dictionary->inner_powers * dictionary->outer_powers;
}

/* Neither allocates. */
void dictionary_evaluate(const struct dictionary *dictionary, const double *x, double *psi);

/* Each functional's derivative at the input's end, where the profile is `x_end` and f_i is `tests_end[i]`. */
void dictionary_end_slopes(const struct dictionary *dictionary, const double *psi, const double *tests_end,
                           double x_end, double *slopes);

#endif
