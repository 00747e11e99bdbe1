/* With G = N / D, the loop's characteristic function is X = D + gain N. It tends to 1 and has no unstable
 * pole, so the loop is stable just if X does not wind around 0 along the imaginary axis. The margins are read
 * from the peaks of the sensitivity D / X and of its complement, and a probe reaches y through N / X. */
#include "client/koopctl/commission/tuning.h"

#include <math.h>

enum { FREQUENCIES = 300, GAINS = 120 };
static const double GAIN_RATIO = 1.2;
static const double SENSITIVITY_PEAK = 1.4, COMPLEMENT_PEAK = 1.5;
static const double TICKS_PER_RADIAN = 15;
static const double SECOND_ORDER_CLARITY = 10, SECOND_ORDER_GAIN = 3, MOST_FRAGILE = 2, SHARPEST_PEAK = 4;
static const double LEAST_GRIP = 0.2; /* the share of a probe that the loop takes back where it does most */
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

static double squared(double complex z)
{
    return creal(z) * creal(z) + cimag(z) * cimag(z);
}

/* +1 or -1 if the way from one point to the next crosses the negative real axis, by its direction. */
static int crossing(double complex from, double complex to)
{
    double turn = creal(from) * cimag(to) - cimag(from) * creal(to);
    if (cimag(from) >= 0 && cimag(to) < 0)
        return turn > 0;
    return cimag(from) < 0 && cimag(to) >= 0 ? -(turn < 0) : 0;
}

/* It works on squared sizes: a simulator in lock step runs on while we think. */
static struct tuning judge(const struct response *response, double gain)
{
    double complex at_rest = response->denominator[0] + gain * response->numerator[0], last = at_rest;
    double sensitivity = 0, yield = 0, bandwidth = 0;
    int windings = 0;
    for (size_t i = 0; i < FREQUENCIES; i++) {
        double complex x = response->denominator[i] + gain * response->numerator[i];
        double s = squared(response->denominator[i]) / squared(x),
               y = squared(response->numerator[i]) / squared(x);
        windings += crossing(last, x);
        last = x;
        sensitivity = s > sensitivity ? s : sensitivity;
        yield = y > yield ? y : yield;
        if (y >= yield / 2 || gain * gain * y >= 0.5)
            bandwidth = response->omega[i > 0 ? i : 1];
    }
    return (struct tuning){
        .gain = gain,
        .stable = creal(at_rest) > 0 && windings == 0 && creal(last) > 0,
        .fragility = fmax(sqrt(sensitivity) / SENSITIVITY_PEAK, fabs(gain) * sqrt(yield) / COMPLEMENT_PEAK),
        .bandwidth = bandwidth,
        .yield = sqrt(yield),
    };
}

struct tuning tuning_judge(const struct sketch *sketch, double step, double gain)
{
    struct response response;
    respond(sketch, step, &response);
    return judge(&response, gain);
}

/* How far a disturbance moves y, with steep penalties for thin margins and for haste. */
static double cost_of(const struct tuning *tuning, double quickest, double loudest)
{
    double haste = fmax(tuning->bandwidth / quickest, fabs(tuning->gain) / loudest);
    return tuning->stable ? tuning->yield * pow(fmax(tuning->fragility, 1), 3) * pow(fmax(haste, 1), 2)
                          : INFINITY;
}

struct tuning tuning_choose(const struct sketch *sketch, double step, double loudest)
{
    struct response response;
    respond(sketch, step, &response);
    /* No loop is stable with a gain that still outweighs the rig at the Nyquist frequency. */
    double largest = cabs(response.denominator[FREQUENCIES - 1] / response.numerator[FREQUENCIES - 1]);
    double quickest = fmax(1 / (TICKS_PER_RADIAN * step), LEAST_SPEED_UP * judge(&response, 0).bandwidth);
    struct tuning best = {0};
    for (int i = 0; i < 2 * GAINS && isfinite(largest); i++) {
        struct tuning tuning = judge(&response, (i % 2 ? -largest : largest) / pow(GAIN_RATIO, i >> 1));
        if (cost_of(&tuning, quickest, loudest) < cost_of(&best, quickest, loudest))
            best = tuning;
    }
    return best;
}

static bool has_grip(const struct tuning *tuning)
{
    return tuning->stable && fabs(tuning->gain) * tuning->yield > LEAST_GRIP;
}

/* Whether the loop leaves a resonance standing far above the response an octave higher. */
static bool rings(const struct sketch *sketch, const struct tuning *tuning)
{
    double above = 2 * fabs(cimag(sketch_slowest(sketch)));
    return above > 0 && tuning->yield > SHARPEST_PEAK * cabs(sketch_numerator(sketch, above) /
                                                             sketch_denominator(sketch, above));
}

/* A second order that is not needed spends itself on a pole and a zero that almost cancel. If they are
 * unstable, no gain seems to help, and so it has to show that it can be tuned. */
struct tuning tuning_find(struct stretch stretch, double scale, double loudest, struct sketch *sketch)
{
    struct sketch orders[2] = {0};
    *sketch = orders[0];
    if (!sketch_fit(stretch, scale, orders))
        return (struct tuning){0};
    double step = stretch_summary(stretch).step;
    if (orders[1].clarity > fmax(SECOND_ORDER_CLARITY, SECOND_ORDER_GAIN * orders[0].clarity)) {
        struct tuning tuning = tuning_choose(&orders[1], step, loudest);
        *sketch = orders[1];
        if (has_grip(&tuning) && tuning.fragility < MOST_FRAGILE && !rings(sketch, &tuning))
            return tuning;
    }
    *sketch = orders[0];
    struct tuning tuning = tuning_choose(sketch, step, loudest);
    tuning.stable = has_grip(&tuning);
    return tuning;
}

/* Under a loop, only the nudge tells the input from the reading. A fit can blame whatever moves y on a nudge
 * that is too small to matter, and then shows a loop that amplifies hugely up to the Nyquist frequency. */
static bool is_far_fetched(const struct tuning *tuning, double step)
{
    return fabs(tuning->gain) * tuning->yield > SHARPEST_PEAK && tuning->bandwidth > M_PI / step / 2;
}

struct tuning tuning_observe(struct stretch stretch, double scale, double gain, struct sketch *sketch)
{
    struct sketch orders[2] = {0};
    *sketch = orders[0];
    if (!sketch_fit(stretch, scale, orders))
        return (struct tuning){0};
    double step = stretch_summary(stretch).step;
    bool is_second = orders[1].clarity > SECOND_ORDER_GAIN * orders[0].clarity &&
                     tuning_judge(&orders[1], step, gain).stable;
    *sketch = orders[is_second];
    struct tuning tuning = tuning_judge(sketch, step, gain);
    tuning.stable &= !is_far_fetched(&tuning, step);
    return tuning;
}
