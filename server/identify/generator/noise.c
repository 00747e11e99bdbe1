#include "server/identify/generator/noise.h"

#include "server/math/linalg.h"
#include "server/math/small.h"

#include <math.h>

/* No sensor, and no equation over one row, is trusted beyond this share of the data's extent. */
static const double least_noise = 1e-5;

/* The share of the modes' process noise that a hidden state is given, each relative to its own size. */
static const double hidden_share = 0.1;

/* The variance of the part of a sensor's readings that lies outside the model's modes. Also widens the
 * model's range of readings. */
static double outside_modes(const struct fit *fit, struct matrix inside, size_t live, struct model *model)
{
    const struct matrix x = fit->deviations;
    const double shift = fit->modes.origin[live] - model->equilibrium[fit->survey.sensors[live].index];
    double squares = 0, rows = 0;
    for (size_t k = 0; k < x.rows; k++) {
        const double left = AT(x, k, live) - fit->modes.unit * AT(inside, k, live),
                     reading = AT(x, k, live) + shift;
        squares += isnan(left) ? 0 : left * left;
        rows += !isnan(left);
        model->reading_low = reading < model->reading_low ? reading : model->reading_low;
        model->reading_high = reading > model->reading_high ? reading : model->reading_high;
    }
    return rows > 0 ? squares / rows : 0;
}

/* The likelihood may put all of a mode's error down to process noise. The readings' roughness says otherwise.
 */
static double white_noise(const struct fit *fit, const struct candidate *candidate, size_t mode)
{
    const struct variances *variances = &candidate->variances;
    return clamp(fit->series.noise, variances->sensor[mode],
                 variances->sensor[mode] + variances->process[mode] * fit->series.step);
}

/* A sensor errs by its share of each mode's noise, and by what lies outside the modes, as far as that is
 * rough. */
static void add_sensor_noise(const struct fit *fit, const struct candidate *candidate, struct model *model)
{
    struct arena *arena = fit->arena;
    model->noise.sensor = NEW(arena, double, model->sensors);
    for (size_t i = 0; i < model->sensors; i++)
        model->noise.sensor[i] = INFINITY;
    const struct arena_mark mark = arena_mark(arena);
    const size_t modes = candidate_modes(candidate), count = fit->survey.live;
    const struct matrix lift = {modes, count, modes_lift(arena, &fit->modes).v},
                        shapes = {modes, count, fit->modes.shapes.v};
    const struct matrix inside =
        matrix_product(arena, matrix_product_nt(arena, fit->deviations, lift), shapes);
    for (size_t live = 0; live < count; live++) {
        double white = least_noise * least_noise;
        for (size_t j = 0; j < modes; j++)
            white += pow(AT(shapes, j, live), 2) * white_noise(fit, candidate, j) * fit->survey.stride;
        const struct sensor *sensor = &fit->survey.sensors[live];
        model->noise.sensor[sensor->index] =
            sqrt(white * pow(fit->modes.unit, 2) +
                 fmin(outside_modes(fit, inside, live, model), pow(sensor->noise, 2)));
    }
    model->amplitude = fmax(model->reading_high, -model->reading_low);
    arena_rewind(arena, mark);
}

/* The loads are the loop's own to estimate. What they do within a few rows counts as process noise here. */
static void add_process_noise(const struct fit *fit, const struct candidate *candidate, struct model *model)
{
    const struct variances *variances = &candidate->variances;
    const size_t modes = candidate_modes(candidate);
    const double step = fit->series.step;
    const struct matrix prior = model->noise.prior;
    const struct matrix process = model->noise.process = matrix_zeros(fit->arena, model->order, model->order);
    for (size_t j = 0; j < modes; j++)
        AT(process, j, j) = variances->process[j] +
                            candidate_load_covariance(&fit->series, candidate, variances, j, j) * step +
                            least_noise * least_noise / step;
    for (size_t j = modes; j < model->order; j++)
        AT(process, j, j) = hidden_share * AT(process, 0, 0) * AT(prior, j, j) / AT(prior, 0, 0);
}

/* Makes the prior agree with that guess, h = slopes' y: it is the data's for the modes y and for h - slopes'
 * y, but takes those two to be independent. */
static void match_prior(struct arena *arena, struct matrix slopes, struct model *model)
{
    const size_t modes = slopes.rows, m = model->order;
    const struct matrix apart = matrix_identity(arena, m), together = matrix_identity(arena, m);
    for (size_t i = modes; i < m; i++) {
        for (size_t j = 0; j < modes; j++) {
            AT(apart, i, j) = -AT(slopes, j, i - modes);
            AT(together, i, j) = AT(slopes, j, i - modes);
        }
    }
    const struct matrix parts =
        matrix_product_nt(arena, matrix_product(arena, apart, model->noise.prior), apart);
    for (size_t i = modes; i < m; i++)
        for (size_t j = 0; j < modes; j++)
            AT(parts, i, j) = AT(parts, j, i) = 0;
    model->noise.prior = matrix_product_nt(arena, matrix_product(arena, together, parts), together);
}

/* One reading of each sensor does not show the hidden states. The lift takes the rig to be steady, under
 * whatever inputs explain the readings, and as the data has it in all that this leaves open. */
static bool guess_hidden(struct arena *arena, struct model *model)
{
    const size_t modes = model->order - model->hidden;
    const struct matrix spread = matrix_copy(arena, model->noise.prior);
    struct matrix steady, slopes;
    if (linalg_solve(arena, field_state_matrix(arena, &model->field),
                     field_input_matrix(arena, &model->field), &steady)) {
        steady = matrix_block(arena, steady, 0, 0, model->order, model->inputs);
        const double norm = vector_norm(steady.v, modes * steady.cols);
        matrix_add(spread, norm > 0 ? 100 / (norm * norm) : 0, matrix_product_nt(arena, steady, steady));
    }
    if (!linalg_solve_positive(arena, matrix_block(arena, spread, 0, 0, modes, modes),
                               matrix_block(arena, spread, 0, modes, modes, model->hidden), &slopes))
        return false;
    const struct matrix guess =
        matrix_product_tn(arena, slopes, (struct matrix){modes, model->sensors, model->lift.v});
    matrix_add((struct matrix){model->hidden, model->sensors, matrix_row(model->lift, modes)}, 1, guess);
    match_prior(arena, slopes, model);
    return true;
}

bool noise_add(const struct fit *fit, const struct candidate *candidate, struct model *model)
{
    model->noise.prior = matrix_product_tn(fit->arena, model->visited, model->visited);
    matrix_scale(model->noise.prior, 1.0 / model->visited.rows);
    for (size_t j = 0; j < model->order; j++)
        AT(model->noise.prior, j, j) += least_noise * least_noise;
    add_sensor_noise(fit, candidate, model);
    add_process_noise(fit, candidate, model);
    return !model->hidden || guess_hidden(fit->arena, model);
}
