#include "client/koopctl/commands/course.h"

#include "client/koopctl/memory.h"
#include "client/koopctl/phrase.h"
#include "proto/json.h"
#include "proto/limits.h"

#include <math.h>
#include <stdlib.h>

enum { USUAL_STEPS = 100 };

static double *numbers_resized(double *numbers, size_t count)
{
    return memory_must(reallocarray(numbers, count + 1, sizeof *numbers));
}

static bool fits_a_reply(struct session *session, double samples, size_t sensors)
{
    return samples * (double)(sensors + 2) <= LIMIT_REPLY_NUMBERS ||
           session_fail(session, EXIT_USAGE,
                        "at most %zu samples of these sensors can be predicted at once; "
                        "ask for a shorter stretch",
                        LIMIT_REPLY_NUMBERS / (sensors + 2));
}

static bool append_run(struct session *session, struct course *course, const cJSON *run)
{
    size_t had = course->samples, count = 0;
    if (!json_packed_count(json_get(run, "t"), &count) || count == 0)
        return session_fail(session, EXIT_LOCAL, "koopd sent a run without times");
    if (!fits_a_reply(session, (double)(had + count), course->sensors))
        return false;
    course->samples += count;
    course->t = numbers_resized(course->t, course->samples);
    course->x = numbers_resized(course->x, course->samples * course->sensors);
    if (json_get(run, "u") || course->u)
        course->u = numbers_resized(course->u, course->samples);
    bool whole =
        json_as_packed(json_get(run, "t"), count, course->t + had) &&
        json_as_packed(json_get(run, "x"), count * course->sensors, course->x + had * course->sensors) &&
        (!course->u || json_as_packed(json_get(run, "u"), count, course->u + had));
    return whole || session_fail(session, EXIT_LOCAL, "the data set does not have the model's %zu sensors",
                                 course->sensors);
}

static cJSON *fetch_page(struct session *session, const struct arguments *arguments, size_t sensors,
                         double first)
{
    cJSON *request = request_new("data.get");
    json_set_string(request, "name", arguments_text(arguments, "DATA", ""));
    json_set_bool(request, "packed", true);
    json_set_number(request, "first", first);
    json_set_number(request, "count", floor(ADVISED_CHUNK_NUMBERS / (double)(sensors + 2)));
    json_set_number(request, "from", arguments_number(arguments, "--from", NAN));
    json_set_number(request, "to", arguments_number(arguments, "--to", NAN));
    return session_call(session, request);
}

static bool load_run(struct session *session, const struct arguments *arguments, struct course *course)
{
    size_t wanted = (size_t)arguments_number(arguments, "--run", 1), number = 0;
    double next = 0;
    bool going = true;
    while (going && isfinite(next) && number <= wanted) {
        cJSON *page = fetch_page(session, arguments, course->sensors, next);
        const cJSON *runs = json_get(page, "runs"), *run;
        going = page;
        cJSON_ArrayForEach (run, runs) {
            number += run != runs->child || number == 0 || !json_bool_or(page, "continues", false);
            going = going && (number != wanted || append_run(session, course, run));
        }
        next = number_at(page, "next");
        cJSON_Delete(page);
    }
    if (going && course->samples == 0)
        return session_fail(session, EXIT_USAGE,
                            "there is no run %zu among the samples chosen; runs count from 1", wanted);
    return going;
}

/* `count` numbers from a list of as many, or from one number for all. NULL if the value is neither. */
static double *spread(const cJSON *value, size_t count)
{
    double *numbers = numbers_resized(NULL, count);
    for (size_t i = 0; i < count; i++)
        numbers[i] = cJSON_GetNumberValue(value);
    if (cJSON_IsNumber(value) || json_as_numbers(value, count, numbers))
        return numbers;
    free(numbers);
    return NULL;
}

static bool load_times(struct session *session, const struct arguments *arguments, struct course *course)
{
    const cJSON *listed = arguments_value(arguments, "--t");
    if ((listed != NULL) == arguments_has(arguments, "--duration"))
        return session_fail(session, EXIT_USAGE, "with --x0, give either --duration or --t");
    double duration = arguments_number(arguments, "--duration", NAN);
    double step = arguments_number(arguments, "--dt", duration / USUAL_STEPS);
    double samples = listed ? (double)json_length(listed) : fmax(round(duration / step), 1) + 1;
    if (!fits_a_reply(session, samples, course->sensors))
        return false;
    course->samples = (size_t)samples;
    course->t = listed ? spread(listed, course->samples) : numbers_resized(NULL, course->samples);
    for (size_t k = 0; !listed && k < course->samples; k++)
        course->t[k] = duration * (double)k / (samples - 1);
    return true;
}

static bool load_start(struct session *session, const struct arguments *arguments, struct course *course)
{
    if (!load_times(session, arguments, course))
        return false;
    course->x = spread(arguments_value(arguments, "--x0"), course->sensors);
    if (!course->x)
        return session_fail(session, EXIT_USAGE, "--x0 needs one number, or one for each of the %zu sensors",
                            course->sensors);
    course->u = spread(arguments_value(arguments, "--u"), course->samples);
    if (!course->u && arguments_has(arguments, "--u"))
        return session_fail(session, EXIT_USAGE, "--u needs one number, or one for each of the %zu times",
                            course->samples);
    return true;
}

bool course_load(struct session *session, const struct arguments *arguments, size_t sensors,
                 struct course *course)
{
    *course = (struct course){.sensors = sensors, .measured = arguments_has(arguments, "DATA")};
    return course->measured ? load_run(session, arguments, course) : load_start(session, arguments, course);
}

void course_free(struct course *course)
{
    free(course->t);
    free(course->u);
    free(course->x);
}
