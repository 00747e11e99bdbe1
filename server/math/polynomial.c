#include "server/math/polynomial.h"

#include <string.h>

/* Searches backwards, since a term's divisors lie shortly before it. Returns `count` if there is none. */
static size_t find_among(const uint8_t *table, size_t variables, size_t count, const uint8_t *powers)
{
    for (size_t t = count; t-- > 0;)
        if (memcmp(table + t * variables, powers, variables) == 0)
            return t;
    return count;
}

size_t monomials_find(const struct monomials *basis, const uint8_t *powers)
{
    return find_among(basis->powers, basis->variables, basis->terms, powers);
}

unsigned monomials_degree(const struct monomials *basis, size_t term)
{
    unsigned degree = 0;
    for (size_t j = 0; j < basis->variables; j++)
        degree += basis->powers[term * basis->variables + j];
    return degree;
}

static bool link_to_divisors(struct monomials *basis, size_t term)
{
    const size_t m = basis->variables;
    uint8_t powers[MAX_VARIABLES];
    memcpy(powers, basis->powers + term * m, m);
    if (find_among(basis->powers, m, term, powers) < term || monomials_degree(basis, term) > MAX_POWER)
        return false;
    for (size_t j = 0; j < m; j++) {
        if (!powers[j])
            continue;
        powers[j]--;
        const size_t divisor = find_among(basis->powers, m, term, powers);
        powers[j]++;
        if (divisor == term)
            return false;
        basis->parent[term] = basis->lowered[term * m + j] = (uint16_t)divisor;
        basis->factor[term] = (uint8_t)j;
    }
    return true;
}

const struct monomials *monomials_listed(struct arena *arena, size_t variables, size_t terms,
                                         const uint8_t *powers)
{
    if (!variables || variables > MAX_VARIABLES || !terms || terms > MAX_TERMS)
        return NULL;
    struct monomials *basis = NEW(arena, struct monomials, 1);
    *basis = (struct monomials){
        .variables = variables,
        .terms = terms,
        .powers = arena_copy(arena, powers, terms, variables),
        .parent = NEW(arena, uint16_t, terms),
        .factor = NEW(arena, uint8_t, terms),
        .lowered = NEW(arena, uint16_t, terms * variables),
    };
    for (size_t t = 0; t < terms; t++)
        if (!link_to_divisors(basis, t))
            return NULL;
    return basis;
}

const struct monomials *monomials_graded(struct arena *arena, size_t variables, const double *grades,
                                         double degree)
{
    if (!variables || variables > MAX_VARIABLES)
        return NULL;
    uint8_t powers[MAX_TERMS * MAX_VARIABLES], last_raised[MAX_TERMS];
    double weight[MAX_TERMS];
    memset(powers, 0, variables);
    last_raised[0] = 0;
    weight[0] = 0;
    size_t terms = 1;
    /* Raising only the variables from the last raised one onwards reaches each monomial once. */
    for (size_t t = 0; t < terms && degree > 0; t++) {
        for (size_t j = last_raised[t]; j < variables; j++) {
            const double raised = weight[t] + (grades ? grades[j] : 1);
            if (t > 0 && raised > degree + 1e-9)
                continue;
            if (terms == MAX_TERMS)
                return NULL;
            memcpy(powers + terms * variables, powers + t * variables, variables);
            powers[terms * variables + j]++;
            last_raised[terms] = (uint8_t)j;
            weight[terms++] = raised;
        }
    }
    return monomials_listed(arena, variables, terms, powers);
}

void monomials_along(const struct monomials *basis, const double *values, const double *direction,
                     double *rates)
{
    const size_t m = basis->variables;
    for (size_t t = 0; t < basis->terms; t++) {
        double rate = 0;
        for (size_t j = 0; j < m; j++)
            rate += basis->powers[t * m + j] * values[basis->lowered[t * m + j]] * direction[j];
        rates[t] = rate;
    }
}

struct polynomial polynomial_zeros(struct arena *arena, const struct monomials *basis, size_t outputs)
{
    return (struct polynomial){basis, matrix_zeros(arena, outputs, basis->terms)};
}

void polynomial_evaluate(struct polynomial p, const double *w, double *outputs)
{
    double values[MAX_TERMS];
    monomials_evaluate(p.basis, w, values);
    matrix_apply(p.coefficients, values, outputs);
}

void polynomial_add_jacobian(struct polynomial p, const double *w, double factor, double *jacobian)
{
    const struct monomials *basis = p.basis;
    const size_t m = basis->variables;
    double values[MAX_TERMS];
    monomials_evaluate(basis, w, values);
    for (size_t t = 1; t < basis->terms; t++) {
        for (size_t j = 0; j < m; j++) {
            if (!basis->powers[t * m + j])
                continue;
            const double slope = factor * basis->powers[t * m + j] * values[basis->lowered[t * m + j]];
            for (size_t i = 0; i < p.coefficients.rows; i++)
                jacobian[i * m + j] += AT(p.coefficients, i, t) * slope;
        }
    }
}

/* One variable at a time, by the binomial theorem: (w + a)^n = sum over k of C(n, k) a^k w^(n - k). */
struct polynomial polynomial_shifted(struct arena *arena, struct polynomial p, const double *origin)
{
    const struct polynomial shifted = {p.basis, matrix_copy(arena, p.coefficients)};
    const size_t m = p.basis->variables;
    for (size_t j = 0; j < m; j++) {
        for (size_t t = 1; t < p.basis->terms; t++) {
            const unsigned n = p.basis->powers[t * m + j];
            double share = 1;
            size_t lower = t;
            for (unsigned k = 1; k <= n; k++) {
                share *= origin[j] * (n - k + 1) / k;
                lower = p.basis->lowered[lower * m + j];
                for (size_t i = 0; i < p.coefficients.rows; i++)
                    AT(shifted.coefficients, i, lower) += share * AT(shifted.coefficients, i, t);
            }
        }
    }
    return shifted;
}
