#include "client/koopctl/commands/commands.h"
#include "client/koopctl/commands/course.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/memory.h"
#include "client/koopctl/output.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/text.h"
#include "proto/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { SHOWN_ROWS = 11 };

struct prediction {
    const cJSON *described; /* the version */
    struct course course;
    double *x; /* a row for each sample; NaN past a blow-up */
};

static cJSON *request_for(const struct prediction *prediction)
{
    const struct course *course = &prediction->course;
    cJSON *request = request_new("predict");
    json_set_number(request, "version", number_at(prediction->described, "version"));
    json_set(request, "t", json_packed(course->t, course->samples));
    json_set(request, "x0", json_numbers(course->x, course->sensors));
    if (course->u)
        json_set(request, "u", json_packed(course->u, course->samples - 1));
    json_set_bool(request, "packed", true);
    return request;
}

/* NaN without measurements, or if the model's run blew up. */
static double rms_error(const struct prediction *prediction)
{
    const struct course *course = &prediction->course;
    double sum = 0, count = 0;
    for (size_t i = 0; course->measured && i < course->samples * course->sensors; i++) {
        if (isnan(course->x[i]))
            continue;
        sum += (prediction->x[i] - course->x[i]) * (prediction->x[i] - course->x[i]);
        count++;
    }
    return count > 0 ? sqrt(sum / count) : NAN;
}

static void put_number(FILE *out, const char *before, double value)
{
    char text[JSON_NUMBER_SIZE];
    json_format_number(value, text);
    fprintf(out, "%s%s", before, isfinite(value) ? text : "");
}

/* In the form that `data add` reads. */
static bool write_table(struct session *session, const char *path, const struct prediction *prediction)
{
    const struct course *course = &prediction->course;
    struct output output;
    if (!output_open(session, &output, path))
        return false;
    fputs(course->u ? "t,u" : "t", output.file);
    const cJSON *z;
    cJSON_ArrayForEach (z, json_get(json_get(prediction->described, "model"), "z"))
        put_number(output.file, ",x@", z->valuedouble);
    for (size_t k = 0; k < course->samples; k++) {
        put_number(output.file, "\n", course->t[k]);
        if (course->u)
            put_number(output.file, ",", course->u[k]);
        for (size_t i = 0; i < course->sensors; i++)
            put_number(output.file, ",", prediction->x[k * course->sensors + i]);
    }
    fputc('\n', output.file);
    return output_commit(session, &output);
}

static struct phrase cell(const struct prediction *prediction, size_t sample, size_t sensor)
{
    size_t at = sample * prediction->course.sensors + sensor;
    struct phrase text =
        isnan(prediction->x[at]) ? (struct phrase){"blown up"} : phrase_reading(prediction->x[at]);
    if (prediction->course.measured)
        phrase_add(&text, " (%s)", phrase_reading(prediction->course.x[at]).text);
    return text;
}

/* A few times, at both ends of the rig and in its middle. */
static void show_excerpt(FILE *out, const struct prediction *prediction)
{
    const struct course *course = &prediction->course;
    size_t sensors[] = {0, course->sensors / 2, course->sensors - 1};
    size_t rows = course->samples < SHOWN_ROWS ? course->samples : SHOWN_ROWS;
    struct phrase titles[3] = {0};
    for (size_t i = 0; i < 3; i++)
        phrase_add(&titles[i], "SENSOR %zu", sensors[i] + 1);
    struct table table = {0};
    table_add(&table, "T", "U", titles[0].text, course->sensors > 1 ? titles[1].text : NULL,
              course->sensors > 2 ? titles[2].text : NULL);
    for (size_t row = 0; row < rows; row++) {
        size_t k = row == 0 ? 0 : row * (course->samples - 1) / (rows - 1);
        struct phrase cells[] = {cell(prediction, k, sensors[0]), cell(prediction, k, sensors[1]),
                                 cell(prediction, k, sensors[2])};
        table_add(&table, phrase_reading(course->t[k]).text,
                  course->u ? phrase_figure(course->u[k]).text : "-", cells[0].text,
                  course->sensors > 1 ? cells[1].text : NULL, course->sensors > 2 ? cells[2].text : NULL);
    }
    table_print(out, &table, 0);
}

static void show_prediction(FILE *out, const struct prediction *prediction, const char *path)
{
    struct phrase line = {""};
    phrase_add(&line, "Version %.0f ran freely over %s", number_at(prediction->described, "version"),
               phrase_count((double)prediction->course.samples, "sample").text);
    if (isfinite(rms_error(prediction)))
        phrase_add(&line, ", and erred by %s (root mean square)", phrase_figure(rms_error(prediction)).text);
    if (path) {
        layout_paragraph(out, "%s. The run is in %s.", line.text, path);
        return;
    }
    show_excerpt(out, prediction);
    layout_paragraph(out, "%s.%s --output writes the whole run.", line.text,
                     prediction->course.measured ? " Measured values are in brackets." : "");
}

static bool present(struct session *session, const char *path, const struct prediction *prediction,
                    cJSON *reply)
{
    if (path && !write_table(session, path, prediction))
        return false;
    if (session->json) {
        json_set(reply, "t", json_numbers(prediction->course.t, prediction->course.samples));
        json_set(reply, "x",
                 json_rows(prediction->x, prediction->course.samples, prediction->course.sensors));
        json_set_number(reply, "rms_error", rms_error(prediction));
        session_show(session, reply, NULL);
    } else if (!path || strcmp(path, "-") != 0) {
        show_prediction(stdout, prediction, path);
    }
    return true;
}

static bool predict(struct session *session, const char *path, struct prediction *prediction)
{
    size_t count = prediction->course.samples * prediction->course.sensors;
    prediction->x = memory_must(calloc(count + 1, sizeof *prediction->x));
    cJSON *reply = session_call(session, request_for(prediction));
    bool done = reply &&
                (json_as_packed(json_get(reply, "x"), count, prediction->x) ||
                 session_fail(session, EXIT_LOCAL, "koopd's prediction is not of the size asked for")) &&
                present(session, path, prediction, reply);
    cJSON_Delete(reply);
    free(prediction->x);
    return done;
}

static bool check_options(struct session *session, const struct arguments *arguments)
{
    static const char *const misplaced[2][4] = {{"--run", "--from", "--to"},
                                                {"--u", "--duration", "--dt", "--t"}};
    bool from_data = arguments_has(arguments, "DATA");
    if (from_data == arguments_has(arguments, "--x0"))
        return session_fail(session, EXIT_USAGE, "name a data set or give --x0, but not both");
    for (size_t i = 0; i < 4 && misplaced[from_data][i]; i++)
        if (arguments_has(arguments, misplaced[from_data][i]))
            return session_fail(session, EXIT_USAGE, "%s goes with %s", misplaced[from_data][i],
                                from_data ? "--x0" : "a data set");
    if (session->json && strcmp(arguments_text(arguments, "--output", ""), "-") == 0)
        return session_fail(session, EXIT_USAGE, "--json and --output - both want standard output");
    return true;
}

static bool run_predict(struct session *session, const struct arguments *arguments)
{
    if (!check_options(session, arguments))
        return false;
    cJSON *request = request_new("describe");
    json_set_number(request, "version", arguments_number(arguments, "--version", NAN));
    cJSON *described = session_call(session, request);
    struct prediction prediction = {.described = described};
    size_t sensors = json_length(json_get(json_get(described, "model"), "z"));
    bool done = described && course_load(session, arguments, sensors, &prediction.course) &&
                predict(session, arguments_text(arguments, "--output", NULL), &prediction);
    course_free(&prediction.course);
    cJSON_Delete(described);
    return done;
}

const struct subcommand subcommand_predict = {
    .name = "predict",
    .summary = "Run a version's model freely, along a data set or from a start",
    .description =
        "With a data set, the model starts from a run's first readings, gets its inputs, and is compared "
        "with what was measured. On an unstable rig every free run strays in the end; `koopctl score` "
        "compares over short windows.",
    .parameters = PARAMETERS(
        {"DATA", VALUE_TEXT, NULL, "the data set to follow", NULL, OPTIONAL},
        {"--run", VALUE_INTEGER, "N", "which of its runs (default 1)", NULL, OPTIONAL},
        {"--from", VALUE_NUMBER, "T", "start at this time of the run", NULL, OPTIONAL},
        {"--to", VALUE_NUMBER, "T", "end at this one", NULL, OPTIONAL},
        {"--x0", VALUE_READINGS, "READINGS", "start from these, in place of a data set", NULL, OPTIONAL},
        {"--u", VALUE_READINGS, "INPUTS",
         "one input throughout, or one for each time (default: the equilibrium's)", NULL, OPTIONAL},
        {"--duration", VALUE_POSITIVE, "TIME", "how long to run from --x0", NULL, OPTIONAL},
        {"--dt", VALUE_POSITIVE, "STEP", "the time between rows (default: a hundredth of that)", NULL,
         OPTIONAL},
        {"--t", VALUE_NUMBERS, "TIMES", "the rows' times, in place of --duration", NULL, OPTIONAL},
        {"--version", VALUE_INTEGER, "N", VERSION_HELP, NULL, OPTIONAL},
        {"--output", VALUE_FILE, "FILE", "write the whole run as CSV; - is standard output", NULL, OPTIONAL}),
    .examples =
        EXAMPLES({"predict tuesday --output predicted.csv", "Test the model on another day's log"},
                 {"predict --x0 22 --u 40 --duration 3600", "See an hour of heating at 40% from cold"}),
    .command = "predict",
    .builds = "version t x0 u packed",
    .slow = true,
    .run = run_predict,
};
