/* Each rule reads one piece of a version's evidence, and says what it means for someone who runs the rig.
 * docs/design.md lists the thresholds. */
#include "server/design/verdict.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

struct figure {
    char text[24];
};

static struct figure rounded(double value, int digits)
{
    struct figure figure;
    const bool whole = fabs(value) >= pow(10, digits) - 0.5 && fabs(value) < 1e7;
    snprintf(figure.text, sizeof figure.text, whole ? "%.*f" : "%.*g", whole ? 0 : digits, value + 0.0);
    return figure;
}

#define FIGURE(value) rounded(value, 3).text
#define PERCENT(share) rounded(100 * (share), 2).text

__attribute__((format(printf, 2, 3))) static void append(char text[MESSAGE_SIZE], const char *format, ...)
{
    const size_t length = strlen(text);
    va_list values;
    va_start(values, format);
    vsnprintf(text + length, MESSAGE_SIZE - length, format, values);
    va_end(values);
}

/* Returns the new finding's text, which is empty. No version has more findings than there is room for. */
static char *note(struct verdict *verdict, enum trust trust)
{
    struct finding *finding = &verdict->findings[verdict->count++];
    finding->trust = trust;
    verdict->trust = trust > verdict->trust ? trust : verdict->trust;
    return finding->text;
}

/* A figure where less is better calls for care from the first value, and for distrust from the second. */
static enum trust grade(double figure, double care, double poor)
{
    return figure >= poor ? TRUST_POOR : figure >= care ? TRUST_WITH_CARE : TRUST_GOOD;
}

static const char *unless_good(enum trust trust, const char *advice)
{
    return trust == TRUST_GOOD ? "" : advice;
}

/* No model predicts the sensors' noise, so that alone does not make one poor if its eigenvalue is known. */
static bool misses_only_noise(const struct model *model)
{
    double variance = 0, live = 0;
    for (size_t s = 0; s < model->sensors && model->noise.sensor; s++) {
        variance += isfinite(model->noise.sensor[s]) ? pow(model->noise.sensor[s], 2) : 0;
        live += isfinite(model->noise.sensor[s]);
    }
    return model->evidence.held_out_rms < 1.1 * sqrt(variance / live) &&
           model->eigenpairs[0].uncertainty < 0.15 * cabs(model->eigenpairs[0].value);
}

static bool holds_on_all(const struct design *design)
{
    return design && design->validation.variants && design->validation.rivals &&
           design->validation.stable_variants == design->validation.variants &&
           design->validation.stable_rivals == design->validation.rivals;
}

/* What the model of an unstable rig misses may be a further mode that grows. */
static double doubtful_error(const struct model *model)
{
    return creal(model->eigenpairs[0].value) > 0 ? 0.15 : 0.2;
}

static void judge_prediction(const struct model *model, const struct design *design, struct verdict *verdict)
{
    const double held_out = model->evidence.held_out_error;
    const double error = isnan(held_out) ? model->eigenpairs[0].prediction_error : held_out;
    const enum trust trust = grade(error, doubtful_error(model),
                                   misses_only_noise(model) || holds_on_all(design) ? INFINITY : 0.5);
    if (isnan(error))
        append(note(verdict, TRUST_WITH_CARE),
               "The model has not been tested on data that it was not fitted to.");
    else
        append(note(verdict, trust),
               "On data that it was not fitted to, the model misses %s%% of the motion.%s", PERCENT(error),
               unless_good(trust, " Record for longer, or with a larger probe."));
}

/* Held-out data cannot show what the whole experiment hides. Only the part of the input that does not follow
 * from the readings tells the rig from its loop, so the model's error has to be small beside that part. */
static void judge_experiment(const struct model *model, struct verdict *verdict)
{
    const struct model_evidence *evidence = &model->evidence;
    const double probe = 1 - evidence->feedback_share;
    if (evidence->held_out_error > 0.5 * probe && evidence->held_out_error < doubtful_error(model))
        append(
            note(verdict, TRUST_WITH_CARE),
            "All but %s%% of the input follows from the readings, as under feedback. That can hide a mode "
            "which the loop held down. Record with a probe of random steps that is several times as large.",
            PERCENT(probe));
    else if (evidence->transients > 0 && evidence->transients < (model->hidden ? 5 : 3))
        append(note(verdict, TRUST_WITH_CARE), "The data has so few transients that a wrong model could fit "
                                               "them too. Record with a probe of random steps.");
}

/* An eigenvalue near 0 cannot be known to a share of itself, and need not be if the law moves it far. The
 * predictive law may leave a slow mode where it is, but keeps it out of the controlled readings. A law that
 * holds on all the models that make up the doubt has met it. */
static void judge_uncertainty(const struct model *model, const struct design *design, struct verdict *verdict)
{
    const double spread = model->eigenpairs[0].uncertainty, size = cabs(model->eigenpairs[0].value);
    if (isnan(spread))
        return;
    double pace = design ? cabs(design->eigenvalues[0]) : 0;
    if (design && design->law.kind == LAW_PREDICTIVE)
        pace = fmax(pace, 0.2 * design->margins.crossover);
    const enum trust trust = grade(spread / fmax(size, pace), 0.15, holds_on_all(design) ? INFINITY : 0.5);
    append(note(verdict, trust), "The slowest eigenvalue is known to ±%s, which is %s%% of it.%s",
           FIGURE(spread), PERCENT(spread / size),
           unless_good(trust, " Runs that last several of its time constants would pin it down."));
}

/* The growth rate of a mode that one model has clearly unstable, while the other has it clearly stable or
 * lacks it; 0 if there is none. A rate is clear if it amounts to a factor of e over the whole of the data. */
static double disputed_rate(const struct model *one, const struct model *other, double clear)
{
    for (size_t i = 0; i < one->order && creal(one->eigenpairs[i].value) > clear; i++)
        if (i >= other->order || creal(other->eigenpairs[i].value) < -clear)
            return creal(one->eigenpairs[i].value);
    return 0;
}

/* The same for the model's own uncertainty, which is taken twice: up to its slowest stable mode. A rival that
 * is surer of a mode's sign than the model raises no doubt of it. */
static double open_rate(const struct model *model, double clear)
{
    for (size_t i = 0; i < model->order && (i == 0 || creal(model->eigenpairs[i - 1].value) > 0); i++) {
        const double rate = creal(model->eigenpairs[i].value);
        const double doubt =
            2 *
            sqrt(fmax(0, pow(model->eigenpairs[i].uncertainty, 2) - model_rival_variance(model, i, true)));
        if (doubt - fabs(rate) > clear)
            return rate + doubt;
    }
    return 0;
}

static void judge_structure(const struct model *model, struct verdict *verdict)
{
    const double clear = 1 / (model->step * (double)model->evidence.samples);
    double rate = 0;
    for (const struct model *rival = model->rivals; rival < model->rivals + model->rival_count; rival++)
        rate = fmax(rate, fmax(disputed_rate(model, rival, clear), disputed_rate(rival, model, clear)));
    if (model->evidence.simplified)
        append(
            note(verdict, TRUST_WITH_CARE),
            "No law could be trusted on the model that predicts best, so this is a simpler one. Record more, "
            "with a probe of random steps.");
    rate = rate > 0 ? rate : open_rate(model, clear);
    if (rate > 0)
        append(
            note(verdict, TRUST_WITH_CARE),
            "Models that fit the data about as well disagree on whether a mode grows at the rate %s. To "
            "decide, start near the equilibrium and record for %s at a time with the input held, or under a "
            "probe whose steps last %s.",
            FIGURE(rate), FIGURE(3 / rate), FIGURE(1 / rate));
}

static void judge_variants(const struct design *design, struct verdict *verdict)
{
    const struct validation *found = &design->validation;
    const size_t failed = found->variants - found->stable_variants;
    if (failed)
        append(note(verdict, 4 * failed > found->variants ? TRUST_POOR : TRUST_WITH_CARE),
               "The loop is unstable on %zu of %zu other models that fit the data as well. Record more, or "
               "with a "
               "larger probe.",
               failed, found->variants);
    else if (found->variants)
        append(note(verdict, TRUST_GOOD),
               "The loop is also stable on all %zu other models that fit the data as well.", found->variants);
}

static void judge_reach(const struct validation *found, struct verdict *verdict)
{
    if (found->data_share < 0.9)
        append(note(verdict, TRUST_WITH_CARE),
               "It settles from only %s%% of the states that the data visited.", PERCENT(found->data_share));
}

/* The loop depends on the model most near its crossover, so that is where rivals have to be told apart. */
static void judge_rivals(const struct design *design, struct verdict *verdict)
{
    const struct validation *found = &design->validation;
    const size_t failed = found->rivals - found->stable_rivals;
    const bool often =
        (failed > 1 && failed >= found->stable_rivals) || found->stable_variants < found->variants;
    if (failed)
        append(note(verdict, often ? TRUST_POOR : TRUST_WITH_CARE),
               "The loop fails on %zu of %zu models of another structure that fit the data about as well. To "
               "decide "
               "between them, record with a larger probe whose steps last about %s.",
               failed, found->rivals,
               FIGURE(1 / fmax(design->margins.crossover, cabs(design->eigenvalues[0]))));
    else if (found->rivals)
        append(note(verdict, TRUST_GOOD), "It also settles on %zu model%s of another structure.",
               found->rivals, found->rivals > 1 ? "s" : "");
}

/* For the findings on the model. Each doubt alone calls for care, but many mean that the data has not shown
 * the rig. */
static void judge_doubts_together(struct verdict *verdict)
{
    enum { MANY = 5 };
    size_t doubts = 0;
    for (size_t i = 0; i < verdict->count; i++)
        doubts += verdict->findings[i].trust != TRUST_GOOD;
    if (doubts >= MANY && verdict->trust != TRUST_POOR)
        append(note(verdict, TRUST_POOR),
               "There are %zu separate doubts about the model. Record more, with a larger probe of random "
               "steps.",
               doubts);
}

static void judge_tracking(const struct performance *performance, struct verdict *verdict)
{
    if (isinf(performance->settling_time) || isinf(performance->recovery_time))
        append(note(verdict, TRUST_WITH_CARE), "On the model it does not settle %s.",
               isinf(performance->settling_time) ? "at a setpoint" : "under a load");
}

static void judge_gain(const struct margins *margins, struct verdict *verdict)
{
    const double low = margins->gain_low, high = margins->gain_high;
    if (isnan(low + high))
        return;
    char *text = note(verdict, grade(fmax(low, 1 / high), 1 / 1.4, 1 / 1.1));
    append(text, "It stays stable while the input's effect is ");
    if (low > 0 && isfinite(high))
        append(text, "between %s and %s times", FIGURE(low), FIGURE(high));
    else if (low > 0 || isfinite(high))
        append(text, "at %s %s times", low > 0 ? "least" : "most", FIGURE(low > 0 ? low : high));
    else
        append(text, "any multiple of");
    append(text, " what the model says.");
}

static void judge_delay(const struct design *design, struct verdict *verdict)
{
    const double delay = design->margins.delay, phase = design->margins.phase;
    const double ticks = floor(delay / design->validation.step);
    if (!isfinite(delay) || !isfinite(phase))
        return;
    const enum trust trust = grade(-phase, ticks < 1 ? -INFINITY : -30, -10);
    append(note(verdict, trust),
           "It stands a further dead time of %s (%.0f tick%s); the phase margin is %.0f degrees.",
           FIGURE(delay), ticks, ticks == 1 ? "" : "s", phase);
}

static void judge_law(const struct model *model, const struct design *design, struct verdict *verdict)
{
    if (design->residual >= 0.2)
        append(note(verdict, TRUST_WITH_CARE),
               "Far from the equilibrium, %s%% of the loop's motion is not that of the assigned eigenvalues.",
               PERCENT(design->residual));
    if (!vector_finite(design->validation.u_min, model->inputs) ||
        !vector_finite(design->validation.u_max, model->inputs))
        append(note(verdict, TRUST_WITH_CARE),
               "It was validated without limits on the input. Configure u_min and u_max, and assign again.");
}

static void judge_scope(const struct model *model, struct verdict *verdict)
{
    if (!model->has_input)
        append(note(verdict, TRUST_WITH_CARE),
               "The data had no input, so the model describes the rig but cannot control it.");
    char dead[MESSAGE_SIZE] = "";
    for (size_t s = 0; s < model->sensors && model->noise.sensor; s++)
        if (isinf(model->noise.sensor[s]))
            append(dead, "%s%zu", *dead ? ", " : "", s + 1);
    if (*dead)
        append(note(verdict, TRUST_WITH_CARE),
               "The model ignores sensor%s %.200s, which showed nothing usable.",
               strchr(dead, ',') ? "s" : "", dead);
    if (!model_has_output_map(model))
        append(note(verdict, TRUST_WITH_CARE),
               "The method edmd holds only near its data, needs every sensor, and offers no setpoints. "
               "The method generator usually reaches much further.");
}

static void tell_range(const struct model *model, const struct design *design, char *text)
{
    append(text, "The data reaches %s above and %s below the equilibrium",
           FIGURE(fmax(model->reading_high, 0)), FIGURE(fmax(-model->reading_low, 0)));
    if (model->has_input && model->inputs == 1)
        append(text, ", with inputs from %s to %s", FIGURE(model->evidence.input_low[0]),
               FIGURE(model->evidence.input_high[0]));
    append(text, "; further out, the model extrapolates.");
    if (!design)
        return;
    const struct validation *found = &design->validation;
    append(text, " The law is designed for deviations up to %s. On the model, the loop settles from ",
           FIGURE(design->amplitude));
    if (fmin(found->robust_above, found->robust_below) >= found->tried)
        append(text, "every start tried, up to %s on either side.", FIGURE(found->tried));
    else
        append(text, "up to %s above and %s below the equilibrium.", FIGURE(found->robust_above),
               FIGURE(found->robust_below));
}

void verdict_judge(const struct model *model, const struct design *design, struct verdict *verdict)
{
    static const char *const headlines[][2] = {
        [TRUST_GOOD] = {"You can trust this model within its range.",
                        "You can trust this version within its range."},
        [TRUST_WITH_CARE] = {"Use this model with care.",
                             "Use this version with care, and watch its first runs."},
        [TRUST_POOR] = {"Do not rely on this model.", "Do not leave a rig to this version."},
    };
    *verdict = (struct verdict){.trust = TRUST_GOOD};
    judge_prediction(model, design, verdict);
    judge_experiment(model, verdict);
    judge_uncertainty(model, design, verdict);
    judge_structure(model, verdict);
    if (design) {
        judge_variants(design, verdict);
        judge_rivals(design, verdict);
    }
    judge_doubts_together(verdict);
    verdict->wants_data = verdict->trust != TRUST_GOOD;
    if (design) {
        judge_reach(&design->validation, verdict);
        judge_gain(&design->margins, verdict);
        judge_delay(design, verdict);
        judge_tracking(&design->performance, verdict);
        judge_law(model, design, verdict);
    }
    judge_scope(model, verdict);
    tell_range(model, design, verdict->range);
    verdict->headline = headlines[verdict->trust][design != NULL];
}

enum trust verdict_on_loop(const struct design *design)
{
    struct verdict verdict = {.trust = TRUST_GOOD};
    judge_variants(design, &verdict);
    judge_rivals(design, &verdict);
    judge_reach(&design->validation, &verdict);
    judge_gain(&design->margins, &verdict);
    judge_delay(design, &verdict);
    judge_tracking(&design->performance, &verdict);
    return verdict.trust;
}
