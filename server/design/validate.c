#include "server/design/validate.h"

#include "server/design/margins.h"
#include "server/design/performance.h"
#include "server/design/response.h"
#include "server/design/settling.h"

#include <math.h>
#include <string.h>

enum { DATA_STARTS = 10 };

static bool check_variants(const struct problem *problem, size_t holding, struct fault *fault)
{
    const size_t variants = problem->model->variant_count;
    if (4 * (variants - holding) > variants)
        return fail(fault, FAULT_INFEASIBLE,
                    "validation failed: the loop does not settle on %zu of %zu models that fit the data "
                    "about as well",
                    variants - holding, variants);
    return true;
}

bool validate_gain(struct arena *arena, const struct problem *problem, struct matrix feedback,
                   struct fault *fault)
{
    const struct model *model = problem->model;
    if (!margins_is_stable(arena, problem, &model->field, feedback))
        return fail(fault, FAULT_INFEASIBLE, "validation failed: sampled every %g, the loop is unstable",
                    problem->step);
    size_t stable = 0;
    for (size_t v = 0; v < model->variant_count; v++)
        stable += margins_is_stable(arena, problem, &model->variants[v], feedback);
    return check_variants(problem, stable, fault);
}

/* Starts in other directions than the slowest profile's. The first two, which are the data's ends, always go
 * through the sensors and their noise. */
static double share_of_data(struct settling *settling, const struct plant *plant, const struct law *law)
{
    const struct matrix visited = plant->model->visited;
    const size_t starts = visited.rows < DATA_STARTS ? visited.rows : DATA_STARTS;
    size_t settled = 0;
    for (size_t i = 0; i < starts; i++) {
        settling->run->on_state = law->kind != LAW_PREDICTIVE && i >= 2;
        settled +=
            settling_from_state(settling, plant, matrix_row(visited, i < 2 ? i : i * visited.rows / starts));
    }
    settling->run->on_state = false;
    return starts ? (double)settled / starts : NAN;
}

/* Narrows the robust reach to this model's, unless that is next to nothing. */
static bool holds_on(struct arena *arena, struct settling *settling, const struct model *model,
                     bool known_stable, struct validation *found)
{
    const struct plant plant = plant_make(arena, model, found->tried, known_stable);
    const struct sides reach =
        settling_reach(settling, &plant, (struct sides){found->robust_above, found->robust_below});
    if (reach.above == 0 || reach.below == 0)
        return false;
    found->robust_above = reach.above;
    found->robust_below = reach.below;
    return true;
}

/* Where the law acts on the readings themselves, the linear analysis tells whether the loop is stable. */
static void simulate_variants(struct arena *arena, struct settling *settling, struct design *design)
{
    const struct problem *problem = settling->problem;
    const struct model *model = problem->model;
    const bool direct = design->law.kind != LAW_PREDICTIVE && !model->hidden && !model->disturbances;
    struct model variant = *model;
    settling->run->on_state = direct;
    for (size_t v = 0; v < model->variant_count; v++) {
        variant.field = model->variants[v];
        if (!direct ||
            margins_is_stable(arena, problem, &model->variants[v], law_feedback(arena, &design->law)))
            design->validation.stable_variants +=
                holds_on(arena, settling, &variant, direct, &design->validation);
    }
    settling->run->on_state = false;
}

/* A rival is moved to the model's equilibrium: that they differ there is an offset, and no lack of stability.
 */
static void simulate_rivals(struct arena *arena, struct settling *settling, struct validation *found)
{
    const struct model *model = settling->problem->model;
    for (size_t r = 0; r < model->rival_count; r++) {
        struct model rival = model->rivals[r];
        rival.equilibrium = model->equilibrium;
        memcpy(rival.u_equilibrium, model->u_equilibrium, sizeof rival.u_equilibrium);
        memcpy(rival.d_equilibrium, model->d_equilibrium, sizeof rival.d_equilibrium);
        found->stable_rivals += holds_on(arena, settling, &rival, false, found);
    }
}

static struct validation conditions_of(const struct problem *problem)
{
    struct validation found = {.variants = problem->model->variant_count,
                               .rivals = problem->model->rival_count,
                               .delay = problem->delay,
                               .step = problem->step};
    for (size_t j = 0; j < problem->model->inputs; j++) {
        found.u_min[j] = fmax(problem->request->u_min[j], -INFINITY);
        found.u_max[j] = fmin(problem->request->u_max[j], INFINITY);
        found.slew[j] = problem->slew[j];
    }
    return found;
}

static void warn(const struct problem *problem, const struct validation *found, struct warnings *warnings)
{
    if (found->stable_variants < found->variants)
        warnings_add(warnings,
                     "the loop does not settle on %zu of %zu models that fit the data about as well",
                     found->variants - found->stable_variants, found->variants);
    if (found->robust_above < fmin(found->tried, problem->covered.above) ||
        found->robust_below < fmin(found->tried, problem->covered.below))
        warnings_add(warnings,
                     "on the model the loop settles only from %.3g above and %.3g below the equilibrium, "
                     "while the data "
                     "reaches %.3g and %.3g",
                     found->robust_above, found->robust_below, problem->covered.above,
                     problem->covered.below);
}

bool validate_design(struct arena *arena, const struct problem *problem, struct design *design,
                     struct warnings *warnings, struct fault *fault)
{
    struct settling settling = settling_make(arena, problem, design);
    if (!settling.run)
        return fail(
            fault, FAULT_INFEASIBLE,
            "validation failed: the inputs cannot hold the controlled readings; name others in `controlled`");
    struct validation *found = &design->validation;

    *found = conditions_of(problem);
    found->tried = fmax(design->amplitude, problem->usual);
    const struct plant plant = plant_make(arena, problem->model, found->tried, true);
    const struct sides reach = settling_reach(&settling, &plant, (struct sides){found->tried, found->tried});
    if (reach.above == 0 || reach.below == 0)
        return fail(
            fault, FAULT_INFEASIBLE,
            "validation failed: on the model the loop settles from next to nothing %s the equilibrium, while "
            "the data reaches %.3g",
            reach.above == 0 ? "above" : "below", problem->model->amplitude);
    found->robust_above = found->above = reach.above;
    found->robust_below = found->below = reach.below;
    simulate_variants(arena, &settling, design);
    if (!check_variants(problem, found->stable_variants, fault))
        return false;
    simulate_rivals(arena, &settling, found);
    found->data_share = share_of_data(&settling, &plant, &design->law);
    found->runs = settling.runs;
    design->response = response_trace(arena, &settling, &plant, design);
    performance_simulate(arena, problem, design, warnings);
    warn(problem, found, warnings);
    return true;
}
