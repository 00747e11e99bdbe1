/* With G = N / D, the loop's characteristic function is X = D + gain N. It tends to 1 and has no unstable
 * pole, so the loop is stable just if X does not wind around 0 along the imaginary axis. The margins are read
 * from the peaks of the sensitivity D / X and of its complement, and a probe reaches y through N / X. */
#include "client/koopctl/commission/tuning.h"

#include <math.h>

enum { FREQUENCIES = 400, GAINS = 120 };
static const double GAIN_RATIO = 1.2;
static const double SENSITIVITY_PEAK = 1.4, COMPLEMENT_PEAK = 1.5;
static const double TICKS_PER_RADIAN = 15;
static const double LEAST_SPEED_UP = 1.5; /* left to the loop on a rig that is quicker than that by itself */

struct response {
    double omega[FREQUENCIES];
    double complex numerator[FREQUENCIES], denominator[FREQUENCIES];
};

/* From 0 to the ticks' Nyquist frequency. Holding the input through a tick delays it by half of one. */
static void respond(const struct sketch *sketch, double step, struct response *response)
{
    double highest = M_PI / step, lowest = 1e-3 * fmin(sketch->pole, highest);
    for (size_t i = 0; i < FREQUENCIES; i++) {
        double omega = i == 0 ? 0 : lowest * pow(highest / lowest, (double)i / (FREQUENCIES - 1));
        response->omega[i] = omega;
        response->numerator[i] = sketch_numerator(sketch, omega) * cexp(-I * omega * step / 2);
        response->denominator[i] = sketch_denominator(sketch, omega);
    }
}

static struct tuning judge(const struct response *response, double gain)
{
    struct tuning tuning = {.gain = gain};
    double complex last = response->denominator[0] + gain * response->numerator[0];
    double angle = carg(last);
    for (size_t i = 0; i < FREQUENCIES; i++) {
        double complex x = response->denominator[i] + gain * response->numerator[i];
        double yield = cabs(response->numerator[i] / x);
        angle += carg(x / last);
        last = x;
        tuning.fragility = fmax(tuning.fragility, cabs(response->denominator[i] / x) / SENSITIVITY_PEAK);
        tuning.fragility = fmax(tuning.fragility, fabs(gain) * yield / COMPLEMENT_PEAK);
        tuning.yield = fmax(tuning.yield, yield);
        if (yield >= M_SQRT1_2 * tuning.yield)
            tuning.bandwidth = response->omega[i > 0 ? i : 1];
    }
    tuning.stable =
        creal(response->denominator[0] + gain * response->numerator[0]) > 0 && fabs(angle) < M_PI / 2;
    return tuning;
}

struct tuning tuning_judge(const struct sketch *sketch, double step, double gain)
{
    struct response response;
    respond(sketch, step, &response);
    return judge(&response, gain);
}

/* A higher class is better whatever else holds; within a class, a higher merit. */
struct rank {
    enum { UNSTABLE, FRAGILE, HARSH, GENTLE } class;
    double merit;
};

static struct rank rank_of(const struct tuning *tuning, double quickest, double loudest)
{
    if (!tuning->stable)
        return (struct rank){UNSTABLE, 0};
    if (tuning->fragility > 1)
        return (struct rank){FRAGILE, -tuning->fragility};
    if (fabs(tuning->gain) > loudest || tuning->bandwidth > quickest)
        return (struct rank){HARSH, -fabs(tuning->gain)};
    return (struct rank){GENTLE, -tuning->yield};
}

struct tuning tuning_choose(const struct sketch *sketch, double step, double loudest)
{
    struct response response;
    respond(sketch, step, &response);
    /* No loop is stable with a gain that still outweighs the rig at the Nyquist frequency. */
    double largest = cabs(response.denominator[FREQUENCIES - 1] / response.numerator[FREQUENCIES - 1]);
    double quickest = fmax(1 / (TICKS_PER_RADIAN * step), LEAST_SPEED_UP * judge(&response, 0).bandwidth);
    struct tuning best = {0};
    struct rank best_rank = {UNSTABLE, 0};
    for (int i = 0; i < 2 * GAINS && isfinite(largest); i++) {
        struct tuning tuning = judge(&response, (i % 2 ? -largest : largest) / pow(GAIN_RATIO, i >> 1));
        struct rank rank = rank_of(&tuning, quickest, loudest);
        if (rank.class > best_rank.class || (rank.class == best_rank.class && rank.merit > best_rank.merit)) {
            best = tuning;
            best_rank = rank;
        }
    }
    return best;
}
