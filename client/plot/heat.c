/* The grid is sampled at a raster of cells and rounded to a few shades. Each shade is one path of
 * horizontal runs, so a smooth field takes few bytes however fine its grid. */
#include "client/plot/heat.h"

#include <math.h>

enum { SHADES = 41, NO_SHADE = -1, STOPS = 7, COLUMNS = 180, ROWS = 72 };

/* Viridis, and blue through white to red: both keep their order in grey and for colour-blind readers. */
static const unsigned char ramps[2][STOPS][3] = {
    {{68, 1, 84},
     {68, 57, 131},
     {49, 104, 142},
     {33, 145, 140},
     {53, 183, 121},
     {144, 215, 67},
     {253, 231, 37}},
    {{33, 102, 172},
     {103, 169, 207},
     {209, 229, 240},
     {247, 247, 247},
     {253, 219, 199},
     {239, 138, 98},
     {178, 24, 43}},
};

static void put_color(FILE *out, const struct plot_heat *heat, int shade)
{
    const double place = (double)shade / (SHADES - 1) * (STOPS - 1);
    const int stop = (int)fmin(place, STOPS - 2);
    const unsigned char *from = ramps[heat->diverging][stop], *to = ramps[heat->diverging][stop + 1];
    fputc('#', out);
    for (int i = 0; i < 3; i++)
        fprintf(out, "%02x", (unsigned)lround(from[i] + (place - stop) * (to[i] - from[i])));
}

/* Where a value lies between two points of a grid. */
struct between {
    size_t low, high;
    double share; /* of the high one; NaN off the grid */
};

static struct between locate(const double *grid, size_t count, double value)
{
    struct between at = {.high = count - 1};
    if (count == 1)
        return at;
    while (at.high - at.low > 1) {
        const size_t middle = (at.low + at.high) / 2;
        *(grid[middle] <= value ? &at.low : &at.high) = middle;
    }
    at.share = (value - grid[at.low]) / (grid[at.high] - grid[at.low]);
    if (at.share < 0 || at.share > 1)
        at.share = NAN;
    return at;
}

/* Next to a missing value the nearer one stands, so that a hole is no wider than its own cell. */
static double blend(double low, double high, double share)
{
    if (isfinite(share) && !(isfinite(low) && isfinite(high)))
        return share < 0.5 ? low : high;
    return low + share * (high - low);
}

static int shade_at(const struct plot_heat *heat, const struct scale *colors, double x, double y)
{
    const struct between i = locate(heat->x, heat->x_count, x), j = locate(heat->y, heat->y_count, y);
    const double *left = heat->values + i.low * heat->y_count, *right = heat->values + i.high * heat->y_count;
    const double value = blend(blend(left[j.low], left[j.high], j.share),
                               blend(right[j.low], right[j.high], j.share), i.share);
    if (!isfinite(value))
        return NO_SHADE;
    return (int)fmax(0, fmin(SHADES - 1, SHADES * (value - colors->min) / (colors->max - colors->min)));
}

static void draw_shade(FILE *out, const struct plot_heat *heat, const int *raster, int shade)
{
    bool begun = false;
    for (int row = 0; row < ROWS; row++)
        for (int first = 0, end; first < COLUMNS; first = end + 1) {
            for (end = first; end < COLUMNS && raster[row * COLUMNS + end] == shade;)
                end++;
            if (end == first)
                continue;
            if (!begun) {
                fputs("<path stroke=\"", out);
                put_color(out, heat, shade);
                fputs("\" d=\"", out);
            }
            begun = true;
            fprintf(out, "M%d %dh%d", first, row, end - first);
        }
    if (begun)
        fputs("\"/>\n", out);
}

void heat_measure(const struct plot_heat *heat, struct scale *x, struct scale *y)
{
    for (size_t i = 0; i < heat->x_count; i++)
        scale_include(x, heat->x[i]);
    for (size_t j = 0; j < heat->y_count; j++)
        scale_include(y, heat->y[j]);
}

struct scale heat_color_scale(const struct plot_heat *heat)
{
    struct scale colors = scale_empty(false);
    if (heat->min < heat->max) {
        scale_include(&colors, heat->min);
        scale_include(&colors, heat->max);
    } else {
        for (size_t i = 0; i < heat->x_count * heat->y_count; i++)
            scale_include(&colors, heat->values[i]);
    }
    if (heat->diverging) {
        scale_include(&colors, -colors.min);
        scale_include(&colors, -colors.max);
    }
    scale_settle(&colors, 0);
    return colors;
}

void heat_draw(FILE *out, const struct plot_heat *heat, const struct scale *colors, const struct scale *x,
               const struct scale *y)
{
    if (heat->x_count == 0 || heat->y_count == 0)
        return;
    const double width = (x->end - x->start) / COLUMNS, height = (y->start - y->end) / ROWS;
    int raster[ROWS * COLUMNS];
    for (int row = 0; row < ROWS; row++)
        for (int column = 0; column < COLUMNS; column++)
            raster[row * COLUMNS + column] =
                shade_at(heat, colors, scale_value(x, x->start + (column + 0.5) * width),
                         scale_value(y, y->end + (row + 0.5) * height));
    fprintf(out,
            "<g transform=\"matrix(%g 0 0 %g %g %g)\" shape-rendering=\"crispEdges\" stroke-linecap=\"butt\" "
            "stroke-width=\"1.05\">\n",
            width, height, x->start, y->end + height / 2);
    for (int shade = 0; shade < SHADES; shade++)
        draw_shade(out, heat, raster, shade);
    fputs("</g>\n", out);
}

void heat_draw_strip(FILE *out, const struct plot_heat *heat, const struct scale *colors, double left,
                     double width)
{
    const double height = (colors->start - colors->end) / SHADES;
    fputs("<g shape-rendering=\"crispEdges\">", out);
    for (int shade = 0; shade < SHADES; shade++) {
        fputs("<path fill=\"", out);
        put_color(out, heat, shade);
        fprintf(out, "\" d=\"M%g %.1fh%gv-%.1fh-%gz\"/>", left, colors->start - shade * height, width,
                height + 0.2, width);
    }
    fputs("</g>\n", out);
}
