#include "server/document/schema.h"
#include "server/model/model.h"

#include <stdio.h>

const char *const METHOD_WORDS[] = {[METHOD_GENERATOR] = "generator", [METHOD_EDMD] = "edmd", NULL};
const char *const BILINEARIZATION_WORDS[] = {
    [BILINEARIZE_ON_DATA] = "data", [BILINEARIZE_ON_BOX] = "box", NULL};

const char *const FITTING_WORDS[] = {[FITTING_REGRESSION] = "regression",
                                     [FITTING_PREDICTION_ERROR] = "prediction error",
                                     [FITTING_OUTPUT_ERROR] = "output error",
                                     NULL};
const char *const ROLE_WORDS[] = {
    [CANDIDATE_CHOSEN] = "chosen", [CANDIDATE_RIVAL] = "rival", [CANDIDATE_BEATEN] = "beaten", NULL};

static const size_t LARGEST_COUNT = (size_t)1 << 31;

/* The items of a list are the members "1", "2" and so on of an object. */
static struct codec item_of(const struct codec *list, size_t index)
{
    char number[24];
    snprintf(number, sizeof number, "%zu", index + 1);
    return codec_object(list, number);
}

static void code_actuators(const struct codec *parent, struct model *model)
{
    const struct codec list = codec_object(parent, "actuators");
    for (size_t j = 0; j < model->inputs; j++) {
        const struct codec at = item_of(&list, j);
        struct actuator *actuator = &model->actuator[j];
        codec_flag(&at, "curved", &actuator->curved);
        codec_array(&at, "coefficients", actuator->c, ACTUATOR_DEGREE, CODEC_FINITE);
        codec_number(&at, "low", &actuator->low, CODEC_FINITE);
        codec_number(&at, "high", &actuator->high, CODEC_NOT_NEGATIVE);
        if (actuator->low > 0)
            codec_refuse(&at, "low", "0 or less");
    }
}

/* A document of format 1 has none of the optional members. */
static void code_channels(const struct codec *at, struct model *model)
{
    if (codec_has(at, "inputs", model->inputs > 1))
        codec_count(at, "inputs", &model->inputs, 1, MAX_INPUTS);
    else
        model->inputs = 1;
    codec_each(at, "u_equilibrium", model->u_equilibrium, model->inputs, CODEC_FINITE);
    if (codec_has(at, "disturbances", model->disturbances > 0)) {
        codec_count(at, "disturbances", &model->disturbances, 1, MAX_DISTURBANCES);
        codec_array(at, "d_equilibrium", model->d_equilibrium, model->disturbances, CODEC_FINITE);
    }
    bool curved = false;
    for (size_t j = 0; j < model->inputs; j++)
        curved |= model->actuator[j].curved;
    if (codec_has(at, "actuators", curved))
        code_actuators(at, model);
}

static void code_variants(const struct codec *parent, struct model *model)
{
    const struct codec at = codec_object(parent, "variants");
    codec_count(&at, "count", &model->variant_count, 0, MAX_VARIANTS);
    if (codec_reading(&at))
        model->variants = NEW(at.pass->arena, struct field, model->variant_count);
    for (size_t v = 0; v < model->variant_count && codec_ok(&at); v++) {
        const struct codec one = item_of(&at, v);
        struct field *variant = &model->variants[v];
        if (codec_reading(&at))
            *variant = model->field; /* for its bases */
        codec_matrix(&one, "drift", &variant->drift.coefficients, model->order, variant->drift.basis->terms,
                     CODEC_PACKED);
        codec_matrix(&one, "gain", &variant->gain.coefficients, model->field.gain.coefficients.rows,
                     variant->gain.basis->terms, CODEC_PACKED);
    }
}

static void code_dynamics(const struct codec *at, struct model *model)
{
    codec_vector(at, "equilibrium", &model->equilibrium, model->sensors, CODEC_FINITE);
    code_channels(at, model);
    codec_number(at, "delay", &model->delay, CODEC_NOT_NEGATIVE);
    codec_number(at, "amplitude", &model->amplitude, CODEC_POSITIVE);
    codec_count(at, "order", &model->order, 1, MAX_ORDER);
    codec_count(at, "memory", &model->hidden, 0, model->order ? model->order - 1 : 0);
    codec_polynomial(at, "drift", &model->field.drift, model->order, model->order);
    codec_polynomial(at, "gain", &model->field.gain, model->order,
                     (model->inputs + model->disturbances) * model->order);
    codec_number(at, "fastest_rate", &model->fastest_rate, CODEC_NOT_NEGATIVE);
    codec_table(at, "visited", &model->visited, MAX_VISITED, model->order, CODEC_PACKED);
}

static void code_reading_range(const struct codec *at, struct model *model)
{
    if (!codec_has(at, "reading_low", true)) {
        if (codec_ok(at))
            model_infer_reading_range(model);
        return;
    }
    codec_number(at, "reading_low", &model->reading_low, CODEC_FINITE);
    codec_number(at, "reading_high", &model->reading_high, CODEC_NOT_NEGATIVE);
    if (model->reading_low > 0)
        codec_refuse(at, "reading_low", "0 or less");
}

static void code_linear_lift(const struct codec *at, struct model *model)
{
    const size_t m = model->order;
    codec_matrix(at, "lift", &model->lift, m, model->sensors, CODEC_FINITE);
    codec_matrix(at, "way_back", &model->output, model->sensors, m, CODEC_FINITE);
    codec_matrix(at, "process_noise", &model->noise.process, m, m, CODEC_FINITE);
    codec_matrix(at, "prior", &model->noise.prior, m, m, CODEC_FINITE);
}

static void code_koopman_pairs(const struct codec *at, struct edmd_model *edmd)
{
    enum { RE, IM, ERROR, PRINCIPAL, COLUMNS };
    double values[MAX_DICTIONARY * COLUMNS];
    struct matrix table = {edmd->pair_count, COLUMNS, values};
    for (size_t i = 0; i < table.rows; i++) {
        AT(table, i, RE) = creal(edmd->pairs[i].value);
        AT(table, i, IM) = cimag(edmd->pairs[i].value);
        AT(table, i, ERROR) = edmd->pairs[i].prediction_error;
        AT(table, i, PRINCIPAL) = edmd->pairs[i].principal;
    }
    codec_table(at, "pairs", &table, MAX_DICTIONARY, COLUMNS, CODEC_FIGURE);
    if (!codec_reading(at))
        return;
    edmd->pair_count = table.rows;
    edmd->pairs = NEW(at->pass->arena, struct edmd_pair, table.rows);
    for (size_t i = 0; i < table.rows; i++) {
        double *parts = (double *)&edmd->pairs[i].value; /* arithmetic would spread a NaN to both */
        parts[RE] = AT(table, i, RE);
        parts[IM] = AT(table, i, IM);
        edmd->pairs[i].prediction_error = AT(table, i, ERROR);
        edmd->pairs[i].principal = AT(table, i, PRINCIPAL) != 0;
    }
}

static void code_dictionary(const struct codec *at, struct dictionary *dictionary, size_t sensors)
{
    codec_table(at, "tests", &dictionary->tests, MAX_TESTS, sensors, CODEC_FINITE);
    codec_count(at, "inner_powers", &dictionary->inner_powers, 1, MAX_DICTIONARY_POWER);
    codec_count(at, "outer_powers", &dictionary->outer_powers, 1, MAX_DICTIONARY_POWER);
    if (dictionary_size(dictionary) == 0 || dictionary_size(dictionary) > MAX_DICTIONARY)
        codec_refuse(at, "tests", "as many as give from 1 to %d functionals", MAX_DICTIONARY);
}

static void code_edmd_lift(const struct codec *parent, struct model *model)
{
    const struct codec at = codec_object(parent, "edmd");
    struct edmd_model edmd = model->edmd ? *model->edmd : (struct edmd_model){0};
    code_dictionary(&at, &edmd.dictionary, model->sensors);
    codec_matrix(&at, "weights", &edmd.weights, model->order, dictionary_size(&edmd.dictionary),
                 CODEC_FINITE);
    codec_number(&at, "unit", &edmd.unit, CODEC_POSITIVE);
    codec_number(&at, "low", &edmd.low, CODEC_FINITE);
    codec_number(&at, "high", &edmd.high, CODEC_POSITIVE);
    if (!(edmd.low < 0))
        codec_refuse(&at, "low", "negative");
    codec_number(&at, "rho", &edmd.rho, CODEC_FIGURE);
    edmd.bilinearization = codec_choice(&at, "bilinearization", edmd.bilinearization, BILINEARIZATION_WORDS);
    codec_number(&at, "bilinearization_error", &edmd.bilinearization_error, CODEC_FIGURE);
    code_koopman_pairs(&at, &edmd);
    if (codec_reading(&at))
        model->edmd = arena_copy(at.pass->arena, &edmd, 1, sizeof edmd);
}

static void code_sensor_noise(const struct codec *at, struct model *model)
{
    if (model->method == METHOD_EDMD && !codec_has(at, "sensor_noise", model->noise.sensor))
        return;
    codec_vector(at, "sensor_noise", &model->noise.sensor, model->sensors, CODEC_FIGURE);
    for (size_t s = 0; s < model->sensors && model->method == METHOD_GENERATOR; s++)
        if (!(model->noise.sensor[s] >= 0))
            codec_refuse(at, "sensor_noise", "0 or more for each sensor, or \"inf\" for a dead one");
}

static void code_eigenpairs(const struct codec *at, struct model *model)
{
    double complex values[MAX_ORDER] = {0};
    double uncertainty[MAX_ORDER] = {0}, error[MAX_ORDER] = {0};
    for (size_t i = 0; i < model->order && !codec_reading(at); i++) {
        values[i] = model->eigenpairs[i].value;
        uncertainty[i] = model->eigenpairs[i].uncertainty;
        error[i] = model->eigenpairs[i].prediction_error;
    }
    codec_eigenvalues(at, "eigenvalues", values, model->order);
    codec_array(at, "uncertainty", uncertainty, model->order, CODEC_FIGURE);
    codec_array(at, "prediction_error", error, model->order, CODEC_FIGURE);
    if (!codec_reading(at))
        return;
    model->eigenpairs = NEW(at->pass->arena, struct eigenpair, model->order);
    for (size_t i = 0; i < model->order; i++)
        model->eigenpairs[i] = (struct eigenpair){values[i], uncertainty[i], error[i]};
}

static void code_trace(const struct codec *parent, struct trace *trace, size_t sensors)
{
    static const char *const keys[MAX_TRACE_SENSORS] = {"first", "second", "third"};
    const struct codec at = codec_object(parent, "trace");
    size_t rows = trace->measured.rows, cols = trace->measured.cols;
    codec_count(&at, "rows", &rows, 1, MAX_TRACE);
    codec_count(&at, "columns", &cols, 1, MAX_TRACE_SENSORS);
    for (size_t i = 0; i < cols && i < MAX_TRACE_SENSORS; i++)
        codec_count(&at, keys[i], &trace->sensor[i], 0, sensors - 1);
    codec_vector(&at, "t", &trace->t, rows, CODEC_FIGURE | CODEC_PACKED);
    codec_matrix(&at, "measured", &trace->measured, rows, cols, CODEC_FIGURE | CODEC_PACKED);
    codec_matrix(&at, "predicted", &trace->predicted, rows, cols, CODEC_FIGURE | CODEC_PACKED);
}

static void code_compared(const struct codec *parent, struct model_evidence *evidence)
{
    const struct codec list = codec_object(parent, "compared");
    codec_count(&list, "count", &evidence->listed_count, 0, MAX_LISTED);
    if (codec_reading(&list))
        evidence->listed = NEW(list.pass->arena, struct candidate_summary, evidence->listed_count);
    for (size_t i = 0; i < evidence->listed_count; i++) {
        const struct codec at = item_of(&list, i);
        struct candidate_summary one = evidence->listed[i];
        one.role = codec_choice(&at, "role", one.role, ROLE_WORDS);
        one.fitting = codec_choice(&at, "fitting", one.fitting, FITTING_WORDS);
        codec_count(&at, "order", &one.order, 1, MAX_ORDER);
        codec_count(&at, "memory", &one.hidden, 0, MAX_ORDER);
        codec_count(&at, "degree", &one.degree, 1, MAX_POWER);
        codec_count(&at, "parameters", &one.parameters, 0, LARGEST_COUNT);
        codec_flag(&at, "curved", &one.curved);
        codec_number(&at, "delay", &one.delay, CODEC_FIGURE);
        codec_number(&at, "held_out_error", &one.held_out_error, CODEC_FIGURE);
        codec_number(&at, "score", &one.score, CODEC_FIGURE);
        if (codec_reading(&at))
            evidence->listed[i] = one;
    }
}

static void code_evidence(const struct codec *parent, struct model *model)
{
    const struct codec at = codec_object(parent, "evidence");
    struct model_evidence *evidence = &model->evidence;
    codec_count(&at, "samples", &evidence->samples, 0, LARGEST_COUNT);
    codec_count(&at, "runs", &evidence->runs, 0, LARGEST_COUNT);
    codec_count(&at, "spikes", &evidence->spikes, 0, LARGEST_COUNT);
    codec_count(&at, "candidates", &evidence->candidates, 0, LARGEST_COUNT);
    codec_number(&at, "held_out_error", &evidence->held_out_error, CODEC_FIGURE);
    codec_number(&at, "held_out_rms", &evidence->held_out_rms, CODEC_FIGURE);
    codec_number(&at, "horizon", &evidence->horizon, CODEC_FIGURE);
    codec_number(&at, "condition", &evidence->condition, CODEC_FIGURE);
    codec_number(&at, "degree", &evidence->degree, CODEC_FIGURE);
    codec_number(&at, "window", &evidence->window, CODEC_FIGURE);
    codec_number(&at, "regularization", &evidence->regularization, CODEC_FIGURE);
    codec_each(&at, "input_low", evidence->input_low, model->inputs, CODEC_FIGURE);
    codec_each(&at, "input_high", evidence->input_high, model->inputs, CODEC_FIGURE);
    if (codec_has(&at, "trace", evidence->trace.measured.rows > 0))
        code_trace(&at, &evidence->trace, model->sensors);
    if (codec_has(&at, "transients", evidence->transients > 0)) {
        codec_number(&at, "transients", &evidence->transients, CODEC_POSITIVE);
        codec_number(&at, "feedback_share", &evidence->feedback_share, CODEC_FIGURE);
    }
    if (codec_has(&at, "simplified", evidence->simplified))
        codec_flag(&at, "simplified", &evidence->simplified);
    if (codec_has(&at, "compared", evidence->listed_count > 0))
        code_compared(&at, evidence);
}

/* All that a rival has too. */
static void code_plant(const struct codec *at, struct model *model)
{
    code_dynamics(at, model);
    if (!codec_ok(at))
        return;
    if (model->method == METHOD_EDMD)
        code_edmd_lift(at, model);
    else
        code_linear_lift(at, model);
    code_reading_range(at, model);
    code_sensor_noise(at, model);
    code_eigenpairs(at, model);
    code_evidence(at, model);
}

static void code_rivals(const struct codec *parent, struct model *model)
{
    const struct codec list = codec_object(parent, "rivals");
    codec_count(&list, "count", &model->rival_count, 0, model->method == METHOD_EDMD ? 0 : MAX_RIVALS);
    struct model *read =
        codec_reading(&list) ? NEW(list.pass->arena, struct model, model->rival_count) : NULL;
    for (size_t r = 0; r < model->rival_count && codec_ok(&list); r++) {
        const struct codec at = item_of(&list, r);
        struct model rival = read ? (struct model){.sensors = model->sensors,
                                                   .z = model->z,
                                                   .step = model->step,
                                                   .has_input = model->has_input}
                                  : model->rivals[r];
        code_plant(&at, &rival);
        if (rival.inputs != model->inputs || rival.disturbances != model->disturbances)
            codec_refuse(&at, "inputs", "as many as the model's, and its disturbances too");
        if (read)
            read[r] = rival;
    }
    if (read)
        model->rivals = read;
}

void schema_model(const struct codec *at, struct model *model)
{
    model->method = codec_choice(at, "method", model->method, METHOD_WORDS);
    codec_count(at, "sensors", &model->sensors, 1, MAX_SENSORS);
    codec_vector(at, "z", &model->z, model->sensors, CODEC_FINITE);
    codec_number(at, "step", &model->step, CODEC_POSITIVE);
    codec_flag(at, "has_input", &model->has_input);
    code_plant(at, model);
    if (!codec_ok(at))
        return;
    if (model->method == METHOD_EDMD && model->inputs + model->disturbances > 1)
        codec_refuse(at, "inputs", "1 in a model from edmd, with no disturbances");
    codec_polynomial(at, "eigenfunctionals", &model->eigenfunctionals, model->order, model->order);
    code_variants(at, model);
    if (codec_has(at, "rivals", model->rival_count > 0))
        code_rivals(at, model);
}
