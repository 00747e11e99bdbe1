#include "client/koopctl/pipe/pipe.h"

#include "client/koopctl/arguments.h"
#include "client/koopctl/interrupt.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/memory.h"
#include "client/koopctl/phrase.h"
#include "client/koopctl/pipe/bridge.h"
#include "proto/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static const double USUAL_BAUD = 115200, USUAL_DEADLINE = 0.1, USUAL_WAIT = 2;
enum { MOST_DECIMALS = 30 };

static bool read_columns(struct session *session, const struct arguments *arguments,
                         struct bridge_settings *settings)
{
    double fields = arguments_number(arguments, "--columns", MAX_FIELDS),
           time = arguments_number(arguments, "--time", NAN);
    const char *sensors = arguments_text(arguments, "--sensors", NULL);
    if (fields < 1 || fields > MAX_FIELDS)
        return session_fail(session, EXIT_USAGE, "--columns needs a number from 1 to %d", MAX_FIELDS);
    if (time < 1 || time > fields)
        return session_fail(session, EXIT_USAGE, "--time needs a column from 1 to %.0f", fields);
    settings->fields = arguments_has(arguments, "--columns") ? (size_t)fields : 0;
    settings->time_column = isnan(time) ? NO_COLUMN : (size_t)time - 1;
    settings->sensor_count = sensors ? fields_choose(sensors, settings->sensors) : 0;
    if (sensors && settings->sensor_count == 0)
        return session_fail(session, EXIT_USAGE,
                            "--sensors needs at most %d columns, counted from 1, such as 2-5,8",
                            LIMIT_SENSORS);
    return true;
}

/* Taken for a temperature, -127 would bring full heat. */
static bool read_failure_codes(struct session *session, const struct arguments *arguments,
                               struct bridge_settings *settings)
{
    static const double usual[] = {-127, -999, -9999, 9.9e37, -9.9e37, 9.91e37};
    enum { USUAL = sizeof usual / sizeof usual[0] };
    const cJSON *given = arguments_value(arguments, "--missing"), *code;
    if (json_length(given) > MOST_FAILURE_CODES - USUAL)
        return session_fail(session, EXIT_USAGE, "--missing takes %d numbers at most",
                            MOST_FAILURE_CODES - USUAL);
    memcpy(settings->failure_codes, usual, sizeof usual);
    settings->failure_code_count = cJSON_IsNull(given) ? 0 : USUAL;
    cJSON_ArrayForEach (code, given)
        settings->failure_codes[settings->failure_code_count++] = code->valuedouble;
    return true;
}

static bool read_settings(struct session *session, const struct arguments *arguments,
                          struct bridge_settings *settings)
{
    *settings = (struct bridge_settings){
        .time_scale = arguments_number(arguments, "--time-scale", 1),
        .dt = arguments_number(arguments, "--dt", NAN),
        .u_safe = arguments_number(arguments, "--u-safe", NAN),
        .silence = arguments_number(arguments, "--silence", NAN),
        .decimals = (int)fmin(arguments_number(arguments, "--decimals", -1), MOST_DECIMALS),
        .line_end = arguments_has(arguments, "--crlf") ? "\r\n" : "\n",
    };
    if (arguments_has(arguments, "--time") && arguments_has(arguments, "--dt"))
        return session_fail(session, EXIT_USAGE, "give --time or --dt, not both");
    if (arguments_has(arguments, "--time-scale") && !arguments_has(arguments, "--time"))
        return session_fail(session, EXIT_USAGE, "--time-scale goes with --time");
    return read_columns(session, arguments, settings) && read_failure_codes(session, arguments, settings);
}

static struct koop_link *open_link(struct session *session, const struct arguments *arguments)
{
    struct koop_options options = session_options(session, session->tick);
    options.name = arguments_text(arguments, "--name", NULL);
    options.deadline = arguments_number(arguments, "--deadline", USUAL_DEADLINE);
    options.u_safe = arguments_number(arguments, "--u-safe", 0);
    options.hold_ticks =
        (uint32_t)fmin(arguments_number(arguments, "--hold-ticks", options.hold_ticks), UINT32_MAX);
    struct koop_error error;
    struct koop_link *link = koop_link_open(&options, &error);
    if (!link)
        session_link_failed(session, &error);
    else if (koop_link_wait(link, arguments_number(arguments, "--timeout", USUAL_WAIT), &error) != KOOP_OK)
        session_warn("%s. The rig gets the safe input until koopd answers", error.message);
    return link;
}

static bool is_port(const char *path)
{
    struct stat file;
    return stat(path, &file) == 0 ? S_ISCHR(file.st_mode) : strncmp(path, "/dev/", strlen("/dev/")) == 0;
}

static bool open_device(struct session *session, const struct arguments *arguments, struct device *device)
{
    const cJSON *rig = arguments_value(arguments, "RIG"), *word;
    if (is_port(rig->child->valuestring)) {
        const struct port_settings settings = {.baud = arguments_number(arguments, "--baud", USUAL_BAUD),
                                               .framing = arguments_text(arguments, "--framing", "8N1"),
                                               .handshake = arguments_has(arguments, "--rtscts")};
        if (rig->child->next)
            return session_fail(session, EXIT_USAGE, "did not expect \"%s\" after a port",
                                rig->child->next->valuestring);
        return device_open_port(session, rig->child->valuestring, &settings, device);
    }
    char **words = memory_must(calloc(json_length(rig) + 1, sizeof *words)), **next = words;
    cJSON_ArrayForEach (word, rig)
        *next++ = word->valuestring;
    bool started = device_spawn(session, words, device);
    free(words);
    return started;
}

static void show_tally(FILE *out, const cJSON *result)
{
    struct phrase line = {"Carried "};
    phrase_add(&line, "%s", phrase_count(number_at(result, "samples"), "sample").text);
    if (number_at(result, "unanswered") > 0)
        phrase_add(&line, "; koopd missed %s", phrase_count(number_at(result, "unanswered"), "").text);
    if (number_at(result, "damaged") > 0)
        phrase_add(&line, "; %s", phrase_count(number_at(result, "damaged"), "damaged line").text);
    if (json_bool_or(result, "safe_sent", false))
        phrase_add(&line, ". Sent the safe input, %s", phrase_reading(number_at(result, "u_safe")).text);
    layout_paragraph(out, "%s.", line.text);
}

static bool conclude(struct session *session, const struct device *device, int status,
                     const struct bridge_tally *tally)
{
    /* After a signal it is we who end the child, by closing its input, and it may well complain. */
    if (status != 0 && !interrupt_pending())
        return session_fail(session, EXIT_RIG, "%s ended with status %d after %s", device->name, status,
                            phrase_count((double)tally->samples, "sample").text);
    if (tally->samples == 0 && !interrupt_pending())
        return session_fail(session, EXIT_RIG, "%s ended without a line of readings", device->name);
    cJSON *result = cJSON_CreateObject();
    json_set_bool(result, "ok", true);
    json_set_number(result, "samples", (double)tally->samples);
    json_set_number(result, "unanswered", (double)tally->unanswered);
    json_set_number(result, "damaged", (double)tally->damaged);
    json_set_number(result, "other_lines", (double)tally->other_lines);
    json_set_number(result, "u_safe", tally->u_safe);
    json_set_bool(result, "safe_sent", tally->safe_sent);
    return session_finish(session, result, show_tally);
}

static bool run_pipe(struct session *session, const struct arguments *arguments)
{
    struct bridge_settings settings;
    if (!session->tick)
        return session_lacks(session, "--tick");
    if (!read_settings(session, arguments, &settings))
        return false;
    struct koop_link *link = open_link(session, arguments);
    interrupt_defer();
    struct device device;
    bool done = link && open_device(session, arguments, &device);
    if (done) {
        struct bridge_tally tally;
        done = bridge_run(session, &settings, &device, link, &tally);
        int status = device_close(&device);
        done = done && conclude(session, &device, status, &tally);
    }
    koop_link_close(link);
    return done;
}

const struct subcommand subcommand_pipe = {
    .name = "pipe",
    .summary = "Join a serial port or a program to koopd, as its plant",
    .description =
        "The rig prints a line of readings, such as 21.5,22.0,nan,23.1, and then gets a line with the input. "
        "Spaces, tabs, commas or semicolons may separate them, and labels such as T1: are skipped. Lines of "
        "text are shown, and get no answer.\n\n"
        "When koopd does not answer, the input is held for a few samples and then made safe, until it "
        "answers again. The safe input also goes out when the rig falls silent, and at the end. Ctrl-C "
        "ends it.",
    .parameters = PARAMETERS(
        {"RIG", VALUE_FILE, NULL, "a serial port; or, after --, a program and its arguments", NULL,
         REQUIRED | REPEATED},
        {"--baud", VALUE_INTEGER, "RATE", "the port's speed (default 115200)", NULL, OPTIONAL},
        {"--framing", VALUE_CHOICE, "8N1|8N2|8E1|8O1|7E1|7O1|7E2|7N2",
         "its data bits, parity and stop bits (default 8N1)", NULL, OPTIONAL},
        {"--rtscts", VALUE_SWITCH, NULL, "use its hardware handshake", NULL, OPTIONAL},
        {"--time", VALUE_INTEGER, "COLUMN",
         "the rig's clock is in this column, counted from 1 (default: this computer's, in seconds)", NULL,
         OPTIONAL},
        {"--time-scale", VALUE_POSITIVE, "FACTOR", "multiply that column by this: 0.001 for milliseconds",
         NULL, OPTIONAL},
        {"--dt", VALUE_POSITIVE, "STEP", "each line is this much later than the last, as from a simulator",
         NULL, OPTIONAL},
        {"--sensors", VALUE_TEXT, "COLUMNS",
         "the readings' columns, such as 2-5,8 (default: all but the time)", NULL, OPTIONAL},
        {"--columns", VALUE_INTEGER, "N", "how many numbers a line has (default: as the first lines do)",
         NULL, OPTIONAL},
        {"--missing", VALUE_NUMBERS, "LIST",
         "what a failed sensor reads, beside -127, -999, -9999 and 9.9e37; none takes these as readings too",
         NULL, CLEARABLE},
        {"--decimals", VALUE_INTEGER, "N", "round the input to this many; 0 for a whole number", NULL,
         OPTIONAL},
        {"--crlf", VALUE_SWITCH, NULL, "end the input's line with CR LF", NULL, OPTIONAL},
        {"--u-safe", VALUE_NUMBER, "U",
         "the safe input (default: what koopd last sent when off or tripped, else 0)", NULL, OPTIONAL},
        {"--deadline", VALUE_POSITIVE, "SECONDS", "how long to wait for each answer (default 0.1)", NULL,
         OPTIONAL},
        {"--hold-ticks", VALUE_INTEGER, "N", "missed answers during which the input is held (default 3)",
         NULL, OPTIONAL},
        {"--silence", VALUE_POSITIVE, "SECONDS",
         "no sample for this long brings the safe input (default: five of the rig's steps, and at least 2)",
         NULL, OPTIONAL},
        {"--name", VALUE_TEXT, "NAME", "this plant's name, for `configure --plant` and `status`", NULL,
         OPTIONAL}),
    .examples =
        EXAMPLES({"pipe /dev/ttyACM0 --baud 9600", "Join a board that prints only readings"},
                 {"pipe /dev/ttyUSB0 --time 1 --time-scale 0.001 --decimals 0",
                  "One that prints milliseconds first, and takes a whole number"},
                 {"pipe -- python3 rig.py --channel 2", "Join a script that talks to the instruments"}),
    .run = run_pipe,
};
