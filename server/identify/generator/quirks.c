#include "server/identify/generator/quirks.h"

#include "server/identify/generator/filter.h"
#include "server/math/eigenvalues.h"
#include "server/math/small.h"

#include <math.h>
#include <string.h>

/* A rate is clear if it amounts to a factor of e over the whole of the data. */
static double clear_rate(const struct series *series)
{
    return 1 / series_duration(series);
}

/* How a model behaves about a state. */
struct character {
    size_t growing; /* modes */
    int branch;     /* the sign of det [A b; c 0], from all inputs together to the first mode */
};

static struct character character_at(struct arena *arena, const struct series *series,
                                     const struct field *field, const double *w)
{
    static const double none[MAX_CHANNELS];
    const size_t m = field_order(field);
    const struct matrix a = matrix_zeros(arena, m, m), bordered = matrix_zeros(arena, m + 1, m + 1);
    double complex values[MAX_ORDER];
    double all[MAX_CHANNELS] = {0}, pushed[MAX_ORDER], left[MAX_ORDER], unused[MAX_ORDER + 1] = {0};
    for (size_t j = 0; j < series->inputs; j++)
        all[j] = 1;
    field_jacobian(field, w, none, a.v);
    field_rate(field, w, all, pushed);
    field_rate(field, w, none, left);
    for (size_t i = 0; i < m; i++) {
        memcpy(matrix_row(bordered, i), matrix_row(a, i), m * sizeof(double));
        AT(bordered, i, m) = pushed[i] - left[i];
    }
    AT(bordered, m, 0) = 1;
    struct character found = {.branch = small_solve(m + 1, bordered.v, unused)};
    if (eigenvalues_find(arena, a, values))
        for (size_t i = 0; i < m; i++)
            found.growing += creal(values[i]) > clear_rate(series);
    return found;
}

/* The row at which the first mode is furthest out on one side, among those where the states are known. */
static size_t furthest_row(const struct series *series, double side)
{
    size_t furthest = span_last(series->stretches->rows);
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++)
        for (size_t k = s->rows.first + filter_lead_in(s->rows) + 1; k <= span_last(s->rows); k++)
            furthest = side * AT(series->modes, k, 0) > side * AT(series->modes, furthest, 0) ? k : furthest;
    return furthest;
}

static bool is_undecided(struct arena *arena, const struct series *series, const struct candidate *candidate)
{
    struct candidate fold = *candidate;
    double squares = 0;
    for (size_t k = 0; k < FOLDS; k++) {
        fold.theta = candidate->without[k];
        squares +=
            candidate_measure(arena, series, &fold) ? pow(fold.growth - candidate->growth, 2) : INFINITY;
    }
    const double deviation = sqrt(squares * (FOLDS - 1) / FOLDS) / candidate->fold_share;
    return 2 * deviation - fabs(candidate->growth) > clear_rate(series);
}

size_t quirks_count(struct arena *arena, const struct series *series, const struct candidate *candidate,
                    struct matrix states)
{
    static const double origin[MAX_ORDER];
    if (!candidate->structure.hidden)
        return 0;
    const struct field field = candidate_field(arena, candidate, candidate->theta);
    const struct character usual = character_at(arena, series, &field, origin);
    size_t count = is_undecided(arena, series, candidate);
    for (int side = -1; side <= 1; side += 2) {
        const struct character end =
            character_at(arena, series, &field, matrix_row(states, furthest_row(series, side)));
        count += (end.growing > usual.growing) + (end.branch != usual.branch);
    }
    return count;
}
