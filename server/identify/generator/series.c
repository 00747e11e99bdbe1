#include "server/identify/generator/series.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* A step across more rows without readings than this starts a new stretch. */
enum { LONGEST_BRIDGE = 4 };

/* A fold gets several parts of a long run, so that no range of the readings is in one fold alone. */
enum { MOST_ROUNDS = 3, SHORTEST_PART = 64 };

enum { MAX_SIGNALS = MAX_CHANNELS + (ACTUATOR_DEGREE - 1) * MAX_INPUTS };

static double block_time(struct piece piece, size_t sample)
{
    double sum = 0;
    for (size_t k = 0; k < piece.stride; k++)
        sum += piece.run->t[sample + k] - piece.run->t[sample];
    return piece.run->t[sample] + sum / piece.stride;
}

/* Only counts the stretches while series->stretches is NULL. */
static void add_piece(struct series *series, struct piece piece, const double *w)
{
    size_t missing = LONGEST_BRIDGE + 1;
    for (size_t block = 0; block < piece.blocks; block++, w += series->modes.cols) {
        if (isnan(w[0])) {
            missing++;
            continue;
        }
        const size_t row = series->modes.rows++;
        const bool starts = missing > LONGEST_BRIDGE;
        missing = 0;
        series->stretch_count += starts;
        if (!series->stretches)
            continue;
        struct stretch *stretch = &series->stretches[series->stretch_count - 1];
        if (starts)
            *stretch = (struct stretch){.rows = {row, 0}, .piece = piece};
        stretch->rows.count++;
        series->sample[row] = piece.first + block * piece.stride;
        series->t[row] = block_time(piece, series->sample[row]);
        memcpy(matrix_row(series->modes, row), w, series->modes.cols * sizeof *w);
    }
}

static void add_pieces(struct series *series, struct pieces pieces, const double *w)
{
    series->modes.rows = series->stretch_count = 0;
    for (size_t i = 0; i < pieces.count; w += pieces.list[i++].blocks * series->modes.cols)
        add_piece(series, pieces.list[i], w);
}

/* Adds the signals' integrals from one sample to the next. */
static void integrate_sample(const struct series *series, const struct run *run, size_t sample, double *sums)
{
    const size_t m = series->inputs, p = series->channels - m;
    const double duration = run->t[sample + 1] - run->t[sample];
    for (size_t j = 0; j < series->channels; j++) {
        const struct channel *scale = &series->scale[j];
        const double value = j >= m   ? run->d[sample * p + j - m]
                             : run->u ? run->u[sample * m + j]
                                      : scale->unlogged;
        const double s = (value - scale->origin) / scale->unit;
        double term = duration;
        for (size_t power = 1; power <= (j < m ? ACTUATOR_DEGREE : 1); power++)
            sums[series_column(series, j, power)] += term *= s;
    }
}

/* A row is the mean of a block of samples, so what drives it to the next is the change in the block's mean of
 * a signal's integral. */
static void add_signals(struct series *series, const struct stretch *stretch)
{
    const size_t columns = series->signals.cols, stride = stretch->piece.stride;
    double integral[MAX_SIGNALS] = {0};
    size_t sample = series->sample[stretch->rows.first];
    for (size_t row = stretch->rows.first; row <= span_last(stretch->rows); row++) {
        double *mean = matrix_row(series->signals, row);
        for (size_t k = 0; k < stride; k++) {
            for (; sample < series->sample[row] + k; sample++)
                integrate_sample(series, stretch->piece.run, sample, integral);
            for (size_t j = 0; j < columns; j++)
                mean[j] += integral[j] / stride;
        }
        for (double *before = mean - columns; row > stretch->rows.first && before < mean; before++)
            *before = (before[columns] - *before) / (series->t[row] - series->t[row - 1]);
    }
    memset(matrix_row(series->signals, span_last(stretch->rows)), 0, columns * sizeof(double));
}

static int longer_first(const void *one, const void *other)
{
    const struct span a = ((const struct stretch *)one)->rows, b = ((const struct stretch *)other)->rows;
    return a.count != b.count ? (a.count > b.count ? -1 : 1) : a.first < b.first ? -1 : 1;
}

/* An input's range, but for rare excursions: at most four standard deviations. */
static double usual_span(const struct series *series, size_t input)
{
    const struct channel *scale = &series->scale[input];
    double sum = 0, squares = 0;
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        for (size_t k = s->rows.first; k < span_last(s->rows); k++) {
            sum += AT(series->signals, k, input) / series->steps;
            squares += pow(AT(series->signals, k, input), 2) / series->steps;
        }
    }
    return fmin((scale->high - scale->low) / scale->unit, 4 * sqrt(fmax(0, squares - sum * sum)));
}

static double count_transients(const struct series *series)
{
    double count = series->stretch_count + 1.0;
    for (size_t j = 0; j < series->inputs; j++) {
        const double span = usual_span(series, j);
        for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++)
            for (size_t k = s->rows.first + 1; k < span_last(s->rows) && span > 0; k++)
                count +=
                    2 * fmin(1, pow((AT(series->signals, k, j) - AT(series->signals, k - 1, j)) / span, 2));
    }
    return count;
}

/* Second differences have twice the energy of first ones for steps, and (2 pi / period)^2 of it for a sine.
 */
static bool is_smooth(const struct series *series, size_t input)
{
    const double least_roughness = 0.2;
    double first = 0, second = 0;
    for (const struct stretch *s = series->stretches; s < series->stretches + series->stretch_count; s++) {
        for (size_t k = s->rows.first + 2; k < span_last(s->rows); k++) {
            const double change = AT(series->signals, k, input) - AT(series->signals, k - 1, input);
            first += change * change;
            second += pow(change - AT(series->signals, k - 1, input) + AT(series->signals, k - 2, input), 2);
        }
    }
    return second < least_roughness * first;
}

/* Sorts the stretches, drops those without a step, and takes their usual step and length. */
static void measure(struct series *series)
{
    qsort(series->stretches, series->stretch_count, sizeof *series->stretches, longer_first);
    while (series->stretch_count && series->stretches[series->stretch_count - 1].rows.count < 2)
        series->stretch_count--;
    double time = 0, squares = 0, lengths = 0;
    series->steps = 0;
    for (size_t s = 0; s < series->stretch_count; s++) {
        const struct span rows = series->stretches[s].rows;
        for (size_t k = rows.first; k < span_last(rows); k++)
            squares += pow(series->t[k + 1] - series->t[k], 2);
        time += series->t[span_last(rows)] - series->t[rows.first];
        lengths += pow((double)rows.count - 1, 2);
        series->steps += rows.count - 1;
    }
    series->step = squares / time;
    series->length = lengths / series->steps;
    series->transients = count_transients(series);
    series->smooth = true;
    for (size_t j = 0; j < series->inputs; j++)
        series->smooth &= is_smooth(series, j);
}

static bool is_forced(const struct series *series, struct span rows)
{
    for (size_t k = rows.first; k < span_last(rows); k++) {
        for (size_t j = 0; j < series->inputs; j++) {
            const struct channel *scale = &series->scale[j];
            if (fabs(AT(series->signals, k, j) - (scale->unlogged - scale->origin) / scale->unit) > 1e-9)
                return true;
        }
    }
    return false;
}

/* A short stretch goes to one fold whole, and a long one is cut. Forced stretches are dealt out apart from
 * unforced ones, so that no fold holds all that is known of the input. */
static void deal_folds(struct arena *arena, struct series *series)
{
    size_t steps[2] = {0}, dealt[2] = {0};
    for (size_t s = 0; s < series->stretch_count; s++)
        steps[is_forced(series, series->stretches[s].rows)] += series->stretches[s].rows.count - 1;
    series->fold = NEW(arena, unsigned char, series->modes.rows);
    series->segments = NEW(arena, struct segment, series->stretch_count + (size_t)2 * MOST_ROUNDS * FOLDS);
    series->segment_count = 0;
    for (size_t s = 0; s < series->stretch_count; s++) {
        const struct span rows = series->stretches[s].rows;
        const size_t kind = is_forced(series, rows), length = rows.count - 1;
        const double rounds =
            fmax(1, fmin(MOST_ROUNDS, floor((double)steps[kind] / (FOLDS * SHORTEST_PART))));
        const size_t parts = (size_t)fmin(ceil(length * rounds * FOLDS / steps[kind] - 1e-9), length);
        for (size_t part = 0; part < parts; part++) {
            const size_t from = length * part / parts, to = length * (part + 1) / parts;
            const size_t fold = dealt[kind]++ % FOLDS;
            series->segments[series->segment_count++] =
                (struct segment){{rows.first + from, to - from + 1}, s, fold};
            memset(series->fold + rows.first + from, (int)fold, to - from);
        }
    }
}

struct series series_make(struct arena *arena, const struct modes *modes, struct pieces pieces,
                          struct matrix w, const struct channel *scale)
{
    const struct dataset *data = modes->survey->data;
    struct series series = {
        .inputs = data->inputs,
        .channels = data->inputs + data->disturbances,
        .scale = scale,
        .t = NEW(arena, double, w.rows),
        .modes = matrix_zeros(arena, w.rows, modes->count),
        .signals = matrix_zeros(arena, w.rows, ACTUATOR_DEGREE * data->inputs + data->disturbances),
        .sample = NEW(arena, size_t, w.rows),
        .noise = modes->noise,
    };
    add_pieces(&series, pieces, w.v);
    series.stretches = NEW(arena, struct stretch, series.stretch_count);
    add_pieces(&series, pieces, w.v);
    for (size_t s = 0; s < series.stretch_count; s++)
        add_signals(&series, &series.stretches[s]);
    measure(&series);
    deal_folds(arena, &series);
    return series;
}

struct series series_trimmed(struct arena *arena, const struct series *series, double delay)
{
    struct series trimmed = *series;
    trimmed.stretches = arena_copy(arena, series->stretches, series->stretch_count, sizeof(struct stretch));
    for (struct stretch *s = trimmed.stretches; s < trimmed.stretches + trimmed.stretch_count; s++) {
        const double known = series->t[s->rows.first - s->history] + delay;
        for (; s->rows.count > 1 && series->t[s->rows.first + 1] <= known; s->history++)
            s->rows = (struct span){s->rows.first + 1, s->rows.count - 1};
    }
    measure(&trimmed);
    deal_folds(arena, &trimmed);
    return trimmed;
}

/* Before the stretch, its first input is taken to have held. */
static void delay_stretch(const struct series *series, const struct stretch *stretch, double delay,
                          struct matrix delayed)
{
    const double *t = series->t;
    size_t acting = stretch->rows.first - stretch->history;
    for (size_t row = acting; row < span_last(stretch->rows); row++) {
        double now = t[row];
        while (now < t[row + 1]) {
            while (acting < row && t[acting + 1] + delay <= now)
                acting++;
            const double until = acting == row ? t[row + 1] : fmin(t[acting + 1] + delay, t[row + 1]);
            const double share = (until - now) / (t[row + 1] - t[row]);
            for (size_t j = 0; j < delayed.cols; j++) {
                const bool disturbance = j >= series->inputs && j < series->channels;
                AT(delayed, row, j) += share * AT(series->signals, disturbance ? row : acting, j);
            }
            now = until;
        }
    }
}

struct matrix series_delayed(struct arena *arena, const struct series *series, double delay)
{
    if (delay == 0)
        return series->signals;
    const struct matrix delayed = matrix_zeros(arena, series->signals.rows, series->signals.cols);
    for (size_t s = 0; s < series->stretch_count; s++)
        delay_stretch(series, &series->stretches[s], delay, delayed);
    return delayed;
}
