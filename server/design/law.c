#include "server/design/law.h"

#include <math.h>
#include <string.h>

/* Fills p, and returns s. */
static double project(const struct law *law, const double *w, double *p)
{
    double stretch = 1;
    for (size_t j = 0; j < law->order; j++) {
        p[j] = w[j] > law->high[j] ? law->high[j] : w[j] < law->low[j] ? law->low[j] : w[j];
        if (p[j] != w[j])
            stretch = fmax(stretch, w[j] / p[j]);
    }
    return stretch;
}

static void extended_phi(const struct law *law, const double *w, const double *p, double *phi)
{
    polynomial_evaluate(law->phi, p, phi);
    for (size_t j = 0; j < law->order; j++)
        if (p[j] != w[j])
            for (size_t i = 0; i < law->modes; i++)
                phi[i] += AT(law->phi.coefficients, i, 1 + j) * (w[j] - p[j]);
}

double law_input(const struct law *law, const double *w)
{
    double p[MAX_ORDER], phi[MAX_ORDER], alpha = 0;
    const double stretch = project(law, w, p);
    extended_phi(law, w, p, phi);
    if (law->alpha.basis->terms > 1)
        polynomial_evaluate(law->alpha, p, &alpha);
    const double far = stretch > 1 ? (1 - 1 / stretch) * vector_dot(law->far_gain, w, law->order) : 0;
    return alpha - vector_dot(law->gain, phi, law->modes) - far;
}

VECTORIZED void law_inputs(const struct law *law, const lanes *w, lanes *u)
{
    lanes p[MAX_ORDER] = {0}, phi[MAX_ORDER] = {0}, inside = (lanes){0} + 1, far = {0};
    for (size_t j = 0; j < law->order; j++) {
        p[j] = w[j];
        for (size_t lane = 0; lane < LANES; lane++) {
            const double value = w[j][lane];
            if (value > law->high[j] || value < law->low[j]) {
                p[j][lane] = value > 0 ? law->high[j] : law->low[j];
                inside[lane] = fmin(inside[lane], p[j][lane] / value);
            }
        }
        far += law->far_gain[j] * w[j];
    }
    lanes_polynomial(law->phi, p, phi);
    lanes_polynomial(law->alpha, p, u);
    for (size_t i = 0; i < law->modes; i++) {
        for (size_t j = 0; j < law->order; j++)
            phi[i] += AT(law->phi.coefficients, i, 1 + j) * (w[j] - p[j]);
        *u -= law->gain[i] * phi[i];
    }
    *u -= (1 - inside) * far;
}

bool law_is_outside(const struct law *law, const double *w)
{
    for (size_t j = 0; j < law->order; j++)
        if (!(w[j] >= law->low[j] && w[j] <= law->high[j]))
            return true;
    return false;
}

void law_phi(const struct law *law, const double *w, double *phi)
{
    double p[MAX_ORDER];
    project(law, w, p);
    extended_phi(law, w, p, phi);
}

void law_eigenfunctionals(const struct law *law, const double *w, double *values)
{
    double phi[MAX_ORDER];
    law_phi(law, w, phi);
    matrix_apply(law->to_eigenfunctionals, phi, values);
}

/* By central differences, which on the box's edge give the mean of the two sides. */
void law_slope(const struct law *law, const double *w, double *slope)
{
    double moved[MAX_ORDER];
    memcpy(moved, w, law->order * sizeof *w);
    for (size_t j = 0; j < law->order; j++) {
        const double step = 1e-6 * (law->high[j] - law->low[j] + fabs(w[j]));
        moved[j] = w[j] + step;
        const double above = law_input(law, moved);
        moved[j] = w[j] - step;
        slope[j] = (above - law_input(law, moved)) / (2 * step);
        moved[j] = w[j];
    }
}

struct matrix law_feedback(struct arena *arena, const struct law *law)
{
    return matrix_product(arena, (struct matrix){1, law->modes, law->gain},
                          matrix_block(arena, law->phi.coefficients, 0, 1, law->modes, law->order));
}

struct law law_linear_part(struct arena *arena, const struct law *law)
{
    struct law linear = *law;
    linear.phi.basis = monomials_graded(arena, law->order, NULL, 1);
    linear.phi.coefficients = matrix_block(arena, law->phi.coefficients, 0, 0, law->modes, 1 + law->order);
    linear.alpha = polynomial_zeros(arena, monomials_graded(arena, law->order, NULL, 0), 1);
    linear.far_gain = NEW(arena, double, law->order);
    return linear;
}
