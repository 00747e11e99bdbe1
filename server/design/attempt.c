#include "server/design/attempt.h"

#include "server/design/conditions.h"
#include "server/design/far.h"
#include "server/design/linearize.h"
#include "server/design/margins.h"
#include "server/design/response.h"
#include "server/design/validate.h"

#include <string.h>

static const double LEAST_PHASE = 25; /* degrees */
static const double WIDE_RESIDUAL = 0.003;

static double complex *closed_loop_eigenvalues(struct arena *arena, const struct placement *placement)
{
    const struct spectrum *open = &placement->open->spectrum;
    double complex *values = arena_copy(arena, open->values, open->count, sizeof *values);
    return memcpy(values, placement->poles.values, placement->poles.count * sizeof *values);
}

/* A region far beyond the data must not cost accuracy within it. */
static bool linearize_widely(struct arena *arena, const struct task *task, const struct placement *placement,
                             struct region *region, struct design *design, struct fault *fault)
{
    const struct region narrow = region_choose(task, placement, false);
    *region = region_choose(task, placement, true);
    if (region->above > narrow.above || region->below > narrow.below) {
        if (linearize(arena, task, placement, region, design, fault) && design->residual <= WIDE_RESIDUAL &&
            region->above >= narrow.above && region->below >= narrow.below)
            return true;
        *region = narrow;
    }
    return linearize(arena, task, placement, region, design, fault);
}

static void warn_of_weaknesses(const struct task *task, const struct design *design,
                               struct warnings *warnings)
{
    const double asked = task->request->amplitude;
    if (design->amplitude < 0.99 * asked && !task->request->box)
        warnings_add(
            warnings,
            "amplitude: designed for %.3g rather than %.3g; further out the input is on its limit, or "
            "no law linearizes this model",
            design->amplitude, asked);
    if (design->margins.phase < LEAST_PHASE)
        warnings_add(
            warnings,
            "the phase margin is only %.0f degrees, so a further dead time of %.3g would make the loop "
            "unstable; eigenvalues nearer to the plant's own leave more",
            design->margins.phase, design->margins.delay);
}

bool attempt_design(struct arena *arena, const struct task *task, struct poles poles, struct design *design,
                    struct warnings *warnings, struct fault *fault)
{
    const struct progress progress = task->request->progress;
    const bool linearizing = task->request->law == LAW_LINEARIZING;
    if (!conditions_check(&task->open, &poles, linearizing, warnings, fault))
        return false;
    const struct placement placement = placement_make(arena, &task->open, &poles);
    if (!validate_gain(arena, task, placement.row, warnings, fault))
        return false;

    progress_report(progress, "linearizing", 0.1);
    *design = (struct design){.eigenvalues = closed_loop_eigenvalues(arena, &placement),
                              .margins = margins_find(arena, task, placement.row)};
    struct region region;
    if (!linearize_widely(arena, task, &placement, &region, design, fault))
        return false;
    if (linearizing)
        far_stiffen(arena, task, &placement, design);

    progress_report(progress, "validating", 0.6);
    if (!validate_law(arena, task, &region, design, warnings, fault))
        return false;
    design->response = response_trace(arena, task, design);
    warn_of_weaknesses(task, design, warnings);
    return true;
}
