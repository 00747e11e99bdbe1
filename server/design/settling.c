#include "server/design/settling.h"

#include <math.h>

enum { MOST_TICKS = 100000 };

static const double NEAR = 0.1;             /* of the start, or of the data if that is less */
static const double NEXT_TO_NOTHING = 0.02; /* of the problem's usual amplitude */
static const double LOST = 1e3;             /* times the start, or the data if that is more */
static const double PATIENCE = 15;          /* time constants: enough for a fifth of the designed rate */
static const double DWELL = 2;              /* time constants, for which a run must stay near */

struct plant plant_make(struct arena *arena, const struct model *model, double amplitude, bool known_stable)
{
    return (struct plant){model, dynamics_make(arena, model, &model->field, amplitude), known_stable};
}

/* Of the loop, and for an assigned law also of the moved modes: as they were, as assigned, and as stiffened.
 */
static double fastest_rate(const struct problem *problem, const struct design *design)
{
    const struct law *law = &design->law;
    if (law->kind == LAW_PREDICTIVE)
        return fmax(design->margins.crossover, design->tuning.level[0].estimator_rate);
    double fastest = cabs(design->eigenvalues[0]);
    for (size_t e = 0; e < law->inputs * law->order; e++)
        fastest += law->far_gain[e] * AT(problem->open.b, e % law->order, e / law->order);
    for (size_t i = 0; i < law->modes; i++)
        fastest = fmax(fastest, fmax(cabs(design->eigenvalues[i]), cabs(problem->open.spectrum.values[i])));
    return fastest;
}

struct settling settling_make(struct arena *arena, const struct problem *problem, const struct design *design)
{
    const struct model *model = problem->model;
    const struct design_request *request = problem->request;
    double u_min[MAX_INPUTS], u_max[MAX_INPUTS];
    for (size_t j = 0; j < model->inputs; j++) {
        const double rest = model->u_equilibrium[j];
        u_min[j] = request->u_min[j] > rest ? rest : request->u_min[j];
        u_max[j] = request->u_max[j] < rest ? rest : request->u_max[j];
    }
    const struct loop_orders *orders = closed_loop_orders(arena, design_compensator(0, model, design), u_min,
                                                          u_max, problem->slew, problem->delay);
    const double step = fmax(problem->step, LONGEST_STEP / fastest_rate(problem, design));
    struct settling settling = {problem, closed_loop_make(arena, orders, step), step, problem->delay, 0};
    for (size_t i = 0; i < model->order; i++)
        settling.time_constant = fmax(settling.time_constant, -1 / creal(design->eigenvalues[i]));
    if (design->tuning.levels && (design->law.kind == LAW_PREDICTIVE || model->disturbances))
        settling.time_constant = fmax(settling.time_constant, 1 / design->tuning.level[0].estimator_rate);
    for (size_t j = 0; j < model->inputs; j++) {
        const double swing = (request->u_max[j] - request->u_min[j]) / problem->slew[j];
        settling.lead_time = fmax(settling.lead_time, problem->delay + (isfinite(swing) ? swing : 0));
    }
    return settling;
}

/* The states that sensors show have to come near. A hidden one may only follow the input, or be a slow mode
 * that the loop leaves alone; it need only shrink. On a limit the plant comes back only at its own pace, so
 * the run goes on for as long as it gains there. */
static bool comes_near(struct settling *settling, const struct plant *plant, double near)
{
    struct closed_loop *run = settling->run;
    const size_t order = plant->model->order, shown = order - plant->model->hidden;
    const double patience = PATIENCE * settling->time_constant;
    const double dwell = plant->known_stable ? 0 : DWELL * settling->time_constant;
    double nearest = vector_norm(run->w, shown), deadline = settling->lead_time + patience, last_far = 0;
    /* The distance when a shown state was last far or a hidden one last grew, and that time. */
    double greatest = vector_norm(run->w, order), reached = 0;
    const double lost = LOST * fmax(greatest, settling->problem->usual_distance);
    settling->runs++;
    for (size_t tick = 0; tick < MOST_TICKS && reached <= deadline && closed_loop_tick(run); tick++) {
        const double distance = vector_norm(run->w, order), seen = vector_norm(run->w, shown);
        if (distance > lost)
            return false;
        if (distance > near)
            last_far = run->t;
        if (seen > near || (distance > near && distance > greatest)) {
            greatest = distance;
            reached = run->t;
        }
        if ((distance <= near && run->t - last_far >= dwell && run->t >= settling->problem->delay) ||
            run->t - reached > patience)
            return true;
        if (run->answer.flags & LOOP_FLAG_LIMITED && seen < (1 - REACH_PRECISION) * nearest) {
            nearest = seen;
            deadline = fmax(deadline, run->t + patience);
        }
    }
    return false;
}

bool settling_from_state(struct settling *settling, const struct plant *plant, const double *w)
{
    closed_loop_start(settling->run, plant->model, plant->dynamics, w);
    settling->run->noise = 1;
    return comes_near(settling, plant, NEAR * settling->problem->usual_distance);
}

static bool settles_from(struct settling *settling, const struct plant *plant, double amplitude)
{
    double w[MAX_ORDER];
    problem_state(settling->problem, plant->model, amplitude, w);
    closed_loop_start(settling->run, plant->model, plant->dynamics, w);
    return comes_near(settling, plant,
                      NEAR * vector_norm(w, plant->model->order) *
                          fmin(1, settling->problem->usual / fabs(amplitude)));
}

/* Halves from the top until a run settles, and then bisects. */
static double reach_on_side(struct settling *settling, const struct plant *plant, double sign, double most)
{
    const double least = NEXT_TO_NOTHING * settling->problem->usual;
    if (most == 0 || settles_from(settling, plant, sign * most))
        return most;
    double low = 0, high = most;
    while (high > least && high - low > REACH_PRECISION * high) {
        const double middle = fmax((low + high) / 2, least);
        *(settles_from(settling, plant, sign * middle) ? &low : &high) = middle;
    }
    return low;
}

struct sides settling_reach(struct settling *settling, const struct plant *plant, struct sides most)
{
    return (struct sides){reach_on_side(settling, plant, 1, most.above),
                          reach_on_side(settling, plant, -1, most.below)};
}
