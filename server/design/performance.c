#include "server/design/performance.h"

#include "server/design/closed_loop.h"

#include <string.h>

static const double STEP_SHARE = 0.2;    /* of the way from the equilibrium to the further end of the data */
static const double LOAD_SHARE = 0.1;    /* of each input's range */
static const double SETTLED = 0.02;      /* of the step, or of the dip */
static const double TIME_CONSTANTS = 12; /* of the loop's slowest, that a response may take */

enum { USUAL_TICKS = 600, MOST_TICKS = 3000 };

struct transient {
    double largest, beyond; /* error, and the same on the side opposite to the start */
    double settling_time;   /* infinite if it does not settle */
    struct matrix table;
};

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / count;
}

/* Until the error has been within its band for as long again as half the time that it took to get there. */
static struct transient follow(struct arena *arena, struct closed_loop *run)
{
    const size_t m = run->plant->inputs;
    const struct matrix all = matrix_zeros(arena, MOST_TICKS, TRANSIENT_U + m);
    struct transient found = {.settling_time = INFINITY};
    size_t ticks = 0, outside = 0;
    double first = 0;
    for (;
         ticks < MOST_TICKS && (2 * ticks < 3 * outside + 20 || found.largest == 0) && closed_loop_tick(run);
         ticks++) {
        double *row = matrix_row(all, ticks);
        row[TRANSIENT_T] = ticks * run->step;
        row[TRANSIENT_READING] = mean_of(run->answer.controlled, run->answer.positions);
        row[TRANSIENT_REFERENCE] = mean_of(run->answer.reference, run->answer.positions);
        memcpy(row + TRANSIENT_U, run->answer.u, m * sizeof *row);
        const double error = row[TRANSIENT_READING] - row[TRANSIENT_REFERENCE];
        first = ticks ? first : error;
        found.largest = fmax(found.largest, fabs(error));
        found.beyond = fmax(found.beyond, first > 0 ? -error : error);
        outside = fabs(error) <= SETTLED * found.largest ? outside : ticks + 1;
    }
    if (10 * outside < 9 * ticks)
        found.settling_time = outside * run->step;
    const size_t stride = ticks / RESPONSE_SAMPLES + 1;
    found.table = matrix_zeros(arena, (ticks + stride - 1) / stride, all.cols);
    for (size_t row = 0; row < found.table.rows; row++)
        memcpy(matrix_row(found.table, row), matrix_row(all, row * stride), all.cols * sizeof(double));
    return found;
}

/* A steady profile, so that every position can have its value. Returns each input's effect there. */
static struct operating_point choose_setpoint(struct arena *arena, const struct model *model,
                                              const struct design *design, const struct dynamics *dynamics,
                                              struct program *program)
{
    struct fault unused;
    const struct outputs *outputs =
        outputs_make(arena, model, &design->tuning.controlled, design->tuning.range, &unused);
    const double rest = operating_level(outputs, (const double[MAX_ORDER]){0});
    double low, high, values[MAX_POSITIONS];
    operating_levels(model, outputs, &low, &high);
    const struct operating_point point =
        operating_point_at(arena, model, dynamics, outputs,
                           rest + STEP_SHARE * ((high - rest >= rest - low ? high : low) - rest));
    for (size_t i = 0; i < outputs->positions.count; i++)
        values[i] = outputs->rest[i] + vector_dot(matrix_row(outputs->rows, i), point.w, model->order);
    program_set_setpoint(program, &outputs->positions, outputs->positions.count, values, NAN);
    return point;
}

void performance_simulate(struct arena *arena, const struct problem *problem, struct design *design,
                          struct warnings *warnings)
{
    const struct model *model = problem->model;
    const struct design_request *request = problem->request;
    if (!design->tuning.levels)
        return;
    const struct dynamics *dynamics = dynamics_make(arena, model, &model->field, design->amplitude);
    struct loop_orders *orders =
        closed_loop_orders(arena, design_compensator(0, model, design), request->u_min, request->u_max,
                           request->slew, problem->delay);
    const struct operating_point point = choose_setpoint(arena, model, design, dynamics, &orders->program);

    const double rate = design->tuning.level[0].estimator_rate,
                 slowest = fmin(rate, -creal(design->eigenvalues[0]));
    const double fastest = fmax(rate, design->margins.crossover);
    struct closed_loop *run = closed_loop_make(
        arena, orders,
        fmax(problem->step, fmin(TIME_CONSTANTS / slowest / USUAL_TICKS, LONGEST_STEP / fastest)));
    if (!run)
        return;
    closed_loop_start(run, model, dynamics, (const double[MAX_ORDER]){0});
    const struct transient step = follow(arena, run);

    /* The load is one that the inputs have room to make up for. */
    closed_loop_start(run, model, dynamics, point.w);
    for (size_t j = 0; j < model->inputs; j++)
        run->load[j] = (problem->v_high[j] - point.v[j] >= point.v[j] - problem->v_low[j] ? -1 : 1) *
                       LOAD_SHARE * design->tuning.range[j];
    const struct transient load = follow(arena, run);

    struct performance *performance = &design->performance;
    performance->settling_time = step.settling_time;
    performance->overshoot =
        round(1e4 * step.beyond / step.largest) / 1e4; /* less is the simulation's own error */
    performance->dip = load.largest;
    performance->recovery_time = load.settling_time;
    performance->step_response = step.table;
    performance->load_response = load.table;
    if (isinf(step.settling_time) || isinf(load.settling_time))
        warnings_add(
            warnings,
            "on the model the loop does not settle after %s; check that the inputs have room on both "
            "sides of the equilibrium",
            isinf(step.settling_time) ? "a step of the setpoint" : "a load of a tenth of the input's range");
}
