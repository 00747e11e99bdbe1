#include "server/identify/generator/generator.h"

#include "server/identify/generator/assemble.h"
#include "server/identify/generator/delay.h"
#include "server/identify/generator/evidence.h"
#include "server/identify/generator/regression.h"

#include <math.h>
#include <string.h>

/* A misfit below this share of the movement leaves a refinement nothing to explain. */
static const double small_misfit = 0.02;

/* The scan uses a small model. The rows that the dead time leaves unknown are dropped for all candidates
 * alike. */
static double find_delay(struct fit *fit)
{
    const size_t modes = fit->series.modes.cols;
    const struct structure small = {.modes = modes < 3 ? (int)modes : 3, .breadth[2] = 2, .constant = 1};
    const double delay = fit->has_input && !fit->survey.snapshots && !fit->series.smooth
                             ? delay_scan(fit->arena, &fit->series, &small)
                             : 0;
    if (delay > 0 && fit->series.stretch_count >= FOLDS)
        fit->series = series_trimmed(fit->arena, &fit->series, delay);
    return delay;
}

static void add_other_pieces(struct fit *fit, const struct candidate *candidate,
                             struct regression *regression)
{
    const struct piece *kept = fit->kept.list, *end = kept + fit->kept.count;
    for (size_t i = 0; i < fit->all.count; i++) {
        const struct piece piece = fit->all.list[i];
        if (kept < end && kept->run == piece.run && kept->first == piece.first) {
            kept++;
            continue;
        }
        const struct arena_mark mark = arena_mark(fit->arena);
        const struct series loaded = fit_load(fit, piece);
        const struct series series = series_trimmed(fit->arena, &loaded, candidate->delay);
        for (size_t s = 0; s < series.segment_count; s++)
            series.segments[s].fold = (series.segments[s].fold + i) % FOLDS;
        if (series.steps)
            regression_add(fit->arena, regression, &series, candidate);
        arena_rewind(fit->arena, mark);
    }
}

/* The choice was made on the kept pieces. A regression can then take in the others, one at a time. */
static void regress_on_all_data(struct fit *fit)
{
    struct entry *entry = arena_copy(fit->arena, fit->best, 1, sizeof *entry);
    struct candidate *candidate = &entry->candidate;
    candidate_blank(fit->arena, &fit->series, &fit->best->candidate.structure, candidate);
    candidate->delay = fit->best->candidate.delay;
    struct regression regression = regression_start(fit->arena, candidate);
    regression_add(fit->arena, &regression, &fit->series, candidate);
    add_other_pieces(fit, candidate, &regression);
    if (regression_solve(fit->arena, &regression, &fit->series, candidate))
        fit->best = entry;
}

/* A refinement sees only the kept pieces, so a regression that fits and has far more data stands. */
static void choose(struct fit *fit)
{
    struct search *search = &fit->search;
    const double delay = find_delay(fit);
    *search = search_start(fit->arena, &fit->series, fit->request, fit->has_input, delay);
    progress_report(fit->request->progress, "comparing regressions", 0.1);
    search_regressions(search, !fit->anchored);
    const struct entry *best = search_best(search);
    const bool stands = best && fit->all.blocks > 2 * fit->kept.blocks &&
                        criterion_misfit(&search->criterion, best) < small_misfit &&
                        !criterion_shortfall(&search->criterion, &best->candidate.structure);
    progress_report(fit->request->progress, "refining the models", 0.2);
    if (!stands)
        search_refinements(search);
}

static bool take(struct fit *fit, const struct entry *entry, struct assembly *assembly, struct fault *fault)
{
    fit->best = entry;
    if (entry->candidate.structure.fitting == FITTING_REGRESSION && fit->kept.count < fit->all.count)
        regress_on_all_data(fit);
    return assemble(fit, fit->best, assembly, fit->warnings, fault);
}

/* A candidate that has no steady state gives way to the next. If all of them fail, the best one's fault
 * stands. */
static bool take_best(struct fit *fit, struct assembly *assembly)
{
    struct fault *fault = fit->fault, later;
    for (const struct entry *entry; (entry = search_best(&fit->search)) &&
                                    !criterion_shortfall(&fit->search.criterion, &entry->candidate.structure);
         fault = &later) {
        if (take(fit, entry, assembly, fault))
            return true;
        search_withdraw(&fit->search, entry);
    }
    return false;
}

struct fit *generator_open(struct arena *arena, const struct dataset *data, const struct fit_request *request,
                           struct model *model, struct warnings *warnings, struct fault *fault)
{
    struct fit *fit = NEW(arena, struct fit, 1);
    *fit = (struct fit){arena, arena_copy(arena, request, 1, sizeof *request), warnings, .fault = fault};
    progress_report(request->progress, "reading the data", 0);
    if (!fit_prepare(fit, data))
        return NULL;
    choose(fit);
    progress_report(request->progress, "weighing the evidence", 0.9);
    struct assembly assembly;
    fit->best = search_best(&fit->search);
    if (!fit_accept(fit))
        return NULL;
    fit->on_data = *warnings;
    if (!take_best(fit, &assembly))
        return NULL;
    *model = assembly.model;
    return evidence_add(fit, &assembly, model) ? fit : NULL;
}

bool generator_fit(struct arena *arena, const struct dataset *data, const struct fit_request *request,
                   struct model *model, struct warnings *warnings, struct fault *fault)
{
    return generator_open(arena, data, request, model, warnings, fault) != NULL;
}

bool generator_simplify(struct fit *fit, struct model *model, struct warnings *warnings)
{
    const struct entry *entry = search_simpler(&fit->search, &fit->best->candidate.structure);
    struct assembly assembly;
    fit->fault = NEW(fit->arena, struct fault, 1);
    fit->warnings = warnings;
    *warnings = fit->on_data;
    if (!entry || !take(fit, entry, &assembly, fit->fault))
        return false;
    *model = assembly.model;
    model->evidence.simplified = true;
    return evidence_add(fit, &assembly, model);
}
