#include "server/model/dictionary.h"

#include <string.h>

void dictionary_evaluate(const struct dictionary *dictionary, const double *x, double *psi)
{
    const struct matrix tests = dictionary->tests;
    const size_t products = tests.rows * dictionary->inner_powers;
    memset(psi, 0, products * sizeof *psi);
    for (size_t s = 0; s < tests.cols; s++) {
        double power = 1;
        for (size_t k = 0; k < dictionary->inner_powers; k++) {
            power *= x[s];
            for (size_t i = 0; i < tests.rows; i++)
                psi[k * tests.rows + i] += AT(tests, i, s) * power;
        }
    }
    for (size_t l = 1; l < dictionary->outer_powers; l++)
        for (size_t e = 0; e < products; e++)
            psi[l * products + e] = psi[(l - 1) * products + e] * psi[e];
}

/* d psi_ikl / dx (z) = l <f_i, x^k>^(l - 1) k x(z)^(k - 1) f_i(z) */
void dictionary_end_slopes(const struct dictionary *dictionary, const double *psi, const double *tests_end,
                           double x_end, double *slopes)
{
    const size_t tests = dictionary->tests.rows, products = tests * dictionary->inner_powers;
    double power = 1;
    for (size_t k = 0; k < dictionary->inner_powers; k++) {
        for (size_t i = 0; i < tests; i++)
            slopes[k * tests + i] = (k + 1) * power * tests_end[i];
        power *= x_end;
    }
    for (size_t l = 1; l < dictionary->outer_powers; l++)
        for (size_t e = 0; e < products; e++)
            slopes[l * products + e] = (l + 1) * psi[(l - 1) * products + e] * slopes[e];
}
