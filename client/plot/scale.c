#include "client/plot/scale.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

/* Past these, the arithmetic on a range would overflow or vanish. */
static const double LARGEST = 1e150, SMALLEST = 1e-150;
/* A range narrower than this share of its values is rounding noise, and is drawn as a constant. */
static const double FLAT = 1e-11;
/* Browsers misdraw paths that go much further off the page. */
static const double FARTHEST_PIXEL = 1e5;

static double forward(const struct scale *scale, double value)
{
    return scale->log ? log10(value) : value;
}

static double backward(const struct scale *scale, double value)
{
    return scale->log ? pow(10, value) : value;
}

struct scale scale_empty(bool log)
{
    return (struct scale){.log = log, .min = INFINITY, .max = -INFINITY};
}

bool scale_shows(const struct scale *scale, double value)
{
    return fabs(value) <= LARGEST && (!scale->log || value >= SMALLEST);
}

void scale_include(struct scale *scale, double value)
{
    if (!scale_shows(scale, value))
        return;
    scale->min = fmin(scale->min, value);
    scale->max = fmax(scale->max, value);
}

void scale_settle(struct scale *scale, double padding)
{
    const bool empty = scale->min > scale->max;
    const double low = empty ? 0 : forward(scale, scale->min), high = empty ? 1 : forward(scale, scale->max);
    const double size = fmax(fabs(low), fabs(high));
    double margin = padding * (high - low);
    if (high - low <= FLAT * (scale->log ? 1 + size : size) + SMALLEST)
        margin = scale->log || size < 1 / LARGEST / FLAT ? 1 : size / 10;
    scale->min = backward(scale, low - margin);
    scale->max = backward(scale, high + margin);
}

double scale_pixel(const struct scale *scale, double value)
{
    const double low = forward(scale, scale->min), high = forward(scale, scale->max);
    const double pixel =
        scale->start + (scale->end - scale->start) * (forward(scale, value) - low) / (high - low);
    return fmax(-FARTHEST_PIXEL, fmin(FARTHEST_PIXEL, pixel));
}

double scale_value(const struct scale *scale, double pixel)
{
    const double low = forward(scale, scale->min), high = forward(scale, scale->max);
    return backward(scale, low + (high - low) * (pixel - scale->start) / (scale->end - scale->start));
}

/* With just the digits that tell it from its neighbours, `step` away, and with true minus signs. */
static void add_tick(struct scale_ticks *ticks, double value, double step, bool scientific)
{
    if (ticks->count == SCALE_MAX_TICKS)
        return;
    struct scale_tick *tick = &ticks->at[ticks->count++];
    const int last_digit = (int)floor(log10(step) + 1e-9);
    const char *sign = value < 0 ? "\u2212" : "";
    tick->value = value;
    if (value == 0 || (value == 1 && step == 1)) {
        snprintf(tick->label, sizeof tick->label, "%g", value);
    } else if (scientific) {
        const int exponent = (int)floor(log10(fabs(value)) + 1e-14);
        snprintf(tick->label, sizeof tick->label, "%s%.*fe%s%d", sign, exponent - last_digit,
                 fabs(value) / pow(10, exponent), exponent < 0 ? "\u2212" : "", abs(exponent));
    } else {
        snprintf(tick->label, sizeof tick->label, "%s%.*f", sign, last_digit < 0 ? -last_digit : 0,
                 fabs(value));
    }
}

static bool needs_exponent(double size)
{
    return size >= 1e6 || size < 0.999e-3;
}

static struct scale_ticks linear_ticks(double min, double max, double wanted)
{
    const double least = (max - min) / wanted, decade = pow(10, floor(log10(least)));
    const double step = decade * (least <= decade       ? 1
                                  : least <= 2 * decade ? 2
                                  : least <= 5 * decade ? 5
                                                        : 10);
    const bool scientific = needs_exponent(fmax(fabs(min), fabs(max)));
    struct scale_ticks ticks = {0};
    for (long long i = llround(ceil(min / step - 1e-6)); i <= llround(floor(max / step + 1e-6)); i++)
        add_tick(&ticks, (double)i * step, step, scientific);
    return ticks;
}

/* Every few decades on a long axis; 1, 2 and 5 of each on a short one. */
static struct scale_ticks log_ticks(double min, double max, double wanted)
{
    static const double multiples[] = {1, 2, 5};
    const double decades = log10(max) - log10(min);
    const int stride = (int)ceil(decades / wanted);
    const size_t each = 3 * decades <= wanted || decades < 2 ? 3 : 1;
    const bool scientific = min < 1e-4 || max >= 1e6;
    struct scale_ticks ticks = {0};
    for (int exponent = (int)floor(log10(min)); exponent <= (int)ceil(log10(max)); exponent++)
        for (size_t i = 0; i < each && (each > 1 || exponent % stride == 0); i++) {
            const double decade = pow(10, exponent), value = multiples[i] * decade;
            if (value >= min * (1 - 1e-9) && value <= max * (1 + 1e-9))
                add_tick(&ticks, value, decade, scientific);
        }
    return ticks;
}

struct scale_ticks scale_ticks(const struct scale *scale, double wanted)
{
    /* With fewer than five to choose from, rounding the step up could leave a single tick. */
    wanted = fmin(fmax(wanted, 5), SCALE_MAX_TICKS - 2);
    if (scale->log && scale->max >= 10 * scale->min)
        return log_ticks(scale->min, scale->max, wanted);
    return linear_ticks(scale->min, scale->max, wanted);
}
