/* A reaction that runs away grows faster than any model fitted nearer in foresees, and the only defence is to
 * reach the input's limit early. So the law stiffens outside its box, by the feedback -kappa l w, with l the
 * slowest closed-loop left eigenvector and l b = 1.
 *
 * That moves the slowest eigenvalue p to p - kappa and no other. The added loop is kappa / (s - p), which is
 * positive real, so the linearization stays stable under any share of it, however that share varies with the
 * state. Sampling, dead time and the model's uncertainty are what bound kappa.
 */
#include "server/design/far.h"

#include "server/design/margins.h"

#include <math.h>

enum { ATTEMPTS = 8 };

static const double BACK_OFF = 0.7;
static const double GAIN_IN_HAND = 1.8; /* the factor that the stiffened loop must still stand */

/* A little beyond the fastest mode that is moved, or the second one: the model knows little of faster ones.
 */
static double wanted_rate(const struct placement *placement)
{
    const struct spectrum *open = &placement->open->spectrum;
    const struct poles *poles = &placement->poles;
    const double slowest = cabs(poles->values[0]), own = cabs(open->values[0]);
    const double next = open->count > 1 ? cabs(open->values[1]) : 0;
    const double fastest = fmax(cabs(poles->values[poles->count - 1]), next);
    return fmin(fmax(1.25 * fastest, 4 * fmax(slowest, own)), 16 * fmax(slowest, own));
}

static struct matrix stiffened(struct arena *arena, const struct placement *placement, double kappa,
                               double factor)
{
    const struct matrix row = matrix_copy(arena, placement->row);
    matrix_add(row, kappa, placement->slow_row);
    matrix_scale(row, factor);
    return row;
}

static bool is_robust(struct arena *arena, const struct task *task, const struct placement *placement,
                      double kappa)
{
    const struct model *model = task->model;
    const struct matrix row = stiffened(arena, placement, kappa, GAIN_IN_HAND);
    if (!margins_is_stable(arena, task, &model->field, row))
        return false;
    for (size_t v = 0; v < model->variant_count; v++)
        if (!margins_is_stable(arena, task, &model->variants[v], row) &&
            margins_is_stable(arena, task, &model->variants[v], placement->row))
            return false;
    return true;
}

void far_stiffen(struct arena *arena, const struct task *task, const struct placement *placement,
                 struct law *law)
{
    double kappa = wanted_rate(placement) - cabs(placement->poles.values[0]);
    for (size_t attempt = 0; attempt < ATTEMPTS; attempt++) {
        if (is_robust(arena, task, placement, kappa)) {
            matrix_add((struct matrix){1, law->order, law->far_gain}, kappa, placement->slow_row);
            return;
        }
        kappa *= BACK_OFF;
    }
}
