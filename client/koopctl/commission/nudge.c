/* The nudges alternate, so that no drift can pass for an answer. They start far too small to matter and
 * triple up to their largest size; from there on they grow longer. So a quick or unstable rig is known before
 * it has moved far, and a sluggish one still gets pushed hard enough. An answer counts once two nudges in a
 * row call for about the same gain. */
#include "client/koopctl/commission/nudge.h"

#include <math.h>

static const double FIRST_SHARE = 1.0 / 243, GROWTH = 3, EARLY_LENGTHENING = 1.2, LENGTHENING = 1.5;
static const double CLEAR = 4;         /* the input must explain this much of the squared misfit away */
static const double FEWEST_QUANTA = 3; /* that y must swing by, for coarse sensors without noise */
static const double AGREEMENT = 3;     /* the factor by which those two gains may differ */
static const double AMPLE_NOISES = 10; /* a clear answer of this size needs no harder push */
static const double WARY_REACH =
    0.3;                        /* once a reading has gone this much nearer to a trip, they grow no more */
static const double PLAIN = 25; /* an answer this clear, to a nudge of PLAIN_TICKS, needs no second one */
static const double ROUGH_LOOP_GAIN = 4;
enum { PLAIN_TICKS = 24, MOST_REPEATS = 2, STEADY_SLOPES = 3 };
/* From this nudge on, the first quarter is left out, with any wild start. Under a loop it always is, since
 * the rig's way home would be put down to the nudges. */
enum { FORGETTING_FROM = 7 };

struct nudges nudges_start(double direction, double largest, double length, double noise, double loudest)
{
    return (struct nudges){.push = copysign(FIRST_SHARE * largest, direction),
                           .length = length,
                           .largest = largest,
                           .noise = noise,
                           .loudest = loudest,
                           .held_gain = NAN,
                           .tuning.gain = NAN};
}

static void read_answer(struct nudges *nudges, struct stretch seen, double took)
{
    if (nudges->count > FORGETTING_FROM || !isnan(nudges->held_gain))
        seen = (struct stretch){seen.points + seen.count / 4, seen.count - seen.count / 4};
    nudges->seen = stretch_summary(seen);
    nudges->tuning = isnan(nudges->held_gain)
                         ? tuning_find(seen, 2 * took, nudges->loudest, &nudges->sketch)
                         : tuning_observe(seen, 2 * took, nudges->held_gain, &nudges->sketch);
    if (!nudges->tuning.stable || nudges->sketch.is_ambiguous || nudges->sketch.clarity < CLEAR ||
        nudges->seen.y_swing < FEWEST_QUANTA * nudges->seen.quantum)
        nudges->tuning.gain = NAN;
}

static void grow(struct nudges *nudges, double reach)
{
    double size = fabs(nudges->push);
    bool is_ample = nudges->sketch.clarity > CLEAR / 2 && nudges->seen.y_swing > AMPLE_NOISES * nudges->noise;
    nudges->repeats = is_ample && nudges->repeats < MOST_REPEATS ? nudges->repeats + 1 : 0;
    if (nudges->repeats > 0 || reach > WARY_REACH)
        return;
    nudges->push = copysign(fmin(GROWTH * size, nudges->largest), nudges->push);
    nudges->length *= size < nudges->largest ? EARLY_LENGTHENING : LENGTHENING;
}

static bool agree(double a, double b, double factor)
{
    return a / b < factor && b / a < factor && a / b > 0;
}

/* A reactor that swings between ignition and extinction is beyond any sketch, but its mean still follows the
 * input. */
static bool follows_on_average(struct nudges *nudges, struct stretch seen, double took)
{
    size_t half = (size_t)fmin(fmax(took / nudges->seen.step / 2, 2), (double)seen.count);
    struct summary late = stretch_summary((struct stretch){seen.points + seen.count - half, half});
    double level = late.y_mean;
    double slope = (level - nudges->level) / (late.u_mean - nudges->input);
    bool counts = fabs(nudges->push) >= nudges->largest && nudges->sketch.clarity < CLEAR &&
                  fabs(level - nudges->level) > fmax(nudges->seen.y_spread, AMPLE_NOISES * nudges->noise);
    nudges->steady_slopes = counts && agree(slope, nudges->slope, 1.5) ? nudges->steady_slopes + 1 : 0;
    nudges->level = level;
    nudges->input = late.u_mean;
    nudges->slope = slope;
    return nudges->steady_slopes >= STEADY_SLOPES;
}

enum answer nudges_next(struct nudges *nudges, struct stretch seen, double took)
{
    double last_gain = nudges->tuning.gain;
    if (seen.count < SKETCH_LEAST_POINTS / 4)
        return ANSWER_UNCLEAR;
    nudges->count++;
    read_answer(nudges, seen, took);
    bool is_plain = nudges->sketch.clarity > PLAIN && took > PLAIN_TICKS * nudges->seen.step;
    if (!isnan(nudges->tuning.gain) && (is_plain || agree(nudges->tuning.gain, last_gain, AGREEMENT)))
        return ANSWER_CLEAR;
    bool follows = follows_on_average(nudges, seen, took);
    nudges->push = -nudges->push;
    grow(nudges, seen.points[seen.count - 1].reach - seen.points[0].reach);
    nudges->rough_gain = ROUGH_LOOP_GAIN / nudges->slope;
    return follows ? ANSWER_ROUGH : ANSWER_UNCLEAR;
}
