#include "server/service/job/synthesis.h"

#include "server/design/verdict.h"
#include "server/identify/edmd/edmd.h"
#include "server/identify/generator/generator.h"
#include "server/service/job/synthesis_fields.h"
#include "server/service/state/program.h"
#include "server/service/state/version.h"

/* A part of the job's progress, which the part itself counts from 0 to 1. */
struct span {
    struct progress whole;
    double from, to;
};

static void report_span(void *listener, const char *stage, double share)
{
    const struct span *span = listener;
    progress_report(span->whole, stage, span->from + share * (span->to - span->from));
}

static const double *one_each(struct arena *arena, const struct per_sensor *given, size_t sensors)
{
    double *values = given->count ? NEW(arena, double, sensors) : NULL;
    for (size_t i = 0; values && i < sensors; i++)
        values[i] = per_sensor_value(given, i);
    return values;
}

static struct edmd_options read_edmd_options(struct arena *arena, const cJSON *request, size_t sensors)
{
    const cJSON *dictionary = json_get(request, "dictionary"), *item;
    const cJSON *tests = json_get(dictionary, "tests"), *rows = json_get(dictionary, "values");
    struct edmd_options options = {
        .family = parameter_choice(dictionary, "family", FAMILY_WORDS, TESTS_COSINE),
        .tests = (size_t)json_number_or(dictionary, "tests", 0),
        .inner_powers = (size_t)json_number_or(dictionary, "inner_powers", 0),
        .outer_powers = (size_t)json_number_or(dictionary, "outer_powers", 0),
        .cutoff = json_number_or(request, "cutoff", 0),
        .bilinearization =
            parameter_choice(request, "bilinearization", BILINEARIZATION_WORDS, BILINEARIZE_ON_DATA)};
    unsigned *numbers = NEW(arena, unsigned, MAX_TESTS);
    cJSON_ArrayForEach (item, tests) {
        numbers[options.tests++] = (unsigned)item->valuedouble;
        options.test_numbers = numbers;
    }
    double *values = NEW(arena, double, json_length(rows) * sensors);
    cJSON_ArrayForEach (item, rows) {
        json_as_numbers(item, sensors, values + sensors * options.tests++);
        options.test_values = values;
    }
    return options;
}

static bool wants_law(const struct synthesis *synthesis, const struct design_request *design)
{
    return design->count || design->law == LAW_PREDICTIVE ||
           parameter_given(synthesis->request, "eigenvalues");
}

/* `candidates` gets the fit that has other models to offer, if the method has any. */
static bool fit(struct arena *arena, const struct synthesis *synthesis, const struct design_request *design,
                struct progress progress, struct model *model, struct fit **candidates,
                struct warnings *warnings, struct fault *fault)
{
    const size_t sensors = synthesis->data->sensors;
    /* The data may have been replaced while the job was queued. */
    if (!synthesis_check(synthesis->request, synthesis->settings, sensors, fault))
        return false;
    struct per_sensor *near = NEW(arena, struct per_sensor, 1);
    near->count = parameter_each(json_get(synthesis->request, "near"), near->values);
    struct fit_request request = {
        .equilibrium = one_each(arena, &synthesis->settings->equilibrium, sensors),
        .near = one_each(arena, near, sensors),
        .input_end = parameter_choice(synthesis->request, "input_end", END_WORDS, INPUT_END_FAR),
        .for_law = wants_law(synthesis, design),
        .for_rest = wants_law(synthesis, design) && design->law != LAW_PREDICTIVE,
        .modes = design->count,
        .order = (size_t)json_number_or(synthesis->request, "order", 0),
        .degree = (size_t)json_number_or(synthesis->request, "model_degree", 0),
        .progress = progress};
    for (size_t j = 0; j < MAX_INPUTS; j++)
        request.u_equilibrium[j] = per_input_value(&synthesis->settings->u_equilibrium, j);
    if (parameter_choice(synthesis->request, "method", METHOD_WORDS, METHOD_GENERATOR) == METHOD_GENERATOR)
        return (*candidates = generator_open(arena, synthesis->data, &request, model, warnings, fault)) !=
               NULL;
    const struct edmd_options options = read_edmd_options(arena, synthesis->request, sensors);
    return edmd_fit(arena, synthesis->data, &request, &options, model, warnings, fault);
}

struct design_request synthesis_conditions(const struct loop_settings *settings, double step)
{
    struct design_request request = design_defaults();
    for (size_t j = 0; j < MAX_INPUTS; j++) {
        request.u_min[j] = per_input_value(&settings->u_min, j);
        request.u_max[j] = per_input_value(&settings->u_max, j);
        request.slew[j] = per_input_value(&settings->slew, j);
    }
    request.delay = settings->delay;
    request.step = step;
    return request;
}

/* "auto" leaves none. */
static void read_eigenvalues(struct arena *arena, const cJSON *list, struct design_request *request)
{
    double complex *values = NEW(arena, double complex, MAX_ORDER);
    request->eigenvalues = values;
    request->count = 0;
    for (const cJSON *item = list->child; item; item = item->next) {
        double parts[2] = {0};
        parameter_each(item, parts);
        values[request->count++] = parts[0] + I * parts[1];
    }
}

static void read_alpha(struct arena *arena, const cJSON *list, struct design_request *request)
{
    struct alpha_term *terms = NEW(arena, struct alpha_term, MAX_ALPHA_TERMS);
    request->alpha = terms;
    for (const cJSON *item = list->child; item; item = item->next) {
        struct alpha_term *term = &terms[request->alpha_count++];
        double powers[MAX_ORDER] = {0};
        parameter_each(json_get(item, "powers"), powers);
        for (size_t i = 0; i < MAX_ORDER; i++)
            term->powers[i] = (uint8_t)powers[i];
        term->coefficient = json_number_or(item, "coefficient", 0);
        term->input = (size_t)json_number_or(item, "input", 1) - 1;
    }
}

static struct design_request read_design_request(struct arena *arena, const struct synthesis *synthesis)
{
    const cJSON *json = synthesis->request;
    struct design_request request =
        synthesis_conditions(synthesis->settings, json_number_or(json, "step", synthesis->step));
    const struct design *pattern = synthesis->data && synthesis->base ? synthesis->base->design : NULL;
    if (pattern) {
        request.eigenvalues = pattern->eigenvalues;
        request.count = pattern->law.modes;
        request.law = pattern->law.kind;
    }
    if (pattern && pattern->tuning.levels) {
        const struct model *old = &synthesis->base->model;
        request.input_noise = pattern->tuning.input_noise;
        if (positions_match(old->z, old->sensors, synthesis->data->z, synthesis->data->sensors))
            request.controlled = pattern->tuning.controlled;
    }
    if (parameter_given(json, "eigenvalues"))
        read_eigenvalues(arena, json_get(json, "eigenvalues"), &request);
    if (parameter_given(json, "alpha"))
        read_alpha(arena, json_get(json, "alpha"), &request);
    if (request.law == LAW_PREDICTIVE && cJSON_IsArray(json_get(json, "eigenvalues")))
        request.law = LAW_LINEARIZING;
    request.law = parameter_choice(json, "law", LAW_WORDS, request.law);
    if (request.law == LAW_PREDICTIVE)
        request.count = 0;
    request.input_noise = json_number_or(json, "input_noise", request.input_noise);
    if (parameter_given(json, "controlled"))
        request.controlled = positions_read(json, "controlled");
    request.amplitude = json_number_or(json, "amplitude", 0);
    request.degree = (unsigned)json_number_or(json, "degree", 0);
    return request;
}

static bool read_box(struct arena *arena, const cJSON *list, size_t order, struct design_request *request,
                     struct fault *fault)
{
    if (!list)
        return true;
    double *box = NEW(arena, double, order);
    request->box = box;
    return json_as_numbers(list, order, box) ||
           fail(fault, FAULT_BAD_REQUEST,
                "box must have %zu numbers, one for each of the model's coordinates", order);
}

static void reuse_model(const struct synthesis *synthesis, struct model *model, struct warnings *warnings)
{
    const struct loop_settings *settings = synthesis->settings;
    const struct per_sensor *wanted = &settings->equilibrium;
    *model = synthesis->base->model;
    bool moved = false;
    for (size_t j = 0; settings->u_equilibrium.count && j < model->inputs; j++)
        moved = moved || per_input_value(&settings->u_equilibrium, j) != model->u_equilibrium[j];
    for (size_t i = 0; (wanted->count == 1 || wanted->count == model->sensors) && i < model->sensors; i++)
        moved = moved || fabs(per_sensor_value(wanted, i) - model->equilibrium[i]) > 1e-6 * model->amplitude;
    if (moved)
        warnings_add(warnings, "the law holds the model's equilibrium, which is not the one now configured; "
                               "`train` again to use that");
}

/* A model stands by itself, so it is no fault if no eigenvalues suit it. */
static void suggest(struct arena *arena, const struct design_request *request, struct controller *controller)
{
    struct fault unsuited;
    if (!controller->model.has_input ||
        !design_propose(arena, &controller->model, request, controller->proposed, &controller->proposed_count,
                        &unsuited))
        controller->proposed_count = 0;
}

static bool make_law(struct arena *arena, struct design_request request, struct controller *controller,
                     struct warnings *warnings, struct fault *fault)
{
    if (request.count == 0 && request.law != LAW_PREDICTIVE) {
        double complex *proposed = NEW(arena, double complex, MAX_ORDER);
        if (!design_propose(arena, &controller->model, &request, proposed, &request.count, fault))
            return false;
        request.eigenvalues = proposed;
    }
    struct design *design = NEW(arena, struct design, 1);
    controller->design = design;
    return design_make(arena, &controller->model, &request, design, warnings, fault);
}

static bool is_poor(const struct controller *controller)
{
    struct verdict verdict;
    verdict_judge(&controller->model, controller->design, &verdict);
    return verdict.trust == TRUST_POOR;
}

/* The model that predicts best may have terms that the data hardly fixes, and no law that holds for all their
 * values. A simpler model's law is served instead only if it holds on every rival, the better ones included.
 */
static bool fall_back(struct arena *arena, struct fit *candidates, struct design_request request,
                      struct controller *controller, struct warnings *warnings)
{
    enum { MOST_SIMPLIFICATIONS = 3 };
    struct controller *simpler = NEW(arena, struct controller, 1);
    struct warnings *own = NEW(arena, struct warnings, 1);
    struct fault unused;
    request.progress = (struct progress){0};
    for (size_t k = 0; k < MOST_SIMPLIFICATIONS && generator_simplify(candidates, &simpler->model, own);
         k++) {
        if (!make_law(arena, request, simpler, own, &unused) || is_poor(simpler) ||
            simpler->design->validation.stable_rivals < simpler->model.rival_count)
            continue;
        *controller = *simpler;
        *warnings = *own;
        return true;
    }
    return false;
}

bool synthesis_run(struct arena *arena, const struct synthesis *synthesis, struct controller *controller,
                   struct warnings *warnings, struct fault *fault)
{
    struct span fitting = {synthesis->progress, 0, synthesis->data ? 0.6 : 0},
                designing = {synthesis->progress, fitting.to, 1};
    struct design_request request = read_design_request(arena, synthesis);
    request.progress = (struct progress){report_span, &designing};
    struct fit *candidates = NULL;
    *controller = (struct controller){0};
    if (!synthesis_check_inputs(synthesis->settings,
                                synthesis->data ? synthesis->data->inputs : synthesis->base->model.inputs,
                                fault))
        return false;
    if (!synthesis->data)
        reuse_model(synthesis, &controller->model, warnings);
    else if (!fit(arena, synthesis, &request, (struct progress){report_span, &fitting}, &controller->model,
                  &candidates, warnings, fault))
        return false;
    if (!read_box(arena, parameter_given(synthesis->request, "box"), controller->model.order, &request,
                  fault))
        return false;
    if (!wants_law(synthesis, &request)) {
        suggest(arena, &request, controller);
        return true;
    }
    const bool made = make_law(arena, request, controller, warnings, fault);
    const bool unsound = made ? is_poor(controller) : fault->code == FAULT_INFEASIBLE;
    if (unsound && candidates && !request.box && fall_back(arena, candidates, request, controller, warnings))
        return true;
    if (made)
        return true;
    if (fault->code == FAULT_INFEASIBLE && request.step == synthesis->step &&
        request.step > 1.1 * controller->model.step)
        warnings_add(
            warnings,
            "the law was validated for the connected plant's ticks, %.3g apart; `step` sets another time",
            request.step);
    return false;
}
