/* The fit is linear least squares on filtered signals, so nothing is differentiated, and it holds in closed
 * loop and on an unstable rig. A constant and the filters' own decay absorb the working point and the start.
 * Every signal is kept as its running sum, which gives a block's mean at any dead time for one subtraction.
 */
#include "client/koopctl/commission/sketch.h"

#include "client/koopctl/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum signal { ONE, DECAY, DECAY_2, FY, FFY, FY_SQUARED, FY_CUBED, FU, FFU, Y, SIGNALS };
#define BIT(signal) (1U << (signal))
enum {
    FIRST_ORDER = BIT(ONE) | BIT(DECAY) | BIT(FY) | BIT(FU),
    SECOND_ORDER = FIRST_ORDER | BIT(DECAY_2) | BIT(FFY) | BIT(FFU),
    INPUT = BIT(FU) | BIT(FFU),
    BEND = BIT(FY_SQUARED) | BIT(FY_CUBED),
};

enum { MOST_BLOCKS = 160 };
static const double DELAY_RATIO = 1.2; /* between the dead times tried */
static const double WORTHWHILE =
    1.5; /* the factor in squared misfit for which a second order gets a dead time */
static const double SURELY_BENT = 3; /* the same for y^2 and y^3, which also mimic modes that are left out */
static const double EXACT = 1e-12;   /* a relative misfit or pivot below this is rounding */

struct sums {
    size_t count;
    double (*before)[SIGNALS]; /* row k: each signal's sum over the points before k */
};

struct fit {
    double misfit;
    double weights[SIGNALS];
    size_t lag; /* in ticks */
};

/* Moves a pair F x, F^2 x on by a step in which x has this mean. */
static void filter(double *once, double *twice, double mean, double share)
{
    double before = *once;
    *once += share * (mean - *once);
    if (twice)
        *twice += share * ((before + *once) / 2 - *twice);
}

/* y is centred and scaled to a swing of 1. The input is taken to have been as at first before the stretch. */
static struct sums sum_signals(struct stretch stretch, const struct summary *summary, double pole)
{
    struct sums sums = {stretch.count, memory_must(calloc(stretch.count + 1, sizeof *sums.before))};
    double now[SIGNALS] = {[ONE] = 1, [DECAY] = 1};
    for (size_t k = 0; k < stretch.count; k++) {
        const struct point *point = &stretch.points[k], *next = k + 1 < stretch.count ? point + 1 : point;
        now[Y] = (point->y - summary->y_mean) / summary->y_swing;
        for (size_t i = 0; i < SIGNALS; i++)
            sums.before[k + 1][i] = sums.before[k][i] + now[i];
        double share = -expm1(-pole * (next->t - point->t));
        double y = now[Y] + (next->y - point->y) / summary->y_swing / 2;
        filter(&now[DECAY], &now[DECAY_2], 0, share);
        filter(&now[FY], &now[FFY], y, share);
        filter(&now[FU], &now[FFU], point->u - stretch.points[0].u, share);
        filter(&now[FY_SQUARED], NULL, y * y, share);
        filter(&now[FY_CUBED], NULL, y * y * y, share);
    }
    return sums;
}

static size_t earlier(size_t index, size_t lag)
{
    return index > lag ? index - lag : 0;
}

/* The products of all signals' block means, with the input's `lag` ticks late. */
static void multiply(const struct sums *sums, size_t lag, double products[SIGNALS][SIGNALS])
{
    size_t blocks = sums->count < MOST_BLOCKS ? sums->count : MOST_BLOCKS;
    memset(products, 0, SIGNALS * sizeof *products);
    for (size_t block = 0; block < blocks; block++) {
        size_t from = block * sums->count / blocks, to = (block + 1) * sums->count / blocks;
        double means[SIGNALS];
        for (size_t i = 0; i < SIGNALS; i++) {
            size_t late = BIT(i) & INPUT ? lag : 0;
            means[i] = (sums->before[earlier(to, late)][i] - sums->before[earlier(from, late)][i]) /
                       (double)(to - from);
        }
        for (size_t i = 0; i < SIGNALS; i++)
            for (size_t j = 0; j < SIGNALS; j++)
                products[i][j] += means[i] * means[j];
    }
}

/* Gauss-Jordan on the normal equations of the chosen terms. One that the others already span gets no weight.
 */
static struct fit solve(const struct sums *sums, unsigned terms, size_t lag)
{
    double m[SIGNALS][SIGNALS], size[SIGNALS];
    multiply(sums, lag, m);
    for (size_t i = 0; i < SIGNALS; i++)
        size[i] = m[i][i];
    for (size_t pivot = 0; pivot < Y; pivot++) {
        if (!(m[pivot][pivot] > EXACT * size[pivot]))
            terms &= ~BIT(pivot);
        for (size_t i = 0; terms & BIT(pivot) && i < SIGNALS; i++) {
            double factor = i == pivot ? 0 : m[i][pivot] / m[pivot][pivot];
            for (size_t j = 0; j < SIGNALS; j++)
                m[i][j] -= factor * m[pivot][j];
        }
    }
    struct fit fit = {.misfit = fmax(m[Y][Y], EXACT * size[Y]), .lag = lag};
    for (size_t i = 0; i < Y; i++)
        fit.weights[i] = terms & BIT(i) ? m[i][Y] / m[i][i] : 0;
    return fit;
}

static struct fit better(struct fit a, struct fit b)
{
    return b.misfit < a.misfit ? b : a;
}

static struct fit refined(const struct sums *sums, unsigned terms, struct fit fit)
{
    for (size_t stride = (size_t)((DELAY_RATIO - 1) * (double)fit.lag); stride > 0; stride /= 2)
        fit = better(fit, better(solve(sums, terms, fit.lag - stride), solve(sums, terms, fit.lag + stride)));
    return fit;
}

/* Another dead time can mimic the other sign of the input, so each sign gets its own search, and `rival` the
 * loser's misfit. Against an oscillation it can mimic any phase, so there it has to earn its place. */
static struct fit solve_with_delay(const struct sums *sums, unsigned terms, double *rival)
{
    struct fit prompt = solve(sums, terms, 0), by_sign[2] = {{.misfit = INFINITY}, {.misfit = INFINITY}};
    by_sign[prompt.weights[FU] > 0] = prompt;
    for (size_t lag = 1; lag <= 2 * sums->count / 3; lag = (size_t)ceil(DELAY_RATIO * (double)lag)) {
        struct fit fit = solve(sums, terms, lag);
        by_sign[fit.weights[FU] > 0] = better(by_sign[fit.weights[FU] > 0], fit);
    }
    struct fit falling = refined(sums, terms, by_sign[0]), rising = refined(sums, terms, by_sign[1]);
    struct fit best = better(falling, rising);
    *rival = falling.weights[FU] * rising.weights[FU] > 0 ? INFINITY : fmax(falling.misfit, rising.misfit);
    return terms & BIT(FFU) && prompt.misfit < WORTHWHILE * best.misfit ? prompt : best;
}

/* The terms q y^2 + c y^3 add pole (2 q y + 3 c y^2) to the growth rate, and y reaches 1. */
static struct sketch draw(const struct sums *sums, const struct summary *summary, double pole, unsigned terms)
{
    double rival;
    struct fit bent = solve_with_delay(sums, terms | BEND, &rival), straight = solve(sums, terms, bent.lag);
    const struct fit *fit = straight.misfit > SURELY_BENT * bent.misfit ? &bent : &straight;
    double deaf = solve(sums, (SECOND_ORDER | BEND) & ~INPUT, 0).misfit;
    return (struct sketch){
        .pole = pole,
        .a = {fit->weights[FY], fit->weights[FFY]},
        .b = {fit->weights[FU] * summary->y_swing, fit->weights[FFU] * summary->y_swing},
        .delay = (double)fit->lag * summary->step,
        .clarity = deaf / bent.misfit,
        .is_ambiguous = !(terms & BIT(FFU)) && rival < 2 * bent.misfit,
        .bend = pole * (2 * fabs(fit->weights[FY_SQUARED]) + 3 * fabs(fit->weights[FY_CUBED])),
    };
}

bool sketch_fit(struct stretch stretch, double scale, struct sketch orders[2])
{
    if (stretch.count < SKETCH_LEAST_POINTS)
        return false;
    struct summary summary = stretch_summary(stretch);
    if (!(summary.y_swing > 0) || !isfinite(summary.y_spread))
        return false;
    struct sums sums = sum_signals(stretch, &summary, 1 / scale);
    orders[0] = draw(&sums, &summary, 1 / scale, FIRST_ORDER);
    orders[1] = draw(&sums, &summary, 1 / scale, SECOND_ORDER);
    free(sums.before);
    return true;
}

double complex sketch_numerator(const struct sketch *sketch, double omega)
{
    double complex f = sketch->pole / (I * omega + sketch->pole);
    return (sketch->b[0] + sketch->b[1] * f) * f * cexp(-I * omega * sketch->delay);
}

double complex sketch_denominator(const struct sketch *sketch, double omega)
{
    double complex f = sketch->pole / (I * omega + sketch->pole);
    return 1 - (sketch->a[0] + sketch->a[1] * f) * f;
}

/* With v = 1 / F = 1 + s / pole, the denominator vanishes where v^2 = a1 v + a2. */
double complex sketch_slowest(const struct sketch *sketch)
{
    double half = sketch->a[0] / 2;
    double complex v = sketch->a[1] == 0 ? sketch->a[0] : half + csqrt(half * half + sketch->a[1]);
    return sketch->pole * (v - 1);
}
