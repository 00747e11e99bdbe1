/* Each rule reads one piece of a version's evidence, and says what it means for someone who runs the rig.
 * docs/koopctl.md lists the thresholds. */
#include "client/koopctl/verdict.h"

#include "client/koopctl/phrase.h"
#include "client/koopctl/text.h"
#include "proto/json.h"

#include <math.h>

struct evidence {
    const cJSON *model, *design, *margins, *validation;
};

/* A figure where less is better calls for care from the first value, and for distrust from the second. */
static enum trust grade(double figure, double care, double poor)
{
    return figure >= poor ? TRUST_POOR : figure >= care ? TRUST_WITH_CARE : TRUST_GOOD;
}

static enum trust worse(enum trust a, enum trust b)
{
    return a > b ? a : b;
}

__attribute__((format(printf, 3, 4))) static void note(struct verdict *verdict, enum trust trust,
                                                       const char *format, ...)
{
    if (verdict->count == MAX_FINDINGS)
        return;
    struct finding *finding = &verdict->findings[verdict->count++];
    finding->trust = trust;
    verdict->trust = worse(verdict->trust, trust);
    va_list values;
    va_start(values, format);
    vsnprintf(finding->text, sizeof finding->text, format, values);
    va_end(values);
}

static double item_at(const cJSON *object, const char *key, int index)
{
    return cJSON_GetNumberValue(cJSON_GetArrayItem(json_get(object, key), index));
}

static double slowest_size(const cJSON *report)
{
    const cJSON *slowest = cJSON_GetArrayItem(json_get(report, "eigenvalues"), 0);
    return hypot(eigenvalue_re(slowest), eigenvalue_im(slowest));
}

static void judge_prediction(const struct evidence *evidence, struct verdict *verdict)
{
    double error = number_at(evidence->model, "held_out_error");
    if (isnan(error))
        error = item_at(evidence->model, "prediction_error", 0);
    enum trust trust = grade(error, 0.2, 0.5);
    if (isnan(error))
        note(verdict, TRUST_WITH_CARE, "The model has not been tested on data that it was not fitted to.");
    else
        note(verdict, trust, "On data that it was not fitted to, the model misses %s of the motion.%s",
             phrase_percent(error).text,
             trust == TRUST_GOOD ? "" : " Record for longer, or with a larger probe.");
}

/* An eigenvalue near 0 cannot be known to a share of itself, and need not be if the law moves it far. */
static void judge_uncertainty(const struct evidence *evidence, struct verdict *verdict)
{
    double spread = item_at(evidence->model, "uncertainty", 0);
    if (isnan(spread))
        return;
    enum trust trust =
        grade(spread / fmax(slowest_size(evidence->model), slowest_size(evidence->design)), 0.15, 0.5);
    note(verdict, trust, "The slowest eigenvalue is known to ±%s, which is %s of it.%s",
         phrase_figure(spread).text, phrase_percent(spread / slowest_size(evidence->model)).text,
         trust == TRUST_GOOD ? "" : " Runs that last several of its time constants would pin it down.");
}

static void judge_scope(const struct evidence *evidence, struct verdict *verdict)
{
    const cJSON *model = evidence->model, *dead = json_get(model, "dead_sensors");
    if (!json_bool_or(model, "has_input", true))
        note(verdict, TRUST_WITH_CARE,
             "The data had no input, so the model describes the rig but cannot control it.");
    if (json_length(dead) > 0)
        note(verdict, TRUST_WITH_CARE, "The model ignores sensor%s %.200s, which showed nothing usable.",
             text_plural((double)json_length(dead)), phrase_value(dead).text);
    if (!json_bool_or(model, "predicts", true))
        note(verdict, TRUST_WITH_CARE,
             "The method edmd holds only near its data, needs every sensor, and offers no setpoints. "
             "The method generator usually reaches much further.");
}

static void judge_variants(const struct evidence *evidence, struct verdict *verdict)
{
    double all = number_at(evidence->validation, "variants"),
           stable = number_at(evidence->validation, "stable_variants");
    if (all > 0 && stable >= all)
        note(verdict, TRUST_GOOD,
             "The loop is also stable on all %.0f other models that fit the data as well.", all);
    else if (all > 0)
        note(verdict, stable < 0.75 * all ? TRUST_POOR : TRUST_WITH_CARE,
             "The loop is unstable on %.0f of %.0f other models that fit the data as well. Record "
             "more, or assign eigenvalues nearer the rig's own.",
             all - stable, all);
    double share = number_at(evidence->validation, "data_share");
    if (share < 0.9)
        note(verdict, TRUST_WITH_CARE, "It settles from only %s of the states that the data visited.",
             phrase_percent(share).text);
}

static void judge_gain(const struct evidence *evidence, struct verdict *verdict)
{
    if (!cJSON_IsArray(json_get(evidence->margins, "gain")))
        return;
    double low = item_at(evidence->margins, "gain", 0), high = item_at(evidence->margins, "gain", 1);
    struct phrase range = {""};
    if (low > 0 && isfinite(high))
        phrase_add(&range, "between %s and %s times", phrase_figure(low).text, phrase_figure(high).text);
    else if (low > 0 || isfinite(high))
        phrase_add(&range, "%s %s times", low > 0 ? "at least" : "at most",
                   phrase_figure(low > 0 ? low : high).text);
    else
        phrase_add(&range, "any multiple of");
    note(verdict, grade(fmax(low, 1 / high), 1 / 1.4, 1 / 1.1),
         "It stays stable while the input's effect is %s what the model says.", range.text);
}

static void judge_delay(const struct evidence *evidence, struct verdict *verdict)
{
    double delay = number_at(evidence->margins, "delay"), phase = number_at(evidence->margins, "phase");
    double ticks = delay / number_at(evidence->validation, "step");
    if (!isfinite(delay) || !isfinite(phase))
        return;
    enum trust trust = worse(grade(-phase, -30, -10), ticks < 1 ? TRUST_WITH_CARE : TRUST_GOOD);
    note(verdict, trust, "It stands a further dead time of %s (%s); the phase margin is %.0f degrees.%s",
         phrase_figure(delay).text, phrase_count(floor(ticks), "tick").text, phase,
         trust == TRUST_GOOD ? "" : " Eigenvalues nearer the rig's own would leave more room.");
}

static void judge_law(const struct evidence *evidence, struct verdict *verdict)
{
    if (!evidence->design)
        return;
    double residual = number_at(evidence->design, "residual");
    if (residual >= 0.2)
        note(verdict, TRUST_WITH_CARE,
             "Far from the equilibrium, %s of the loop's motion is not that of the assigned eigenvalues.",
             phrase_percent(residual).text);
    if (isnan(number_at(evidence->validation, "u_min")) || isnan(number_at(evidence->validation, "u_max")))
        note(verdict, TRUST_WITH_CARE,
             "It was validated without limits on the input. Configure u_min and u_max, and assign again.");
}

static void add_reach(struct phrase *range, const cJSON *validation)
{
    double above = json_number_or(validation, "robust_above", number_at(validation, "above"));
    double below = json_number_or(validation, "robust_below", number_at(validation, "below"));
    if (fmin(above, below) >= number_at(validation, "tried"))
        phrase_add(range, "every start tried, up to %s on either side.", phrase_figure(above).text);
    else
        phrase_add(range, "up to %s above and %s below the equilibrium.", phrase_figure(above).text,
                   phrase_figure(below).text);
}

static void tell_range(const struct evidence *evidence, struct verdict *verdict)
{
    struct phrase range = {""};
    phrase_add(&range, "The data reaches %s from the equilibrium",
               phrase_figure(number_at(evidence->model, "amplitude")).text);
    if (json_bool_or(evidence->model, "has_input", false))
        phrase_add(&range, ", with inputs from %s to %s",
                   phrase_figure(item_at(evidence->model, "input_range", 0)).text,
                   phrase_figure(item_at(evidence->model, "input_range", 1)).text);
    phrase_add(&range, "; further out, the model extrapolates.");
    if (evidence->validation) {
        phrase_add(&range,
                   " The law is designed for deviations up to %s. On the model, the loop settles from ",
                   phrase_figure(number_at(evidence->design, "amplitude")).text);
        add_reach(&range, evidence->validation);
    }
    snprintf(verdict->range, sizeof verdict->range, "%.*s", (int)sizeof verdict->range - 1, range.text);
}

static const cJSON *object_at(const cJSON *object, const char *key)
{
    return cJSON_IsObject(json_get(object, key)) ? json_get(object, key) : NULL;
}

void verdict_judge(const cJSON *described, struct verdict *verdict)
{
    static void (*const rules[])(const struct evidence *, struct verdict *) = {
        judge_prediction, judge_uncertainty, judge_variants, judge_gain, judge_delay, judge_law, judge_scope};
    enum { RULES_ON_DATA = 3 }; /* the first ones */
    static const char *const headlines[][2] = {
        [TRUST_GOOD] = {"You can trust this model within its range.",
                        "You can trust this version within its range."},
        [TRUST_WITH_CARE] = {"Use this model with care.",
                             "Use this version with care, and watch its first runs."},
        [TRUST_POOR] = {"Do not rely on this model.", "Do not leave a rig to this version."},
    };
    struct evidence evidence = {.model = object_at(described, "model"),
                                .design = object_at(described, "design")};
    evidence.margins = object_at(evidence.design, "margins");
    evidence.validation = object_at(evidence.design, "validation");

    *verdict = (struct verdict){.trust = TRUST_GOOD};
    for (size_t i = 0; i < sizeof rules / sizeof rules[0]; i++) {
        rules[i](&evidence, verdict);
        verdict->wants_data |= i < RULES_ON_DATA && verdict->trust != TRUST_GOOD;
    }
    tell_range(&evidence, verdict);
    snprintf(verdict->headline, sizeof verdict->headline, "%s",
             headlines[verdict->trust][evidence.design != NULL]);
}

cJSON *verdict_json(const cJSON *described)
{
    static const char *const words[] = {
        [TRUST_GOOD] = "good", [TRUST_WITH_CARE] = "care", [TRUST_POOR] = "poor"};
    struct verdict verdict;
    verdict_judge(described, &verdict);
    cJSON *json = cJSON_CreateObject();
    json_set_string(json, "trust", words[verdict.trust]);
    json_set_string(json, "headline", verdict.headline);
    json_set_string(json, "range", verdict.range);
    cJSON *findings = cJSON_AddArrayToObject(json, "findings");
    for (size_t i = 0; i < verdict.count; i++) {
        cJSON *finding = cJSON_CreateObject();
        json_set_string(finding, "trust", words[verdict.findings[i].trust]);
        json_set_string(finding, "text", verdict.findings[i].text);
        json_append(findings, finding);
    }
    return json;
}
