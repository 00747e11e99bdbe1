#include "server/model/field.h"

#include <string.h>

void field_rate(const struct field *field, const double *w, double u, double *rate)
{
    double gain[MAX_ORDER];
    polynomial_evaluate(field->drift, w, rate);
    polynomial_evaluate(field->gain, w, gain);
    for (size_t i = 0; i < field_order(field); i++)
        rate[i] += gain[i] * u;
}

void field_jacobian(const struct field *field, const double *w, double u, double *jacobian)
{
    const size_t m = field_order(field);
    memset(jacobian, 0, m * m * sizeof *jacobian);
    polynomial_add_jacobian(field->drift, w, 1, jacobian);
    polynomial_add_jacobian(field->gain, w, u, jacobian);
}

void field_advance(const struct field *field, double *w, double u, double duration, size_t steps)
{
    const size_t m = field_order(field);
    const double h = duration / steps;
    double rate[MAX_ORDER], probe[MAX_ORDER], next[MAX_ORDER];
    for (size_t step = 0; step < steps; step++) {
        memcpy(probe, w, m * sizeof *w);
        memcpy(next, w, m * sizeof *w);
        for (size_t stage = 0; stage < RK4_STAGES; stage++) {
            field_rate(field, probe, u, rate);
            for (size_t i = 0; i < m; i++) {
                next[i] += h * rk4_weight[stage] * rate[i];
                probe[i] = w[i] + h * rk4_reach[stage] * rate[i];
            }
        }
        memcpy(w, next, m * sizeof *w);
    }
}

struct matrix field_state_matrix(struct arena *arena, const struct field *field)
{
    const double origin[MAX_ORDER] = {0};
    const struct matrix a = matrix_zeros(arena, field_order(field), field_order(field));
    field_jacobian(field, origin, 0, a.v);
    return a;
}

struct matrix field_input_matrix(struct arena *arena, const struct field *field)
{
    return matrix_block(arena, field->gain.coefficients, 0, 0, field_order(field), 1);
}
