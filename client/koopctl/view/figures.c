#include "client/koopctl/view/figures.h"

#include "client/koopctl/phrase.h"
#include "client/koopctl/view/sketch.h"
#include "client/koopctl/view/template.h"
#include "proto/json.h"

#include <math.h>

enum { SHOWN_MODES = 4, SHOWN_PAIRS = 10, SHOWN_SENSORS = 3 };

static const struct plot_series ZERO_LEVEL = {.kind = PLOT_LEVELS, .color = PLOT_GREY};
static const struct plot_series MARK = {.kind = PLOT_POSTS, .color = PLOT_GREY, .dashed = true};

/* ---- The spectrum ---- */

/* Those to the left of `leftmost` leave a gap. */
static void add_eigenvalues(struct sketch *sketch, struct plot_series style, const cJSON *list,
                            const char *part, double leftmost)
{
    struct numbers re = {0}, im = {0};
    const cJSON *item;
    cJSON_ArrayForEach (item, list) {
        if (re.count == SKETCH_POINTS || json_bool_or(item, "principal", false))
            continue;
        const cJSON *eigenvalue = template_find(item, part);
        const bool shown = eigenvalue_re(eigenvalue) >= leftmost;
        re.at[re.count++] = shown ? eigenvalue_re(eigenvalue) : NAN;
        im.at[im.count++] = shown ? eigenvalue_im(eigenvalue) : NAN;
    }
    style.kind = PLOT_POINTS;
    sketch_add(sketch, style, &re, &im);
}

/* Diffusion's eigenvalues grow as squares, so the fast ones would crowd those that matter into a corner. The
 * plot reaches somewhat past the second open-loop one, and past those that are moved. */
static double spectrum_edge(const cJSON *model, const cJSON *design)
{
    const cJSON *open_loop = json_get(model, "eigenvalues"), *item;
    const cJSON *closed_loop =
        cJSON_IsObject(design) ? json_get(design, "eigenvalues") : json_get(model, "proposed_eigenvalues");
    double size = 0;
    for (size_t i = 0; i < 2 || i < json_length(closed_loop); i++) {
        item = cJSON_GetArrayItem(open_loop, (int)i);
        size = fmax(size, hypot(eigenvalue_re(item), eigenvalue_im(item)));
    }
    cJSON_ArrayForEach (item, closed_loop)
        size = fmax(size, fabs(eigenvalue_re(item)));
    return -2.5 * size;
}

/* A real spectrum would otherwise get an imaginary axis from -1 to 1, whatever its unit of time. */
static void frame_spectrum(struct sketch *sketch)
{
    double width = 0, height = 0;
    for (size_t s = 0; s < sketch->panel.series_count; s++)
        for (size_t i = 0; i < sketch->x[s].count; i++) {
            width = fmax(width, fabs(sketch->x[s].at[i]));
            height = fmax(height, fabs(sketch->y[s].at[i]));
        }
    sketch->panel.y.max = fmax(1.3 * height, 0.1 * width);
    sketch->panel.y.min = -sketch->panel.y.max;
}

void figure_spectrum(FILE *out, const cJSON *described)
{
    struct numbers errors = numbers_at(described, "model.uncertainty");
    const struct {
        const char *list, *part;
        struct plot_series style;
    } kinds[] = {
        {"model.koopman",
         "eigenvalue",
         {.label = "not principal", .color = PLOT_GREY, .marker = PLOT_SQUARE}},
        {"model.eigenvalues", "", {.label = "open loop", .color = PLOT_BLUE, .x_error = errors.at}},
        {"design.eigenvalues", "", {.label = "assigned", .color = PLOT_RED, .marker = PLOT_CROSS}},
        {"design.unmoved_eigenvalues",
         "",
         {.label = "left in place", .color = PLOT_RED, .marker = PLOT_CIRCLE}},
        {"model.proposed_eigenvalues", "", {.label = "proposed", .color = PLOT_GREEN, .marker = PLOT_CROSS}},
    };
    const double leftmost = spectrum_edge(json_get(described, "model"), json_get(described, "design"));
    struct sketch *sketch = sketch_begin("The slowest eigenvalues", "real part", "imaginary part");
    for (size_t i = 0; i < errors.count; i++)
        errors.at[i] *= 2;
    sketch_rule(sketch, (struct plot_series){.kind = PLOT_POSTS, .color = PLOT_GREY}, 0);
    for (size_t i = 0; i < sizeof kinds / sizeof *kinds; i++)
        add_eigenvalues(sketch, kinds[i].style, template_find(described, kinds[i].list), kinds[i].part,
                        leftmost);
    frame_spectrum(sketch);
    sketch_end(sketch, out);
}

/* ---- The held-out fit ---- */

static void draw_trace(FILE *out, const cJSON *described, struct sketch *sketch, bool difference)
{
    const cJSON *trace = template_find(described, "model.trace");
    const struct numbers t = numbers_at(trace, "t"), sensors = numbers_at(trace, "sensors"),
                         z = numbers_at(described, "model.z");
    for (size_t i = 0; i < sensors.count && i < SHOWN_SENSORS; i++) {
        const char column[] = {(char)('0' + i), '\0'};
        const enum plot_color color = (enum plot_color)(PLOT_BLUE + i);
        struct numbers measured = numbers_of_each(trace, "measured", column);
        const struct numbers predicted = numbers_of_each(trace, "predicted", column);
        char label[SKETCH_LABEL_SIZE];
        snprintf(label, sizeof label, "z = %.4g",
                 sensors.at[i] >= 1 && sensors.at[i] <= z.count ? z.at[(size_t)sensors.at[i] - 1] : NAN);
        for (size_t k = 0; difference && k < measured.count; k++)
            measured.at[k] -= predicted.at[k];
        sketch_add(sketch,
                   (struct plot_series){.kind = PLOT_POINTS,
                                        .marker = PLOT_SPECK,
                                        .color = color,
                                        .label = difference ? label : NULL},
                   &t, &measured);
        if (!difference)
            sketch_add(sketch, (struct plot_series){.label = label, .color = color}, &t, &predicted);
    }
    sketch_end(sketch, out);
}

void figure_held_out(FILE *out, const cJSON *described)
{
    draw_trace(out, described, sketch_begin("Measured (dots) and predicted (lines)", "time", "reading"),
               false);
}

void figure_held_out_error(FILE *out, const cJSON *described)
{
    struct sketch *sketch = sketch_begin("Measured less predicted", "time", "difference");
    sketch_rule(sketch, ZERO_LEVEL, 0);
    draw_trace(out, described, sketch, true);
}

void figure_koopman_errors(FILE *out, const cJSON *described)
{
    struct sketch *sketch = sketch_begin("Prediction error of each Koopman pair",
                                         "real part of its eigenvalue", "relative error");
    struct numbers re = {0}, errors[2] = {{0}};
    const cJSON *pair;
    cJSON_ArrayForEach (pair, template_find(described, "model.koopman")) {
        const bool principal = json_bool_or(pair, "principal", false);
        if (re.count == SKETCH_POINTS || (re.count >= SHOWN_PAIRS && !principal))
            continue;
        re.at[re.count] = eigenvalue_re(json_get(pair, "eigenvalue"));
        errors[principal].at[re.count] = json_number_or(pair, "prediction_error", NAN);
        errors[!principal].at[re.count] = NAN;
        errors[0].count = errors[1].count = ++re.count;
    }
    sketch->panel.y.log = true;
    sketch_add(sketch, (struct plot_series){.kind = PLOT_POINTS, .label = "principal", .color = PLOT_BLUE},
               &re, &errors[1]);
    sketch_add(sketch,
               (struct plot_series){
                   .kind = PLOT_POINTS, .label = "not principal", .color = PLOT_GREY, .marker = PLOT_SQUARE},
               &re, &errors[0]);
    sketch_end(sketch, out);
}

/* ---- The eigenfunctionals ---- */

/* An eigenfunctional's scale is free. This one makes its sensitivities' sizes add up to 1, and the slowest
 * one rise with the readings. */
static double scale_of(const cJSON *eigenfunctional)
{
    const struct numbers re = numbers_at(eigenfunctional, "sensitivity"),
                         im = numbers_at(eigenfunctional, "sensitivity_im");
    const struct numbers values = numbers_at(eigenfunctional, "along_profile");
    double sum = 0;
    for (size_t i = 0; i < re.count; i++)
        sum += fmax(0, hypot(re.at[i], i < im.count ? im.at[i] : 0));
    return values.count > 0 && values.at[values.count - 1] < values.at[0] ? -sum : sum;
}

/* A complex pair is drawn as the first one's real and imaginary part. */
static void add_modes(struct sketch *sketch, const cJSON *model, const struct numbers *x,
                      const char *const parts[2])
{
    static const char *const labels[SHOWN_MODES][3] = {
        {"φ₁", "Re φ₁", NULL}, {"φ₂", "Re φ₂", "Im φ₁"}, {"φ₃", "Re φ₃", "Im φ₂"}, {"φ₄", "Re φ₄", "Im φ₃"}};
    const cJSON *list = json_get(model, "eigenfunctionals");
    bool second = false;
    for (int i = 0; i < SHOWN_MODES && i < (int)json_length(list); i++) {
        const cJSON *mode = cJSON_GetArrayItem(list, i - second);
        const bool complex_pair = json_get(mode, "sensitivity_im") != NULL;
        const double scale = scale_of(mode);
        struct numbers y = numbers_at(mode, parts[second]);
        for (size_t k = 0; k < y.count; k++)
            y.at[k] /= scale;
        sketch_add(sketch,
                   (struct plot_series){.label = labels[i][complex_pair + second],
                                        .color = (enum plot_color)(PLOT_BLUE + i)},
                   x, &y);
        second = complex_pair && !second;
    }
}

void figure_sensitivity(FILE *out, const cJSON *described)
{
    struct sketch *sketch = sketch_begin("Weight of each sensor, at the equilibrium", "position z", "weight");
    const struct numbers z = numbers_at(described, "model.z");
    sketch_rule(sketch, ZERO_LEVEL, 0);
    add_modes(sketch, json_get(described, "model"), &z,
              (const char *const[]){"sensitivity", "sensitivity_im"});
    sketch_end(sketch, out);
}

void figure_nonlinearity(FILE *out, const cJSON *described)
{
    const cJSON *model = json_get(described, "model"), *first = template_find(model, "eigenfunctionals.0");
    struct sketch *sketch =
        sketch_begin("Value along the slowest mode's profile", "deviation from the equilibrium", "value");
    const struct numbers amplitudes = numbers_at(model, "profile_amplitudes"),
                         values = numbers_at(first, "along_profile");
    const size_t after = (values.count + 1) / 2,
                 before = values.count < 2 ? 0 : values.count / 2 - 1; /* around 0 */
    const double slope = (values.at[after] - values.at[before]) /
                         (amplitudes.at[after] - amplitudes.at[before]) / scale_of(first);
    struct numbers tangent = amplitudes;
    for (size_t i = 0; i < tangent.count; i++)
        tangent.at[i] *= slope;
    add_modes(sketch, model, &amplitudes, (const char *const[]){"along_profile", "along_profile_im"});
    sketch_add(sketch, (struct plot_series){.label = "φ₁ if linear", .color = PLOT_GREY, .dashed = true},
               &amplitudes, &tangent);
    sketch_end(sketch, out);
}

/* ---- The margins ---- */

static struct sketch *begin_bode(const cJSON *margins, const char *title, const char *y_label,
                                 double critical)
{
    struct sketch *sketch = sketch_begin(title, "frequency, in radians per unit of time", y_label);
    struct plot_series crossover = MARK;
    crossover.label = "crossover";
    sketch->panel.x.log = true;
    sketch_rule(sketch, (struct plot_series){.kind = PLOT_LEVELS, .color = PLOT_RED}, critical);
    sketch_rule(sketch, crossover, template_number(margins, "crossover"));
    return sketch;
}

void figure_loop_gain(FILE *out, const cJSON *described)
{
    const cJSON *margins = template_find(described, "design.margins");
    const struct numbers omega = numbers_at(margins, "loop.omega"), im = numbers_at(margins, "loop.im");
    struct numbers gain = numbers_at(margins, "loop.re");
    for (size_t i = 0; i < gain.count; i++)
        gain.at[i] = hypot(gain.at[i], im.at[i]);
    struct sketch *sketch = begin_bode(margins, "Loop gain", "gain", 1);
    sketch->panel.y.log = true;
    sketch_add(sketch, (struct plot_series){.color = PLOT_BLUE}, &omega, &gain);
    sketch_end(sketch, out);
}

/* Unwrapped, and shifted by whole turns so that it lies within a turn below 0 at the crossover. */
static struct numbers loop_phase(const cJSON *margins, const struct numbers *omega)
{
    const struct numbers im = numbers_at(margins, "loop.im");
    const double crossover = template_number(margins, "crossover");
    struct numbers phase = numbers_at(margins, "loop.re");
    double before = 0, turns = 0;
    for (size_t i = 0; i < phase.count; i++) {
        phase.at[i] = before + remainder(atan2(im.at[i], phase.at[i]) * 180 / M_PI - before, 360);
        before = isfinite(phase.at[i]) ? phase.at[i] : before;
        if (i == 0 || omega->at[i] <= crossover)
            turns = ceil((before - 45) / 360);
    }
    for (size_t i = 0; i < phase.count; i++)
        phase.at[i] -= 360 * turns;
    return phase;
}

void figure_loop_phase(FILE *out, const cJSON *described)
{
    const cJSON *margins = template_find(described, "design.margins");
    const struct numbers omega = numbers_at(margins, "loop.omega"), phase = loop_phase(margins, &omega);
    struct sketch *sketch = begin_bode(margins, "Loop phase", "degrees", -180);
    sketch_add(sketch, (struct plot_series){.color = PLOT_BLUE}, &omega, &phase);
    sketch_end(sketch, out);
}

/* ---- The closed-loop response ---- */

void figure_response(FILE *out, const cJSON *described)
{
    const cJSON *response = template_find(described, "design.response");
    const struct numbers t = numbers_at(response, "t"), deviation = numbers_at(response, "deviation"),
                         linear = numbers_at(response, "linear");
    struct sketch *sketch = sketch_begin("The reading that starts furthest out", "time", "deviation");
    double low = 0, high = 0, size = 0;
    for (size_t i = 0; i < deviation.count; i++) {
        low = fmin(low, fmin(deviation.at[i], linear.at[i]));
        high = fmax(high, fmax(deviation.at[i], linear.at[i]));
        size = fmax(size, fabs(deviation.at[i]));
    }
    /* A run that blows up leaves the picture, instead of flattening the other. */
    sketch->panel.y.min = fmax(low, -1.5 * size) - 0.06 * size;
    sketch->panel.y.max = fmin(high, 1.5 * size) + 0.06 * size;
    sketch_rule(sketch, ZERO_LEVEL, 0);
    sketch_add(sketch, (struct plot_series){.label = "this law", .color = PLOT_BLUE}, &t, &deviation);
    sketch_add(sketch, (struct plot_series){.label = "the linear law", .color = PLOT_ORANGE, .dashed = true},
               &t, &linear);
    sketch_end(sketch, out);
}

void figure_response_input(FILE *out, const cJSON *described)
{
    const cJSON *design = json_get(described, "design");
    const struct numbers t = numbers_at(design, "response.t"), u = numbers_at(design, "response.u");
    const struct numbers limits = {
        2, {template_number(design, "validation.u_min"), template_number(design, "validation.u_max")}};
    struct sketch *sketch = sketch_begin("The input", "time", "u");
    sketch_add(sketch, (struct plot_series){.label = "this law", .color = PLOT_BLUE}, &t, &u);
    sketch_add(
        sketch,
        (struct plot_series){.kind = PLOT_LEVELS, .label = "limits", .color = PLOT_RED, .dashed = true},
        &limits, &limits);
    sketch_rule(sketch, (struct plot_series){.kind = PLOT_LEVELS, .label = "at rest", .color = PLOT_GREY},
                template_number(described, "model.u_equilibrium"));
    sketch_end(sketch, out);
}
