/* The inputs are held through blocks that grow in length, so that a few reach far. With x_b the inputs of
 * block b in units of their ranges, h_b its length, and e_b the outputs' errors at its end, the plan
 * minimizes
 *
 *     sum of  h_b |e_b + lead e_b'|^2  +  moves |x_b - x_(b-1)|^2 / h_(b-1)
 *
 * within the limits and the slew, and with a steep price on a kept reading that is out of bounds. The load
 * and the disturbances are taken to stay as they are.
 *
 * Blocks of one length form a group, which shares one linearization: at the state that the last plan had
 * there. That makes one iteration of multiple shooting for each tick (Diehl, Bock and Schloeder 2005). The
 * states are eliminated, as w_b = free_b + S_b x, which leaves a small dense program.
 */
#include "server/control/predictive.h"

#include "server/math/small.h"

#include <string.h>

/* In units of the data's extent. A plan ends where a full input would have grown beyond the first, and a
 * state beyond the second calls for full input as clearly as any wilder one. */
static const double MOST_GROWTH = 300, FURTHEST = 1e3;

/* The least price of a kept reading's violation, relative to an output's error. It rises with the error, so
 * that the violation stays at about the sensor's noise. */
static const double LEAST_STEEPNESS = 30;

/* As a share of the horizon. Squared errors alone are least with an overshoot of 4 to 8%; this takes most of
 * it. */
static const double LEAD = 0.025;

/* A kept reading nears its bound no faster than exponentially, with this share of the horizon as its time
 * constant. That gives the estimator time to notice a load before the bound is reached. */
static const double APPROACH = 0.05;

/* Of the kept sensors, a block watches those nearest to their bounds: this many more than there are inputs.
 */
enum { SPARE_WATCHED = 2, MOST_WATCHED = MAX_INPUTS + SPARE_WATCHED };

enum { ITERATIONS_FOR_EACH_CONSTRAINT = 3 };

struct predictive_workspace {
    const struct dynamics *dynamics;
    const struct outputs *outputs;
    size_t kept_count, watched;
    const struct kept_sensor *kept;
    double lowest[MAX_POSITIONS], highest[MAX_POSITIONS]; /* of the references that are followed */
    bool slewed;
    size_t inputs, groups, in_group, blocks;

    double lengths[MAX_BLOCKS];
    size_t seen;       /* blocks whose outputs count */
    struct panel free; /* a row for each block */
    struct panel sensitivity[MAX_BLOCKS];
    struct panel errors; /* the outputs' rows of each S_b, times the root of h_b, */
    double *free_errors; /* and the same of their free errors */
    double move_weights[MAX_BLOCKS];
    struct qp qp;
};

/* A reading that is pressed against its bound passes on far more noise than the tuning allows. So a reference
 * beyond the bounds of its own sensors is followed only to just within them. */
static void bound_references(struct predictive_workspace *work)
{
    const struct outputs *outputs = work->outputs;
    for (size_t i = 0; i < outputs->positions.count; i++) {
        const struct gauge *gauge = &outputs->gauges[i];
        double low = 0, high = 0, covered = 0;
        for (const struct kept_sensor *kept = work->kept; kept < work->kept + work->kept_count; kept++) {
            const double margin = fmin(2 * kept->noise, (kept->high - kept->low) / 2);
            for (size_t side = 0; side < 2; side++) {
                if (gauge->sensor[side] != kept->sensor || gauge->share[side] == 0)
                    continue;
                low += gauge->share[side] * (kept->low + margin);
                high += gauge->share[side] * (kept->high - margin);
                covered += gauge->share[side];
            }
        }
        const bool bounded = covered > 1 - 1e-9;
        work->lowest[i] = bounded ? outputs->rest[i] + low : -INFINITY;
        work->highest[i] = bounded ? outputs->rest[i] + high : INFINITY;
    }
}

struct predictive_workspace *predictive_make(struct arena *arena, const struct dynamics *dynamics,
                                             const struct outputs *outputs, size_t kept_count,
                                             const struct kept_sensor *kept, bool slewed)
{
    const size_t m = outputs->directions.rows;
    struct predictive_workspace *work = NEW(arena, struct predictive_workspace, 1);
    *work = (struct predictive_workspace){
        .dynamics = dynamics,
        .outputs = outputs,
        .kept_count = kept_count,
        .watched = kept_count < m + SPARE_WATCHED ? kept_count : m + SPARE_WATCHED,
        .kept = kept,
        .slewed = slewed,
        .inputs = m,
        /* The work grows as the cube of the variables, so more inputs get fewer blocks. */
        .groups = m <= 4 ? 5 : 7,
        .in_group = m <= 2   ? 3
                    : m <= 4 ? 2
                             : 1,
    };
    work->blocks = work->groups * work->in_group;
    const size_t variables = work->blocks * m;
    work->free = panel_zeros(arena, work->blocks, dynamics->order);
    for (size_t b = 0; b < work->blocks; b++)
        work->sensitivity[b] = panel_zeros(arena, dynamics->order, variables);
    work->errors = panel_zeros(arena, work->blocks * outputs->rank, variables);
    work->free_errors = NEW(arena, double, work->blocks * outputs->rank);
    work->qp = qp_make(arena, variables, work->blocks * work->watched + (slewed ? variables - m : 0));
    bound_references(work);
    return work;
}

/* Blocks start at one tick and grow by a fixed ratio. Where that would be steep, they all start longer. */
static void lay_out_blocks(struct predictive_workspace *work, double horizon, double step)
{
    const double steepest = work->in_group > 1 ? 2.5 : 2.2, sum = horizon / step / work->in_group;
    double ratio = steepest, total = 0;
    for (size_t iteration = 0; iteration < 4;
         iteration++) { /* Newton's method on log(total), by log(ratio) */
        double slope = 0, power = 1;
        total = 0;
        for (size_t g = 0; g < work->groups; g++, power *= ratio) {
            total += power;
            slope += g * power;
        }
        if (total <= sum || ratio <= 1 || iteration == 3)
            break;
        ratio = at_least(ratio * pow(sum / total, total / slope), 1);
    }
    double length = step * at_least(sum / total, 1);
    for (size_t b = 0; b < work->blocks; b++) {
        length *= b > 0 && b % work->in_group == 0 ? ratio : 1;
        work->lengths[b] = length;
    }
}

/* One block of a group: w+ = by_state w + by_input x + constant. */
struct block_model {
    struct transition step;
    double constant[MAX_ORDER];
};

static void linearize(const struct predictive_workspace *work, const struct situation *situation,
                      const double *w, const double *own, double length, struct block_model *model)
{
    const struct dynamics *dynamics = work->dynamics;
    const struct panel by_state = dynamics_states(dynamics, model->step.by_state);
    const struct panel by_input = dynamics_channels(dynamics, model->step.by_channel);
    double v[MAX_CHANNELS];
    struct tangent tangent;
    for (size_t j = 0; j < dynamics->channels; j++)
        v[j] = situation->base[j] + (j < work->inputs ? own[j] : 0);
    dynamics_tangent(dynamics, w, v, &tangent);
    dynamics_step(dynamics, &tangent, length, &model->step);
    for (size_t i = 0; i < dynamics->order; i++) {
        model->constant[i] = w[i] + model->step.move[i] -
                             vector_dot(panel_row(by_state, i), w, dynamics->order) -
                             vector_dot(panel_row(by_input, i), own, work->inputs);
        for (size_t j = 0; j < work->inputs; j++)
            PANEL_AT(by_input, i, j) *= work->outputs->range[j];
    }
}

/* Fills free_b and S_b. False if the first input's effect has grown too large to be of use. */
static bool propagate(struct predictive_workspace *work, const struct block_model *model, size_t b,
                      const double *free_before)
{
    const struct dynamics *dynamics = work->dynamics;
    const size_t n = dynamics->order, m = work->inputs;
    const struct panel by_state = dynamics_states(dynamics, model->step.by_state), s = work->sensitivity[b];
    bool tame = true;
    if (b > 0)
        panel_product(n, n, b * m, by_state, work->sensitivity[b - 1], s);
    for (size_t i = 0; i < n; i++) {
        PANEL_AT(work->free, b, i) = model->constant[i] + vector_dot(panel_row(by_state, i), free_before, n);
        for (size_t j = 0; j < m; j++) {
            PANEL_AT(s, i, b * m + j) = PANEL_AT(dynamics_channels(dynamics, model->step.by_channel), i, j);
            tame &=
                fabs(PANEL_AT(s, i, j)) + fabs(PANEL_AT(s, i, b * m + j)) < MOST_GROWTH * dynamics->extent[i];
        }
    }
    return tame;
}

static void predict_states(struct predictive_workspace *work, const struct predictive *plan,
                           const struct situation *situation, const double *w)
{
    static const double none[MAX_INPUTS];
    struct block_model model;
    for (work->seen = 0; work->seen < work->blocks; work->seen++) {
        const size_t b = work->seen;
        if (b % work->in_group == 0) {
            /* The group's middle, or as near as the last plan came. */
            const size_t middle = b + work->in_group / 2,
                         known = middle < plan->blocks ? middle : plan->blocks - 1;
            const double *own = plan->blocks      ? plan->block[known].v
                                : situation->last ? situation->last
                                                  : none;
            linearize(work, situation, b > 0 && plan->blocks ? plan->block[known - (known > 0)].w : w, own,
                      work->lengths[b], &model);
        }
        if (!propagate(work, &model, b, b > 0 ? panel_row(work->free, b - 1) : w) && b > 0)
            break;
    }
}

static void mix_references(const struct predictive_workspace *work, const double *references, double *wanted)
{
    double followed[MAX_POSITIONS];
    for (size_t i = 0; references && i < work->outputs->positions.count; i++)
        followed[i] = clamp(references[i], work->lowest[i], work->highest[i]);
    outputs_mix(work->outputs, references ? followed : NULL, wanted);
}

/* Returns the size of the errors now, and notes the reference in the plan. */
static double weigh_errors(struct predictive_workspace *work, struct predictive *plan,
                           const struct situation *situation, const double *w)
{
    const struct outputs *outputs = work->outputs;
    const size_t n = work->dynamics->order, rank = outputs->rank;
    const size_t shown =
        outputs->positions.count < FORECAST_POSITIONS ? outputs->positions.count : FORECAST_POSITIONS;
    const bool moving = situation->reference && !reference_is_over(situation->reference, situation->program);
    struct reference ahead;
    if (situation->reference)
        ahead = *situation->reference;
    double wanted[MAX_POSITIONS], map[MAX_ORDER * MAX_ORDER], time = situation->delay, squares = 0;
    mix_references(work, situation->reference ? ahead.values : NULL, wanted);
    for (size_t r = 0; r < rank; r++)
        squares += pow(vector_dot(matrix_row(outputs->map, r), w, n) + situation->offsets[r] - wanted[r], 2);

    for (size_t b = 0; b < work->seen; b++) {
        const double root = sqrt(work->lengths[b]);
        if (moving) {
            reference_preview(&ahead, situation->program, work->lengths[b] + (b ? 0 : situation->delay));
            mix_references(work, ahead.values, wanted);
        }
        plan->block[b].ahead = time += work->lengths[b];
        memcpy(plan->block[b].reference, situation->reference ? ahead.values : outputs->rest,
               shown * sizeof(double));
        for (size_t i = 0; i < rank * n; i++)
            map[i] = root * outputs->map.v[i];
        panel_product(rank, n, (b + 1) * work->inputs, (struct panel){map, n}, work->sensitivity[b],
                      panel_from(work->errors, b * rank, 0));
        for (size_t r = 0; r < rank; r++)
            work->free_errors[b * rank + r] = vector_dot(map + r * n, panel_row(work->free, b), n) +
                                              root * (situation->offsets[r] - wanted[r]);
    }
    return sqrt(squares);
}

/* e_b += lead (e_b - e_(b-1)) / h_b, on rows that carry the root of their block's length. */
static void lead_errors(struct predictive_workspace *work, double lead)
{
    const size_t rank = work->outputs->rank;
    for (size_t b = work->seen; b-- > 1;) {
        const double own = 1 + lead / work->lengths[b],
                     earlier = lead / sqrt(work->lengths[b] * work->lengths[b - 1]);
        for (size_t r = b * rank; r < (b + 1) * rank; r++) {
            double *row = panel_row(work->errors, r);
            const double *before = panel_row(work->errors, r - rank);
            for (size_t i = 0; i < (b + 1) * work->inputs; i++)
                row[i] = own * row[i] - earlier * before[i];
            work->free_errors[r] = own * work->free_errors[r] - earlier * work->free_errors[r - rank];
        }
    }
}

/* An input acts on no block before its own, so the products skip those. */
static void fill_hessian(struct predictive_workspace *work)
{
    const size_t m = work->inputs, variables = work->qp.variables, rank = work->outputs->rank;
    const struct panel h = work->qp.hessian;
    for (size_t i = 0; i < variables; i += QUAD) {
        const size_t first = i / m < work->seen ? i / m : work->seen;
        const struct panel part = panel_from(work->errors, first * rank, i);
        panel_product_tn(QUAD, (work->seen - first) * rank, variables - i, part, part, panel_from(h, i, i));
    }
    for (size_t i = 0; i < variables; i++) {
        const double weight = work->move_weights[i / m];
        PANEL_AT(h, i, i) += weight;
        if (i >= m) {
            PANEL_AT(h, i - m, i - m) += weight;
            PANEL_AT(h, i - m, i) -= weight;
        }
    }
}

static void fill_cost(struct predictive_workspace *work, const struct situation *situation, double moves)
{
    /* Where the last input is not known, the first move is all but free. */
    work->move_weights[0] =
        moves / (situation->last ? situation->step : 1e3 * work->lengths[work->blocks - 1]);
    for (size_t b = 1; b < work->blocks; b++)
        work->move_weights[b] = moves / work->lengths[b - 1];
    fill_hessian(work);
    panel_combine(work->seen * work->outputs->rank, work->qp.variables, work->free_errors, work->errors,
                  work->qp.gradient);
    for (size_t j = 0; situation->last && j < work->inputs; j++)
        work->qp.gradient[j] -= work->move_weights[0] * situation->last[j] / work->outputs->range[j];
}

static void limit_inputs(struct predictive_workspace *work, const struct situation *situation)
{
    const size_t m = work->inputs, first_slew = work->blocks * work->watched;
    struct qp *qp = &work->qp;
    for (size_t j = 0; j < m; j++) {
        const double unit = 1 / work->outputs->range[j];
        for (size_t b = 0, i = j; b < work->blocks; b++, i += m) {
            qp->lower[i] = unit * (b ? situation->low[j] : situation->now_low[j]);
            qp->upper[i] = unit * (b ? situation->high[j] : situation->now_high[j]);
            if (!work->slewed || !b)
                continue;
            const size_t row = first_slew + i - m;
            PANEL_AT(qp->a, row, i) = 1;
            PANEL_AT(qp->a, row, i - m) = -1;
            qp->upper[qp->variables + row] = unit * situation->slew[j] * work->lengths[b - 1];
            qp->lower[qp->variables + row] = -qp->upper[qp->variables + row];
        }
    }
}

/* The kept sensors with the least room in the state w, in the order of their numbers. */
static void choose_watched(const struct predictive_workspace *work, const double *bias, const double *w,
                           size_t *chosen)
{
    double rooms[MOST_WATCHED];
    size_t count = 0;
    for (size_t k = 0; k < work->kept_count; k++) {
        const struct kept_sensor *kept = &work->kept[k];
        const double reading = vector_dot(kept->row, w, work->dynamics->order) + bias[kept->sensor];
        const double room = at_most(kept->high - reading, reading - kept->low);
        if (count == work->watched) {
            size_t roomiest = 0;
            for (size_t i = 1; i < count; i++)
                roomiest = rooms[i] > rooms[roomiest] ? i : roomiest;
            if (!(room < rooms[roomiest]))
                continue;
            for (count--; roomiest < count; roomiest++) {
                rooms[roomiest] = rooms[roomiest + 1];
                chosen[roomiest] = chosen[roomiest + 1];
            }
        }
        rooms[count] = room;
        chosen[count++] = k;
    }
}

static double spared(double room, double share)
{
    return room > 0 && isfinite(room) ? share * room : 0;
}

static void keep_readings(struct predictive_workspace *work, const struct predictive *plan,
                          const struct situation *situation, const double *w, double error, double approach)
{
    const size_t n = work->dynamics->order;
    struct qp *qp = &work->qp;
    double share = 1; /* of its present room, what a reading must still have */
    for (size_t b = 0; b < work->blocks && work->watched; b++) {
        share *= exp(-work->lengths[b] / approach);
        size_t chosen[MOST_WATCHED] = {0};
        choose_watched(work, situation->bias, b < plan->blocks ? plan->block[b].w : w, chosen);
        for (size_t i = 0; i < work->watched; i++) {
            const struct kept_sensor *kept = &work->kept[chosen[i]];
            const size_t row = b * work->watched + i, c = qp->variables + row;
            const double free =
                vector_dot(kept->row, panel_row(work->free, b), n) + situation->bias[kept->sensor];
            panel_combine(n, (b + 1) * work->inputs, kept->row, work->sensitivity[b], panel_row(qp->a, row));
            const double now = vector_dot(kept->row, w, n) + situation->bias[kept->sensor];
            qp->lower[c] = b < work->seen ? kept->low + spared(now - kept->low, share) - free : -INFINITY;
            qp->upper[c] = b < work->seen ? kept->high - spared(kept->high - now, share) - free : INFINITY;
            qp->softness[c] = 1 / (work->lengths[b] * at_least(error / kept->noise, LEAST_STEEPNESS));
        }
    }
}

static void note_plan(const struct predictive_workspace *work, struct predictive *plan)
{
    const struct qp *qp = &work->qp;
    for (size_t i = 0; i < qp->variables; i++)
        qp->x[i] = plan->active.side[i] ? (plan->active.side[i] > 0 ? qp->upper : qp->lower)[i]
                                        : clamp(qp->x[i], qp->lower[i], qp->upper[i]);
    plan->blocks = work->seen;
    for (size_t b = 0; b < work->seen; b++) {
        for (size_t j = 0; j < work->inputs; j++)
            plan->block[b].v[j] = qp->x[b * work->inputs + j] * work->outputs->range[j];
        panel_apply(work->dynamics->order, (b + 1) * work->inputs, work->sensitivity[b], qp->x,
                    plan->block[b].w);
        for (size_t i = 0; i < work->dynamics->order; i++)
            plan->block[b].w[i] += PANEL_AT(work->free, b, i);
    }
}

enum qp_status predictive_step(struct predictive *plan, struct predictive_workspace *work,
                               struct predictive_weights weights, const struct situation *situation,
                               double *v)
{
    const struct dynamics *dynamics = work->dynamics;
    double w[MAX_ORDER] = {0}, furthest = FURTHEST, slewing = 0;
    for (size_t i = 0; i < dynamics->order; i++)
        furthest = at_least(furthest, fabs(situation->w[i]) / dynamics->extent[i]);
    for (size_t i = 0; i < dynamics->order; i++)
        w[i] = situation->w[i] * (FURTHEST / furthest);
    for (size_t j = 0; work->slewed && j < work->inputs; j++)
        slewing = at_least(slewing, work->outputs->range[j] / situation->slew[j]);

    lay_out_blocks(work, weights.horizon + slewing, situation->step);
    predict_states(work, plan, situation, w);
    const double error = weigh_errors(work, plan, situation, w);
    lead_errors(work, LEAD * weights.horizon);
    fill_cost(work, situation, weights.moves);
    limit_inputs(work, situation);
    keep_readings(work, plan, situation, w, error, APPROACH * weights.horizon);

    const enum qp_status status = qp_solve(
        &work->qp, &plan->active, ITERATIONS_FOR_EACH_CONSTRAINT * (work->qp.variables + work->qp.rows));
    if (status == QP_FAILED) {
        plan->blocks = 0;
        plan->active = (struct qp_active_set){0};
    } else {
        note_plan(work, plan);
    }
    for (size_t j = 0; j < work->inputs; j++)
        v[j] = status == QP_FAILED ? NAN : plan->block[0].v[j];
    return status;
}

struct qp *predictive_last_problem(struct predictive_workspace *work)
{
    fill_hessian(work);
    return &work->qp;
}
