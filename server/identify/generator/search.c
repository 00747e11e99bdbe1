#include "server/identify/generator/search.h"

#include "server/identify/generator/descent.h"
#include "server/identify/generator/moves.h"
#include "server/identify/generator/refine.h"
#include "server/identify/generator/regression.h"
#include "server/math/linalg.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* Multiplications for all refinements of one fit: a few seconds. A count, so that the result does not depend
 * on the machine. No one candidate may expect to take more than the given share. */
static const double usual_budget = 2e10;
static const double largest_iteration = 0.5;
static const double linear_share = 0.15;

/* An input with two levels says nothing of a curve, and one with three nothing of a cubic. Returns how many
 * powers beyond the first have, for every input, a part that the lower ones do not explain. */
static int telling_powers(struct arena *arena, const struct series *series)
{
    const double least_part = 0.02;
    int most = ACTUATOR_DEGREE - 1;
    struct matrix rows = matrix_zeros(arena, series->steps, 1 + ACTUATOR_DEGREE), factor;
    for (size_t j = 0; j < series->inputs; j++) {
        double *next = rows.v;
        for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++)
            for (size_t k = s->rows.first; k < span_last(s->rows); k++)
                for (size_t power = 0; power <= ACTUATOR_DEGREE; power++)
                    *next++ = power ? AT(series->signals, k, series_column(series, j, power)) : 1;
        const struct matrix gram = matrix_product_tn(arena, rows, rows);
        matrix_add(gram, 1e-9 * rows.rows, matrix_identity(arena, gram.rows));
        const bool factored = linalg_cholesky(arena, gram, &factor);
        int told = 0;
        while (told < most && factored && AT(factor, told + 2, told + 2) > least_part * sqrt(rows.rows))
            told++;
        most = told;
    }
    return most;
}

struct search search_start(struct arena *arena, const struct series *series,
                           const struct fit_request *request, bool has_input, double delay)
{
    return (struct search){
        .arena = arena,
        .series = series,
        .criterion = criterion_start(arena, series, request),
        .has_input = has_input,
        .most_curve = telling_powers(arena, series),
        .delay = delay,
        .budget = usual_budget * sqrt((double)series->inputs),
        .entries = NEW(arena, struct entry, MOST_ENTRIES),
    };
}

/* What was asked for comes before any score. */
static bool is_better(const struct search *search, const struct entry *entry, const struct entry *best,
                      bool to_serve)
{
    const struct criterion *criterion = &search->criterion;
    if (!best)
        return true;
    const int nearer = criterion_shortfall(criterion, &best->candidate.structure) -
                       criterion_shortfall(criterion, &entry->candidate.structure);
    if (nearer)
        return nearer > 0;
    return to_serve ? criterion_final_score(criterion, entry) < criterion_final_score(criterion, best)
                    : criterion_score(criterion, entry) < criterion_score(criterion, best);
}

static bool is_linear(const struct structure *structure)
{
    return !structure->breadth[2] && !structure->gain && !structure->curve;
}

/* A family of entries is those that have all of some traits. */
enum trait { ANY = 0, LINEAR = 1, WITHOUT_HIDDEN = 2, REFINED = 4, TO_REFINE = 8, FILTERED = 16 };

static bool can_refine(const struct search *search, const struct candidate *candidate)
{
    const struct series *series = search->series;
    return 2 * candidate_parameters(series, candidate) < series->steps * candidate_modes(candidate) &&
           descent_work(series, candidate) < largest_iteration * search->budget;
}

static bool is_refined(const struct candidate *candidate)
{
    return candidate->structure.fitting != FITTING_REGRESSION;
}

static bool belongs(const struct search *search, const struct candidate *candidate, unsigned family)
{
    if (family & LINEAR && !is_linear(&candidate->structure))
        return false;
    if (family & WITHOUT_HIDDEN && candidate->structure.hidden)
        return false;
    if (family & FILTERED && candidate->structure.fitting != FITTING_PREDICTION_ERROR)
        return false;
    if (family & REFINED && !is_refined(candidate))
        return false;
    return !(family & TO_REFINE) || (!is_refined(candidate) && can_refine(search, candidate));
}

static const struct entry *best_from(const struct search *search, unsigned family)
{
    const struct entry *best = NULL;
    for (const struct entry *e = search->entries; e < search->entries + search->count; e++)
        if (e->fitted && belongs(search, &e->candidate, family) && is_better(search, e, best, family == ANY))
            best = e;
    return best;
}

/* A regression that beats the refined models does so in spite of its bias, and gives way to none of them. */
const struct entry *search_best(const struct search *search)
{
    const struct criterion *criterion = &search->criterion;
    const struct entry *best = best_from(search, ANY), *chosen = best;
    for (const struct entry *e = search->entries; e < search->entries + search->count; e++)
        if (e->fitted && (is_refined(&best->candidate) || !is_refined(&e->candidate)) &&
            criterion_price(criterion, &e->candidate) < criterion_price(criterion, &chosen->candidate) &&
            !criterion_shortfall(criterion, &e->candidate.structure) &&
            criterion_within_error(criterion, best, e))
            chosen = e;
    return chosen;
}

const struct entry *search_simpler(const struct search *search, const struct structure *than)
{
    const struct entry *best = NULL;
    for (const struct entry *e = search->entries; e < search->entries + search->count; e++) {
        const struct structure *structure = &e->candidate.structure;
        const int fewer = (int)structure_order(than) - (int)structure_order(structure),
                  lower = structure_degree(than) - structure_degree(structure);
        if (e->fitted && fewer >= 0 && lower >= 0 && fewer + lower > 0 &&
            !criterion_shortfall(&search->criterion, structure) && is_better(search, e, best, true))
            best = e;
    }
    return best;
}

void search_withdraw(struct search *search, const struct entry *entry)
{
    search->entries[entry - search->entries].fitted = false;
}

/* A new mode's equation comes from the regression, which knows no hidden states. */
static bool start_from_regression(struct search *search, struct candidate *candidate)
{
    struct structure plain = candidate->structure;
    plain.hidden = 0;
    struct candidate regressed;
    candidate_blank(search->arena, search->series, &plain, &regressed);
    regressed.delay = candidate->delay;
    if (!regression_fit(search->arena, search->series, &regressed))
        return false;
    candidate_inherit(&regressed, candidate);
    return true;
}

/* A lag takes over most of a dead time, which may have stood in for it. */
static void start_hidden_states(const struct search *search, const struct candidate *from, enum start start,
                                struct candidate *candidate)
{
    const double step = search->series->step, lag = fmax(2 * step, 0.7 * from->delay);
    for (size_t state = candidate_order(from), j = 0; state < candidate_order(candidate); state++, j++) {
        if (start == LAG_OF_INPUTS)
            candidate_add_lag(candidate, state, terms_of_channel(candidate->terms, j, 0), lag, true);
        else
            candidate_add_lag(
                candidate, state,
                structure_has_plain_lags(&candidate->structure) ? 1 : 1 + state % candidate_modes(candidate),
                (start == FAST_LAG_OF_MODE ? 8 : 64) * step, false);
    }
    if (start == LAG_OF_INPUTS)
        candidate->delay = fmax(0, candidate->delay - lag);
}

/* A slow disturbance can be fitted as hidden states too, but they are none of the rig's, and no input could
 * settle them. So hidden states may add no mode that could be one. */
static bool adds_no_drift(const struct search *search, const struct candidate *candidate)
{
    return !candidate->structure.hidden ||
           candidate_drifts(search->arena, search->series, candidate) <=
               candidate_drifts(search->arena, search->series, &best_from(search, WITHOUT_HIDDEN)->candidate);
}

/* A new hidden state that is gone within a row is no lag, and would only block the way to one. */
static bool adds_no_instant_mode(const struct search *search, const struct candidate *from,
                                 const struct candidate *candidate)
{
    const double instant = INSTANT_RATE / search->series->step;
    return candidate->fastest < instant || from->fastest >= instant;
}

static bool fit_entry(struct search *search, const struct entry *neighbour, struct entry *entry)
{
    struct candidate *candidate = &entry->candidate;
    if (candidate->structure.fitting == FITTING_REGRESSION) {
        candidate->delay = candidate->structure.delayed ? search->delay : 0;
        return regression_fit(search->arena, search->series, candidate);
    }
    assert(neighbour);
    const struct candidate *from = &neighbour->candidate;
    candidate->delay = from->delay;
    if (candidate->structure.modes > from->structure.modes && !start_from_regression(search, candidate))
        return false;
    candidate_inherit(from, candidate);
    if (entry->start != FROM_NEIGHBOUR)
        start_hidden_states(search, from, entry->start, candidate);
    candidate_prune(candidate);
    candidate->fastest = from->fastest;
    return can_refine(search, candidate) &&
           refine(search->arena, search->series, candidate, search->criterion.request->for_rest,
                  &search->work, search->budget) &&
           adds_no_drift(search, candidate) &&
           (entry->start == FROM_NEIGHBOUR || adds_no_instant_mode(search, from, candidate));
}

/* Does nothing if it has been tried. */
static void try_structure(struct search *search, const struct structure *structure,
                          const struct entry *neighbour, enum start start)
{
    for (const struct entry *old = search->entries; old < search->entries + search->count; old++)
        if (memcmp(&old->candidate.structure, structure, sizeof *structure) == 0 && old->start == (int)start)
            return;
    if (search->count == MOST_ENTRIES)
        return;
    struct entry *entry = &search->entries[search->count++];
    entry->start = start;
    entry->fitted = candidate_blank(search->arena, search->series, structure, &entry->candidate) &&
                    fit_entry(search, neighbour, entry);
    if (entry->fitted)
        entry->errors = holdout_judge(search->arena, &search->criterion.holdout, &entry->candidate);
    criterion_update(&search->criterion, search->entries, search->count);
}

static bool can_show_lags(const struct search *search)
{
    return search->series->length >= LEAD_IN;
}

static bool is_possible(const struct search *search, const struct structure *s, enum start start)
{
    if ((s->hidden || s->loaded) && !can_show_lags(search))
        return false;
    if (s->loaded && (s->loaded != 1 || s->modes < 2 || search->series->transients < FEW_TRANSIENTS))
        return false;
    if (s->delayed && search->series->smooth && !(search->delay > 0))
        return false;
    if (!search->has_input && (s->gain || s->curve || s->delayed || s->loaded || start == LAG_OF_INPUTS))
        return false;
    return s->modes >= 1 && s->modes <= (int)search->series->modes.cols && structure_order(s) <= MAX_ORDER &&
           s->breadth[MAX_FIT_DEGREE] >= 0 && s->gain >= 0 &&
           s->gain <= (s->modes > 1 ? GAIN_ON_ALL_MODES : GAIN_ON_FIRST_MODE) && s->curve >= 0 &&
           s->curve <= search->most_curve && s->constant <= 1 && s->delayed >= 0 && s->delayed <= 1 &&
           s->fitting <= FITTING_OUTPUT_ERROR;
}

/* The new hidden states as plain lags, if the old ones are. An input has at most one. */
static void try_plain_lags(struct search *search, struct structure structure, const struct entry *from,
                           enum start start)
{
    const int old = from->candidate.structure.hidden;
    for (int i = 0; i < old; i++)
        if (structure.source[i] == SOURCE_ANY ||
            (start == LAG_OF_INPUTS && structure.source[i] >= SOURCE_INPUT))
            return;
    for (int i = old; i < structure.hidden; i++)
        structure.source[i] = start == LAG_OF_INPUTS ? SOURCE_INPUT + i - old : SOURCE_FIRST_MODE;
    try_structure(search, &structure, from, start);
}

static void try_move(struct search *search, const struct entry *from, const struct move *move,
                     double most_work)
{
    const struct structure *before = &from->candidate.structure;
    struct structure structure = move_apply(move, before, search->series->inputs);
    const int shortfall = criterion_shortfall(&search->criterion, before);
    const bool near = structure_degree(&structure) <= structure_degree(before) + 2;
    const bool affordable = (near && search->work < most_work &&
                             (move->by < 0 || !criterion_is_exact(&search->criterion, from))) ||
                            criterion_shortfall(&search->criterion, &structure) < shortfall;
    const bool still_refined =
        structure.fitting != FITTING_REGRESSION || before->fitting == FITTING_REGRESSION;
    const bool adds_lag = move->start > FREED,
               moot = move->start == FREED && !structure_has_plain_lags(before);
    if (!affordable || !still_refined || moot || !is_possible(search, &structure, move->start))
        return;
    if (adds_lag)
        try_plain_lags(search, structure, from, move->start);
    if (move->start != FROM_NEIGHBOUR)
        memset(structure.source, 0, sizeof structure.source);
    try_structure(search, &structure, from, adds_lag ? move->start : FROM_NEIGHBOUR);
}

/* Goes round the moves, from whichever is best by then, until a whole round finds nothing new. A move that
 * pays is made again at once where that is cheap; refinements take turns, so that no one kind uses up the
 * budget. */
static void walk(struct search *search, const struct move *moves, unsigned family, double most_work)
{
    for (size_t before = 0; before < search->count;) {
        before = search->count;
        for (const struct move *move = moves; move->by; move++) {
            const struct entry *from = NULL, *best = best_from(search, family);
            while (best && best != from && (!from || family == ANY)) {
                try_move(search, from = best, move, most_work);
                best = best_from(search, family);
            }
        }
    }
}

/* Makes every move from the same entry before it goes on from the best. Which hidden state comes first
 * decides the valley that all later ones lie in. */
static void fan_out(struct search *search, const struct move *moves, unsigned family, double most_work)
{
    for (const struct entry *from = NULL, *best; (best = best_from(search, family)) && best != from;) {
        from = best;
        for (const struct move *move = moves; move->by; move++)
            try_move(search, from, move, most_work);
    }
}

void search_regressions(struct search *search, bool constant)
{
    struct structure linear = {.constant = constant, .delayed = search->delay > 0};
    for (linear.modes = 1; linear.modes <= (int)search->series->modes.cols && linear.modes <= 3;
         linear.modes++)
        try_structure(search, &linear, NULL, FROM_NEIGHBOUR);
    walk(search, regression_moves, ANY, search->budget);
}

static void refine_best(struct search *search, unsigned family)
{
    const struct entry *start = best_from(search, family);
    if (!start)
        return;
    struct structure structure = start->candidate.structure;
    structure.fitting = FITTING_PREDICTION_ERROR;
    try_structure(search, &structure, start, FROM_NEIGHBOUR);
}

void search_refinements(struct search *search)
{
    refine_best(search, LINEAR | TO_REFINE);
    refine_best(search, TO_REFINE);
    const double for_lags = can_show_lags(search) ? search->budget : 0;
    fan_out(search, linear_moves, LINEAR | FILTERED, linear_share * for_lags);
    walk(search, refinement_moves, FILTERED, search->budget);
    fan_out(search, linear_moves, LINEAR | REFINED, for_lags);
    walk(search, refinement_moves, REFINED, search->budget);
}
