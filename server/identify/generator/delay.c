#include "server/identify/generator/delay.h"

#include "server/identify/generator/regression.h"

#include <math.h>

enum { LONGEST_SCAN = 64 }; /* rows, and at most a third of a stretch */

/* In the logarithm of the residuals' variance. A smooth or periodic input fits about as well at several dead
 * times, and a later one has to fit better by this much. */
static const double clear_gain = 0.5;

struct scan {
    struct arena *arena;
    struct series series;
    struct candidate candidate;
};

static double misfit_at(struct scan *scan, double rows)
{
    scan->candidate.delay = rows * scan->series.step;
    return regression_misfit(scan->arena, &scan->series, &scan->candidate);
}

/* Over the whole range in steps of half a window, then by halving steps around the best. A misfit that still
 * falls at the range's end has found no dead time. */
static double best_rows(struct scan *scan, size_t longest)
{
    double best = 0, least = misfit_at(scan, 0);
    const bool prompt =
        least < misfit_at(scan, 1) && least < misfit_at(scan, (double)longest) - 4 * clear_gain;
    for (size_t rows = 2; rows <= longest && !prompt; rows += 2) {
        const double misfit = misfit_at(scan, (double)rows);
        if (misfit < least - (rows == best + 2 ? 0 : clear_gain)) {
            best = (double)rows;
            least = misfit;
        }
    }
    for (int halving = 0; halving <= 2 && !prompt; halving++) {
        const double centre = best;
        for (int side = centre > 0 ? -1 : 1; side <= 1; side += 2) {
            const double rows = centre + ldexp(side, -halving), misfit = misfit_at(scan, rows);
            best = misfit < least ? rows : best;
            least = fmin(least, misfit);
        }
    }
    return best < longest ? best : 0;
}

double delay_scan(struct arena *arena, const struct series *series, const struct structure *structure)
{
    const size_t longest = (size_t)fmin(series->length / 3, LONGEST_SCAN);
    const struct arena_mark mark = arena_mark(arena);
    struct scan scan = {.arena = arena, .series = series_trimmed(arena, series, longest * series->step)};
    const bool possible =
        longest > 0 && scan.series.steps > 0 && candidate_blank(arena, series, structure, &scan.candidate);
    const double delay = possible ? best_rows(&scan, longest) * scan.series.step : 0;
    arena_rewind(arena, mark);
    return delay;
}
