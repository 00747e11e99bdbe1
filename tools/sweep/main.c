/* Learns and controls many random plants from varied experiments, and prints how well: sweep [PLANTS
 * [FIRST_SEED]].
 *
 * A plant's limit is the largest multiple of the profile g that full cooling from the start brings down; no
 * law can do better. It settles if the loop brings it to rest from half of that. Its reach is the largest
 * multiple from which the loop does, as a share of the limit.
 */
#include "client/koopsim/steady.h"
#include "server/design/verdict.h"
#include "server/identify/generator/generator.h"
#include "server/math/quantile.h"
#include "tests/support/study.h"
#include "tools/sweep/draw.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { USUAL_PLANTS = 100, MOST_PLANTS = 10000, BISECTIONS = 8, TICKS = 800 };

/* A plant whose limit lies beyond this multiple of g is tried up to it. */
static const double largest_start = 32;

struct trial {
    struct arena arena;
    struct draw draw;
    struct sim_rig *rig;
    struct sim_eigenvalue truth[2];
    struct model model;
    struct design design;
    struct fault fault;
};

typedef bool survives(struct trial *trial, double size);

static double largest(struct trial *trial, survives *test, double high)
{
    double low = 0;
    if (test(trial, high))
        return high;
    for (int i = 0; i < BISECTIONS; i++) {
        const double size = (low + high) / 2;
        *(test(trial, size) ? &low : &high) = size;
    }
    return low;
}

/* An odd reaction may run away downward at the cooled end first. That counts as saved, which errs on the high
 * side. */
static bool full_cooling_saves(struct trial *trial, double size)
{
    const struct sim_probing *probing = &trial->draw.probing;
    struct sim_rig *rig = trial->rig;
    const double *x = rig->plant->x;
    sim_rig_start(rig, size, SIM_PAPER_PROFILE);
    for (size_t k = 0; k < TICKS && x[0] > 0; k++)
        if (!sim_rig_advance(rig, probing->u_min * rig->spec.pde.far.gain, probing->dt))
            return -x[rig->plant->points - 1] > x[0];
    return x[0] <= 0;
}

/* A plant that is held ends nearer to its rest than it began, but not at it. */
enum outcome { SETTLES, HELD, LOST, OUTCOMES };

static enum outcome run_loop(struct trial *trial, double size)
{
    struct sim_rig *rig = trial->rig;
    const struct loop_orders *orders =
        study_orders(&trial->arena, &trial->model, &trial->design, trial->draw.probing.u_max);
    sim_rig_start(rig, size, SIM_PAPER_PROFILE);
    const double start = sim_rig_deviation(rig),
                 at_rest = fmax(0.01 * start, 5 * rig->spec.noise / rig->spec.gain);
    const double end =
        study_run(rig, orders, trial->draw.probing.dt, TICKS) ? sim_rig_deviation(rig) : INFINITY;
    return end < at_rest ? SETTLES : end < start ? HELD : LOST;
}

static bool loop_settles(struct trial *trial, double size)
{
    return run_loop(trial, size) == SETTLES;
}

static void lose_readings(struct trial *trial, const struct dataset *data)
{
    for (const struct run *run = data->runs; run < data->runs + data->count; run++)
        for (size_t i = 0; i < run->samples * data->sensors; i++)
            if (sim_noise_uniform(&trial->rig->noise, 0, 1) < trial->draw.missing)
                ((double *)run->x)[i] = NAN;
}

/* The runs start within the limit: g is about 0.2 high. */
static bool learn(struct trial *trial, double limit)
{
    struct draw *draw = &trial->draw;
    draw->probing.level = fmin(0.8 * 0.2 * limit, 3);
    struct sim_data *runs = sim_data_probing(trial->rig, &draw->probing);
    if (!runs)
        return fail(&trial->fault, FAULT_INTERNAL, "the plant gave no data");
    const struct dataset data = study_view(&trial->arena, runs);
    lose_readings(trial, &data);
    const double *resting = trial->rig->resting;
    const struct fit_request request = {.equilibrium = draw->equilibrium_known ? resting : NULL,
                                        .near = resting,
                                        .for_law = true,
                                        .for_rest = true,
                                        .modes = 2};
    struct warnings warnings = {0};
    const bool fitted =
        generator_fit(&trial->arena, &data, &request, &trial->model, &warnings, &trial->fault);
    sim_data_destroy(runs);

    const double complex eigenvalues[] = {-2 / draw->time_unit, -12.5 / draw->time_unit};
    struct design_request wanted = design_defaults();
    wanted.count = 2;
    wanted.eigenvalues = eigenvalues;
    wanted.u_min[0] = draw->probing.u_min;
    wanted.u_max[0] = draw->probing.u_max;
    return fitted &&
           design_make(&trial->arena, &trial->model, &wanted, &trial->design, &warnings, &trial->fault);
}

static const char *const VERDICTS[] = {
    [TRUST_GOOD] = "good", [TRUST_WITH_CARE] = "care", [TRUST_POOR] = "poor"};

static const char *const OUTCOME_WORDS[] = {[SETTLES] = "settles", [HELD] = "held", [LOST] = "LOST"};

struct tally {
    size_t designed, near_limit, covered;
    size_t outcomes[TRUST_POOR + 1][OUTCOMES]; /* by the verdict */
    double errors[2][MOST_PLANTS], reaches[MOST_PLANTS];
};

static void judge(struct trial *trial, double limit, struct tally *tally)
{
    const size_t at = tally->designed++;
    for (size_t i = 0; i < 2; i++)
        tally->errors[i][at] =
            100 * cabs(trial->model.eigenpairs[i].value / (trial->truth[i].re + I * trial->truth[i].im) - 1);
    const enum outcome outcome = run_loop(trial, limit / 2);
    const double reach = tally->reaches[at] = 100 * largest(trial, loop_settles, limit) / limit;
    struct verdict verdict;
    verdict_judge(&trial->model, &trial->design, &verdict);
    tally->outcomes[verdict.trust][outcome]++;
    tally->covered += cabs(trial->model.eigenpairs[0].value - trial->truth[0].re) <=
                      3 * trial->model.eigenpairs[0].uncertainty;
    tally->near_limit += reach >= 95;
    printf("%5zu %6zu %9.2f %9.2f %7s %7s %6.0f\n", trial->model.order, trial->model.hidden,
           tally->errors[0][at], tally->errors[1][at], VERDICTS[verdict.trust], OUTCOME_WORDS[outcome],
           reach);
}

static bool try_plant(uint64_t seed, struct tally *tally)
{
    struct trial trial = {0};
    draw_rig(seed, &trial.draw);
    const struct sim_rig_spec *spec = &trial.draw.rig;
    trial.rig = sim_rig_create(spec);
    const bool made = trial.rig && sim_steady_eigenvalues(trial.rig->plant, 2, trial.truth);
    if (made) {
        printf("%4u %-11s %-11s %7zu %6.3f %c%c%c%c ", (unsigned)seed, trial.draw.reaction,
               trial.draw.experiment, spec->sensors, spec->noise / spec->gain, spec->lag ? 'L' : '-',
               spec->delay ? 'D' : '-', trial.draw.missing ? 'M' : '-',
               trial.draw.equilibrium_known ? '-' : 'E');
        const double limit = largest(&trial, full_cooling_saves, largest_start);
        if (learn(&trial, limit))
            judge(&trial, limit, tally);
        else
            printf("refused: %s\n", trial.fault.message);
    }
    sim_rig_destroy(trial.rig);
    arena_release(&trial.arena);
    return made;
}

static void print_spread(const char *label, double *values, size_t count, double tail)
{
    const double median = quantile(values, count, 0.5), most = quantile(values, count, tail);
    printf("%-27s median %.2f%%, nine in ten %.2f%%, worst %.2f%%\n", label, median, most,
           quantile(values, count, round(tail)));
}

int main(int argc, char **argv)
{
    const unsigned long plants = argc > 1 ? strtoul(argv[1], NULL, 10) : USUAL_PLANTS;
    const unsigned long first = argc > 2 ? strtoul(argv[2], NULL, 10) : 1;
    if (!plants || plants > MOST_PLANTS) {
        fprintf(stderr, "usage: sweep [PLANTS [FIRST_SEED]], with 1 to %d plants\n", MOST_PLANTS);
        return 2;
    }
    static struct tally tally;
    puts("L heater lag, D dead time, M missing readings, E equilibrium not given; errors and reach in %\n"
         "seed reaction    experiment  sensors  noise      order memory  1st error 2nd error verdict outcome "
         "reach");
    for (unsigned long seed = first; seed < first + plants; seed++) {
        if (!try_plant(seed, &tally)) {
            fprintf(stderr, "sweep: plant %lu could not be simulated\n", seed);
            return 1;
        }
        fflush(stdout);
    }
    printf("\n%lu plants: %zu got a law, and %zu reach 95%% of their limit\n", plants, tally.designed,
           tally.near_limit);
    for (size_t trust = TRUST_GOOD; trust <= TRUST_POOR; trust++)
        printf("%s: %zu settle, %zu are held, %zu are lost\n", VERDICTS[trust],
               tally.outcomes[trust][SETTLES], tally.outcomes[trust][HELD], tally.outcomes[trust][LOST]);
    printf("first eigenvalue within three stated deviations: %zu\n", tally.covered);
    print_spread("first eigenvalue's error:", tally.errors[0], tally.designed, 0.9);
    print_spread("second eigenvalue's error:", tally.errors[1], tally.designed, 0.9);
    print_spread("reach over the limit:", tally.reaches, tally.designed, 0.1);
    return 0;
}
