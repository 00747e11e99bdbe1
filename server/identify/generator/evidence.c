#include "server/identify/generator/evidence.h"

#include "server/identify/generator/eigenfunctionals.h"
#include "server/identify/generator/regression.h"

#include <math.h>
#include <string.h>

enum { TESTED_ROWS = 400, TESTED_FOLD = 1, MOST_HALVINGS = 8 };

/* A slowest eigenvalue that is less certain than this share of itself gets a warning. */
static const double doubtful_share = 0.25;

/* A load that moved in step with the first mode would pass for a change of its rate. The filter takes out all
 * but about this share of that, even under feedback. */
static const double load_share = 0.25;

/* The factor by which the folds' differences make a standard deviation. A linearization does not hold so far
 * along a curved valley of the cost, so it is cut down until the fields so made still predict as the model
 * does. */
static double variant_factor(const struct fit *fit)
{
    const struct candidate *best = &fit->best->candidate;
    const struct criterion *criterion = &fit->search.criterion;
    struct entry trial = *fit->best;
    trial.candidate.fold_share = 1;
    double factor = sqrt(FOLDS - 1) / best->fold_share;
    for (size_t halving = 0; halving < MOST_HALVINGS && best->fold_share < 1; halving++, factor /= 2) {
        for (size_t fold = 0; fold < FOLDS; fold++) {
            trial.candidate.without[fold] = matrix_copy(fit->arena, best->theta);
            matrix_scale(trial.candidate.without[fold], 1 - factor);
            matrix_add(trial.candidate.without[fold], factor, best->without[fold]);
        }
        trial.errors = holdout_judge(fit->arena, &criterion->holdout, &trial.candidate);
        if (criterion_score(criterion, &trial) < criterion_score(criterion, fit->best) + 1)
            break;
    }
    return factor;
}

/* centre + factor (one - the mean of all) */
static struct polynomial inflate(struct arena *arena, struct polynomial centre,
                                 const struct polynomial *const *all, size_t one, double factor)
{
    const struct polynomial variant = {centre.basis, matrix_copy(arena, centre.coefficients)};
    for (size_t fold = 0; fold < FOLDS; fold++)
        matrix_add(variant.coefficients, factor * ((fold == one) - 1.0 / FOLDS), all[fold]->coefficients);
    return variant;
}

static void add_variants(struct arena *arena, const struct field *without, double factor, struct model *model)
{
    _Static_assert((int)FOLDS <= (int)MAX_VARIANTS, "each fold gives a variant");
    const struct polynomial *drifts[FOLDS], *gains[FOLDS];
    for (size_t fold = 0; fold < FOLDS; fold++) {
        drifts[fold] = &without[fold].drift;
        gains[fold] = &without[fold].gain;
    }
    model->variant_count = FOLDS;
    model->variants = NEW(arena, struct field, FOLDS);
    for (size_t fold = 0; fold < FOLDS; fold++)
        model->variants[fold] = (struct field){inflate(arena, model->field.drift, drifts, fold, factor),
                                               inflate(arena, model->field.gain, gains, fold, factor)};
}

/* The entry with the least score above `above`; NULL if there is none. */
static const struct entry *next_best(const struct search *search, double above)
{
    const struct entry *next = NULL;
    double least = INFINITY;
    for (const struct entry *e = search->entries; e < search->entries + search->count; e++) {
        const double score = criterion_score(&search->criterion, e);
        if (score > above && score < least) {
            next = e;
            least = score;
        }
    }
    return next;
}

/* The chosen entry, and then its rivals. */
struct peers {
    const struct entry *entry[1 + MAX_RIVALS];
    size_t count;
};

static bool grow_alike(const struct candidate *one, const struct candidate *other)
{
    return one->growing == other->growing;
}

static bool are_alike(const struct candidate *one, const struct candidate *other)
{
    return grow_alike(one, other) && candidate_order(one) == candidate_order(other) &&
           structure_degree(&one->structure) == structure_degree(&other->structure);
}

/* Best first, the entries that tie with the model and are not like any that is taken. */
static void add_rivals(const struct fit *fit,
                       bool (*alike)(const struct candidate *, const struct candidate *), struct peers *peers,
                       struct model *rivals)
{
    const struct search *search = &fit->search;
    for (const struct entry *e = next_best(search, -INFINITY); e && peers->count <= MAX_RIVALS;
         e = next_best(search, criterion_score(&search->criterion, e))) {
        bool wanted = criterion_ties(&search->criterion, fit->best, e);
        for (size_t i = 0; i < peers->count; i++)
            wanted &= !alike(&peers->entry[i]->candidate, &e->candidate);
        struct assembly assembly;
        struct fault fault;
        if (wanted && assemble(fit, e, &assembly, NEW(fit->arena, struct warnings, 1), &fault)) {
            rivals[peers->count - 1] = assembly.model;
            peers->entry[peers->count++] = e;
        }
    }
}

static struct candidate_summary summarize(const struct fit *fit, const struct entry *entry,
                                          enum candidate_role role)
{
    const struct criterion *criterion = &fit->search.criterion;
    const struct structure *structure = &entry->candidate.structure;
    return (struct candidate_summary){
        .role = role,
        .fitting = structure->fitting,
        .order = structure_order(structure),
        .hidden = (size_t)structure->hidden,
        .degree = (size_t)structure_degree(structure),
        .parameters = candidate_parameters(&fit->series, &entry->candidate),
        .curved = structure->curve > 0,
        .delay = entry->candidate.delay,
        .held_out_error = criterion_error(criterion, entry),
        .score = criterion_score(criterion, entry) - criterion_score(criterion, fit->best),
    };
}

/* Lists the candidates, best first. Rivals with another number of growing modes matter most, so they are
 * taken first. */
static void add_candidates(const struct fit *fit, struct model *model)
{
    const struct search *search = &fit->search;
    struct model_evidence *evidence = &model->evidence;
    struct model *rivals = NEW(fit->arena, struct model, MAX_RIVALS);
    struct peers peers = {{fit->best}, 1};
    add_rivals(fit, grow_alike, &peers, rivals);
    add_rivals(fit, are_alike, &peers, rivals);
    model->rivals = rivals;
    model->rival_count = peers.count - 1;
    size_t beaten = MAX_LISTED - peers.count;
    evidence->listed = NEW(fit->arena, struct candidate_summary, MAX_LISTED);
    evidence->listed[evidence->listed_count++] = summarize(fit, fit->best, CANDIDATE_CHOSEN);
    for (const struct entry *e = next_best(search, -INFINITY); e;
         e = next_best(search, criterion_score(&search->criterion, e))) {
        evidence->candidates++;
        bool rival = false;
        for (size_t i = 1; i < peers.count; i++)
            rival |= peers.entry[i] == e;
        const bool chosen =
            memcmp(&e->candidate.structure, &fit->best->candidate.structure, sizeof(struct structure)) == 0;
        if (!rival && (chosen || beaten == 0))
            continue;
        beaten -= !rival;
        evidence->listed[evidence->listed_count++] =
            summarize(fit, e, rival ? CANDIDATE_RIVAL : CANDIDATE_BEATEN);
    }
}

/* The folds tell what noise does to an eigenvalue. The rivals tell what the choice of a structure does. What
 * all structures miss may lie in the eigenvalue too, so that share of it counts as three deviations. So may
 * some of the load. */
static void add_doubt_of_structure(const struct fit *fit, struct model *model)
{
    const double misfit = criterion_misfit(&fit->search.criterion, fit->best);
    const struct candidate *best = &fit->best->candidate;
    const double load = candidate_load_covariance(&fit->series, best, &best->variances, 0, 0);
    const double bias = load_share * sqrt(load / fit->modes.variance[0]);
    for (size_t i = 0; i < model->order; i++) {
        struct eigenpair *pair = &model->eigenpairs[i];
        pair->uncertainty = sqrt(pow(pair->uncertainty, 2) + model_rival_variance(model, i, false) +
                                 pow(misfit * cabs(pair->value) / 3, 2) + bias * bias);
    }
}

/* The eigenfunctionals of the fit without one fold, tried on that fold over the quoted horizon. */
static void add_prediction_errors(const struct fit *fit, const struct assembly *assembly, struct model *model)
{
    const struct series *series = &fit->series;
    const struct field *field = &assembly->without[TESTED_FOLD];
    const struct matrix v = candidate_effects(fit->arena, series, &fit->best->candidate);
    for (size_t k = 0; k < v.rows; k++)
        for (size_t j = 0; j < v.cols; j++)
            AT(v, k, j) = (AT(v, k, j) - assembly->rest.v[j]) / assembly->per_effect[j];
    const size_t horizon = holdout_rows(criterion_horizon(&fit->search.criterion));
    struct eigenfunctionals found;
    struct eigenfunctional_test test = {0};
    size_t rows = eigenfunctionals_solve(fit->arena, field, model->visited, &found) ? 0 : TESTED_ROWS;
    for (const struct segment *s = series->segments; s < series->segments + series->segment_count; s++) {
        for (size_t k = s->rows.first; s->fold == TESTED_FOLD && k < span_last(s->rows) && rows < TESTED_ROWS;
             k += horizon) {
            const size_t count = 1 + (k + horizon < span_last(s->rows) ? horizon : span_last(s->rows) - k);
            eigenfunctionals_test(&found, field,
                                  (struct matrix){count, model->order, matrix_row(assembly->states, k)},
                                  series->t + k, matrix_row(v, k), &test);
            rows += count;
        }
    }
    for (size_t i = 0; i < model->order; i++)
        model->eigenpairs[i].prediction_error = sqrt(test.miss[i] / test.size[i]);
}

static const double *raw_readings(const struct fit *fit, size_t row)
{
    const struct stretch *stretch = fit->series.stretches;
    while (row < stretch->rows.first || row > span_last(stretch->rows))
        stretch++;
    return stretch->piece.run->x +
           (fit->series.sample[row] + stretch->piece.stride / 2) * fit->survey.data->sensors;
}

/* A held-out free run, at the first, the middle and the last live sensor. An unstable one is cut after two
 * time constants. */
static void add_trace(const struct fit *fit, const struct assembly *assembly, struct model *model)
{
    const struct candidate *candidate = &fit->best->candidate;
    const double growing = candidate->growth > 0 ? 2 / (candidate->growth * fit->series.step) : INFINITY;
    struct span rows;
    const struct matrix path = holdout_free_run(fit->arena, &fit->search.criterion.holdout, candidate,
                                                (size_t)fmin(MAX_TRACE, 2 + growing), &rows);
    const size_t live = fit->survey.live, shown = live < MAX_TRACE_SENSORS ? live : MAX_TRACE_SENSORS;
    struct trace *trace = &model->evidence.trace;
    trace->t = arena_copy(fit->arena, fit->series.t + rows.first, rows.count, sizeof(double));
    trace->measured = matrix_zeros(fit->arena, rows.count, shown);
    trace->predicted = matrix_zeros(fit->arena, rows.count, shown);
    for (size_t column = 0; column < shown; column++) {
        const size_t i = trace->sensor[column] =
            fit->survey.sensors[shown > 1 ? column * (live - 1) / (shown - 1) : 0].index;
        const double *output = matrix_row(model->output, i);
        const double offset = model->equilibrium[i] - vector_dot(output, assembly->rest.w, model->order);
        for (size_t k = 0; k < rows.count; k++) {
            const double predicted = offset + vector_dot(output, matrix_row(path, k), model->order);
            AT(trace->measured, k, column) = raw_readings(fit, rows.first + k)[i];
            AT(trace->predicted, k, column) = isfinite(predicted) ? predicted : NAN;
        }
    }
}

static void add_figures(const struct fit *fit, struct model_evidence *evidence)
{
    const struct candidate *candidate = &fit->best->candidate;
    const struct criterion *criterion = &fit->search.criterion;
    const size_t horizon = criterion_horizon(criterion);
    const bool regressed = candidate->structure.fitting == FITTING_REGRESSION;
    /* The noise that the modes' errors lack: that outside the modes, and what averaging took away. */
    const double noise = fit->modes.noise * (fit->survey.live * fit->survey.stride - fit->modes.count);
    const struct pieces used = regressed ? fit->all : fit->kept;
    for (size_t i = 0; i < used.count; i++)
        evidence->runs += !i || used.list[i].run != used.list[i - 1].run;
    evidence->samples = fit->samples;
    evidence->spikes = fit->spikes;
    evidence->transients = fit->series.transients;
    evidence->feedback_share = fit->feedback_share;
    evidence->held_out_rms =
        fit->modes.unit * sqrt(noise + holdout_error(&criterion->holdout, &fit->best->errors, horizon));
    evidence->horizon = holdout_rows(horizon) * fit->series.step;
    evidence->condition = candidate->condition;
    evidence->window = fit->survey.snapshots ? NAN : 2 * HALF_WINDOW * fit->series.step;
    evidence->regularization = candidate->ridge;
}

bool evidence_add(const struct fit *fit, const struct assembly *assembly, struct model *model)
{
    struct eigenfunctionals found;
    if (!eigenfunctionals_solve(fit->arena, &model->field, model->visited, &found))
        return fail(fit->fault, FAULT_BAD_DATA,
                    "the model's modes cannot be told apart; record with a probe of random steps");
    model->eigenfunctionals = found.phi;
    add_variants(fit->arena, assembly->without, variant_factor(fit), model);
    add_candidates(fit, model);
    add_doubt_of_structure(fit, model);
    add_prediction_errors(fit, assembly, model);
    add_trace(fit, assembly, model);
    add_figures(fit, &model->evidence);
    const struct eigenpair *slowest = model->eigenpairs;
    if (slowest->uncertainty > doubtful_share * cabs(slowest->value))
        warnings_add(fit->warnings,
                     "the slowest eigenvalue, %.3g, is uncertain by %.2g; a longer record, with longer "
                     "steps of the input, would pin it down",
                     creal(slowest->value), slowest->uncertainty);
    return true;
}
