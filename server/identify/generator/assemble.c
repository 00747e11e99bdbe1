#include "server/identify/generator/assemble.h"

#include "server/identify/generator/filter.h"
#include "server/identify/generator/noise.h"
#include "server/math/eigenvalues.h"
#include "server/math/linalg.h"

#include <math.h>
#include <string.h>

/* A set equilibrium that is off by more than this share of the data's extent gets a warning. */
static const double noticeable_offset = 0.01;

/* Whether a row's state is worth keeping: at the start of a stretch the hidden states are only a guess. */
static struct span settled_rows(const struct stretch *stretch, bool hidden)
{
    const size_t skipped = hidden ? filter_lead_in(stretch->rows) : 0;
    return (struct span){stretch->rows.first + skipped, stretch->rows.count - skipped};
}

/* The rows furthest out along each axis, both ways. */
static void find_extremes(struct matrix states, struct matrix axes, size_t *rows)
{
    for (size_t j = 0; j < axes.rows; j++) {
        double low = INFINITY, high = -INFINITY;
        for (size_t k = 0; k < states.rows; k++) {
            const double along = vector_dot(matrix_row(states, k), matrix_row(axes, j), states.cols);
            rows[2 * j] = along < low ? k : rows[2 * j];
            rows[2 * j + 1] = along > high ? k : rows[2 * j + 1];
            low = along < low ? along : low;
            high = along > high ? along : high;
        }
    }
}

static struct matrix principal_axes(struct arena *arena, struct matrix states)
{
    const struct matrix covariance = matrix_product_tn(arena, states, states),
                        sum = matrix_zeros(arena, 1, states.cols);
    for (size_t k = 0; k < states.rows; k++)
        matrix_add(sum, 1, (struct matrix){1, states.cols, matrix_row(states, k)});
    matrix_add(covariance, -1.0 / states.rows, matrix_product_tn(arena, sum, sum));
    double *values;
    struct matrix axes;
    return linalg_symmetric_spectrum(arena, covariance, states.cols, &values, &axes)
               ? axes
               : matrix_identity(arena, states.cols);
}

/* The extremes along each coordinate and each principal axis, then states spread evenly over the data. */
static struct matrix choose_visited(struct arena *arena, const struct series *series, struct matrix all,
                                    bool hidden)
{
    const size_t m = all.cols;
    struct matrix visited = matrix_zeros(arena, MAX_VISITED, m);
    const struct arena_mark mark = arena_mark(arena);
    struct matrix states = {0, m, NEW(arena, double, all.rows *m)};
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        const struct span rows = settled_rows(s, hidden);
        memcpy(matrix_row(states, states.rows), matrix_row(all, rows.first), rows.count * m * sizeof(double));
        states.rows += rows.count;
    }
    size_t rows[MAX_VISITED] = {0};
    find_extremes(states, matrix_identity(arena, m), rows);
    find_extremes(states, principal_axes(arena, states), rows + 2 * m);
    const size_t spread = states.rows + 4 * m < MAX_VISITED ? states.rows : MAX_VISITED - 4 * m;
    visited.rows = 4 * m + spread;
    for (size_t i = 0; i < visited.rows; i++)
        memcpy(matrix_row(visited, i),
               matrix_row(states, i < 4 * m ? rows[i] : (i - 4 * m) * states.rows / spread),
               m * sizeof(double));
    arena_rewind(arena, mark);
    return visited;
}

/* An input's curve in the series' units, over the data and the input `s` beside it. */
static struct actuator scaled_curve(const struct channel *channel, const double *curve, double s)
{
    return (struct actuator){true,
                             {1, curve[0], curve[1]},
                             fmin((channel->low - channel->origin) / channel->unit, s),
                             fmax((channel->high - channel->origin) / channel->unit, s)};
}

/* The set equilibrium, else `near`, else the middle of the data. Without an equilibrium, both of the others
 * are measured from the middle, which is the modes' origin. */
static struct steady_goal goal_of(const struct fit *fit, const struct candidate *candidate)
{
    const struct fit_request *request = fit->request;
    struct steady_goal goal = {.modes = candidate_modes(candidate), .time = fit->series.step};
    for (size_t j = 0; j < fit->series.inputs; j++)
        goal.free[j] = fit->has_input && isnan(request->u_equilibrium[j]);
    const struct matrix lift = modes_lift(fit->arena, &fit->modes);
    for (size_t j = 0; j < goal.modes && request->near && !request->equilibrium; j++)
        for (size_t i = 0; i < lift.cols; i++)
            goal.target[j] +=
                AT(lift, j, i) * (request->near[fit->survey.sensors[i].index] - fit->modes.origin[i]);
    return goal;
}

/* Gives each free input the value that comes nearest to its steady effect, and holds it there. A straight
 * actuator can have any effect; a curve is known only over the data. */
static void hold_inputs(const struct fit *fit, const struct candidate *candidate, struct steady_goal *goal,
                        struct steady_state *rest, double *s)
{
    for (size_t j = 0; j < fit->series.inputs; j++) {
        if (!goal->free[j])
            continue;
        struct actuator curve = scaled_curve(&fit->channels[j], candidate->curve[j], 0);
        double low = curve.low, high = curve.high;
        curve.curved = candidate->structure.curve > 0;
        actuator_branch(&curve, &low, &high);
        s[j] = curve.curved ? actuator_input(&curve, rest->v[j], low, high) : rest->v[j];
        goal->free[j] = !curve.curved;
        rest->v[j] = actuator_effect(&curve, s[j]);
    }
}

/* Leaves the inputs at rest in `s`, scaled. */
static bool find_rest(const struct fit *fit, const struct candidate *candidate, struct matrix starts,
                      struct steady_goal *goal, struct steady_state *rest, double *s)
{
    *rest = (struct steady_state){0};
    for (size_t j = 0; j < fit->series.inputs; j++) {
        const struct channel *channel = &fit->channels[j];
        s[j] = fit->has_input && !goal->free[j]
                   ? (fit->request->u_equilibrium[j] - channel->origin) / channel->unit
                   : 0;
        const struct actuator curve = scaled_curve(channel, candidate->curve[j], s[j]);
        rest->v[j] = actuator_effect(&curve, s[j]);
    }
    if (!candidate->structure.constant)
        return true;
    const struct field field = candidate_field(fit->arena, candidate, candidate->theta);
    if (!steady_state_find(fit->arena, &field, goal, starts, rest))
        return false;
    hold_inputs(fit, candidate, goal, rest, s);
    return !candidate->structure.curve || steady_state_settle(fit->arena, &field, goal, rest);
}

static bool settle_on_equilibrium(const struct fit *fit, bool found, const struct steady_goal *goal,
                                  struct steady_state *rest, struct warnings *warnings, struct fault *fault)
{
    const char *under = isnan(fit->request->u_equilibrium[0]) ? "" : " under u_equilibrium";
    if (!fit->request->equilibrium)
        return found ||
               fail(fault, FAULT_BAD_DATA,
                    "the model has no steady state near the data%s; record until the rig settles, or set "
                    "equilibrium and u_equilibrium",
                    under);
    if (!found || vector_norm(rest->w, goal->modes) > noticeable_offset)
        warnings_add(
            warnings,
            "the data says that the rig does not rest at the set equilibrium%s, so the loop will settle "
            "beside it; correct the setting, or clear it to have it estimated",
            under);
    memset(rest->w, 0, goal->modes * sizeof *rest->w);
    return true;
}

/* The curve about the input `s`, in the rig's units, and scaled to rise as far as the input does over its
 * branch. Returns the candidate's effect for a unit of this one. */
static double centre_actuator(const struct channel *channel, const double *coefficients, double s,
                              struct actuator *actuator)
{
    const struct actuator curve = scaled_curve(channel, coefficients, s);
    double low = curve.low, high = curve.high;
    actuator_branch(&curve, &low, &high);
    const double unit = channel->unit;
    const double slope = (actuator_effect(&curve, high) - actuator_effect(&curve, low)) / (high - low);
    *actuator = (struct actuator){
        .curved = true,
        .c = {actuator_slope(&curve, s) / slope, (curve.c[1] + 3 * curve.c[2] * s) / (slope * unit),
              curve.c[2] / (slope * unit * unit)},
        .low = (curve.low - s) * unit,
        .high = (curve.high - s) * unit,
    };
    return slope / unit;
}

static void add_channels(const struct fit *fit, const struct candidate *candidate, const double *s,
                         struct assembly *assembly)
{
    struct model *model = &assembly->model;
    for (size_t j = 0; j < model->inputs; j++) {
        const struct channel *channel = &fit->channels[j];
        const double set = fit->request->u_equilibrium[j];
        model->u_equilibrium[j] =
            fit->has_input && !isnan(set) ? set : channel->origin + s[j] * channel->unit;
        assembly->per_effect[j] = candidate->structure.curve ? centre_actuator(channel, candidate->curve[j],
                                                                               s[j], &model->actuator[j])
                                                             : 1 / channel->unit;
        model->evidence.input_low[j] = channel->low;
        model->evidence.input_high[j] = channel->high;
    }
    for (size_t j = 0; j < model->disturbances; j++) {
        model->d_equilibrium[j] = fit->channels[model->inputs + j].origin;
        assembly->per_effect[model->inputs + j] = 1 / fit->channels[model->inputs + j].unit;
    }
}

/* An equilibrium that was estimated moves with the fit, and that is part of the eigenvalues' uncertainty. */
static void add_fields(const struct fit *fit, const struct candidate *candidate,
                       const struct steady_goal *goal, struct assembly *assembly)
{
    struct arena *arena = fit->arena;
    const struct field field = candidate_field(arena, candidate, candidate->theta);
    assembly->model.field = steady_state_centre(arena, &field, &assembly->rest, assembly->per_effect);
    for (size_t fold = 0; fold < FOLDS; fold++) {
        const struct field without = candidate_field(arena, candidate, candidate->without[fold]);
        struct steady_state rest = assembly->rest;
        if (!fit->request->equilibrium && !steady_state_settle(arena, &without, goal, &rest))
            rest = assembly->rest;
        assembly->without[fold] = steady_state_centre(arena, &without, &rest, assembly->per_effect);
    }
}

/* The jackknife: the fits without each fold differ from one another by 1 / sqrt(FOLDS - 1) of the full fit's
 * standard deviation. */
static bool add_eigenvalues(struct arena *arena, double fold_share, struct assembly *assembly)
{
    struct model *model = &assembly->model;
    struct spectrum spectrum, without;
    if (!linalg_spectrum(arena, field_state_matrix(arena, &model->field), &spectrum))
        return false;
    model->eigenpairs = NEW(arena, struct eigenpair, model->order);
    double squares[MAX_ORDER] = {0};
    for (size_t fold = 0; fold < FOLDS; fold++) {
        const bool found =
            linalg_spectrum(arena, field_state_matrix(arena, &assembly->without[fold]), &without);
        for (size_t i = 0; i < model->order; i++)
            squares[i] +=
                found ? pow(eigenvalues_shift(spectrum.values[i], without.values, without.count, i), 2) : NAN;
    }
    for (size_t i = 0; i < model->order; i++) {
        model->eigenpairs[i] =
            (struct eigenpair){spectrum.values[i], sqrt(squares[i] * (FOLDS - 1) / FOLDS) / fold_share, NAN};
        model->fastest_rate = fmax(model->fastest_rate, cabs(spectrum.values[i]));
    }
    return true;
}

/* A dead sensor is predicted from the live ones on either side of it. */
static void stand_in_for(const struct survey *survey, size_t dead, bool estimate_rest, struct model *model)
{
    const double *z = model->z;
    size_t below = dead, above = dead;
    for (const struct sensor *s = survey->sensors; s < survey->sensors + survey->live; s++) {
        if (z[s->index] <= z[dead] && (below == dead || z[s->index] > z[below]))
            below = s->index;
        if (z[s->index] >= z[dead] && (above == dead || z[s->index] < z[above]))
            above = s->index;
    }
    below = below == dead ? above : below;
    above = above == dead ? below : above;
    const double share = z[above] > z[below] ? (z[dead] - z[below]) / (z[above] - z[below]) : 0;
    for (size_t j = 0; j < model->order; j++)
        AT(model->output, dead, j) =
            (1 - share) * AT(model->output, below, j) + share * AT(model->output, above, j);
    if (estimate_rest)
        model->equilibrium[dead] =
            (1 - share) * model->equilibrium[below] + share * model->equilibrium[above];
}

static void add_readings(const struct fit *fit, const struct steady_state *rest, struct model *model)
{
    struct arena *arena = fit->arena;
    const struct survey *survey = &fit->survey;
    const double *set = fit->request->equilibrium;
    const struct matrix lift = modes_lift(arena, &fit->modes);
    model->equilibrium =
        set ? arena_copy(arena, set, model->sensors, sizeof *set) : NEW(arena, double, model->sensors);
    model->lift = matrix_zeros(arena, model->order, model->sensors);
    model->output = matrix_zeros(arena, model->sensors, model->order);
    for (size_t live = 0; live < survey->live; live++) {
        const size_t i = survey->sensors[live].index;
        for (size_t j = 0; j < model->order - model->hidden; j++) {
            AT(model->lift, j, i) = AT(lift, j, live);
            AT(model->output, i, j) = fit->modes.unit * AT(fit->modes.shapes, j, live);
        }
        model->equilibrium[i] =
            fit->modes.origin[live] + vector_dot(matrix_row(model->output, i), rest->w, model->order);
    }
    for (size_t i = 0, live = 0; i < model->sensors; i++) {
        if (live < survey->live && survey->sensors[live].index == i)
            live++;
        else
            stand_in_for(survey, i, !set, model);
    }
}

static void centre_rows(struct matrix states, const double *centre)
{
    for (size_t k = 0; k < states.rows; k++)
        for (size_t j = 0; j < states.cols; j++)
            AT(states, k, j) -= centre[j];
}

static struct model blank_model(const struct fit *fit, const struct entry *entry)
{
    const struct dataset *data = fit->survey.data;
    const struct candidate *candidate = &entry->candidate;
    return (struct model){
        .method = METHOD_GENERATOR,
        .sensors = data->sensors,
        .z = arena_copy(fit->arena, data->z, data->sensors, sizeof *data->z),
        .inputs = data->inputs,
        .disturbances = data->disturbances,
        .delay = candidate->delay,
        .step = fit->survey.step,
        .has_input = fit->has_input,
        .order = candidate_order(candidate),
        .hidden = (size_t)candidate->structure.hidden,
        .evidence = {.held_out_error = criterion_error(&fit->search.criterion, entry),
                     .degree = structure_degree(&candidate->structure)},
    };
}

bool assemble(const struct fit *fit, const struct entry *entry, struct assembly *assembly,
              struct warnings *warnings, struct fault *fault)
{
    const struct candidate *candidate = &entry->candidate;
    /* A rival's states need only show where the data lies. */
    const struct series *series = entry == fit->best ? &fit->series : &fit->search.criterion.holdout.series;
    *assembly = (struct assembly){.model = blank_model(fit, entry),
                                  .states = filter_states(fit->arena, series, candidate)};
    struct model *model = &assembly->model;
    if (!vector_finite(assembly->states.v, assembly->states.rows * model->order))
        return fail(fault, FAULT_BAD_DATA,
                    "the model cannot follow its own data; record over a smaller range");
    model->visited = choose_visited(fit->arena, series, assembly->states, model->hidden > 0);

    struct steady_goal goal = goal_of(fit, candidate);
    double s[MAX_INPUTS] = {0};
    const bool found = find_rest(fit, candidate, model->visited, &goal, &assembly->rest, s);
    if (!settle_on_equilibrium(fit, found, &goal, &assembly->rest, warnings, fault))
        return false;
    centre_rows(assembly->states, assembly->rest.w);
    centre_rows(model->visited, assembly->rest.w);
    add_channels(fit, candidate, s, assembly);
    add_fields(fit, candidate, &goal, assembly);
    add_readings(fit, &assembly->rest, model);
    return (add_eigenvalues(fit->arena, candidate->fold_share, assembly) &&
            noise_add(fit, candidate, model)) ||
           fail(fault, FAULT_BAD_DATA,
                "the model's modes cannot be told apart; record with a probe of random steps");
}
