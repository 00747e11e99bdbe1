#include "client/koopctl/arguments.h"
#include "client/koopctl/commands/commands.h"
#include "client/koopctl/layout.h"
#include "client/koopctl/session.h"
#include "client/koopctl/text.h"
#include "proto/json.h"
#include "proto/keys.h"
#include "proto/limits.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <zmq.h>

static void show_keys(FILE *out, const cJSON *result)
{
    layout_field(out, "Public key", "%s", json_string_or(result, "public_key", ""));
    layout_field(out, "Public file", "%s", json_string_or(result, "public_file", ""));
    layout_field(out, "Secret file", "%s (for --key; keep it to yourself)",
                 json_string_or(result, "secret_file", ""));
    const char *line = json_string_or(result, "allow_line", NULL),
               *list = json_string_or(result, "allow_file", NULL);
    if (list) {
        layout_field(out, "Admitted in", "%s, from koopd's next start", list);
    } else if (line) {
        text_line(out, "Add this line to koopd's allow-list:");
        text_line(out, "%s", line);
    }
}

static bool write_pair(struct session *session, const char *public_file, const char *secret_file,
                       struct keys *keys)
{
    char why[KEYS_MESSAGE_SIZE];
    if (zmq_curve_keypair(keys->public_key, keys->secret_key) != 0)
        return session_fail(session, EXIT_LOCAL, "this libzmq was built without CURVE");
    if (!keys_write(secret_file, true, keys, why))
        return session_fail(session, EXIT_LOCAL, "%s", why);
    if (keys_write(public_file, false, keys, why))
        return true;
    unlink(secret_file);
    return session_fail(session, EXIT_LOCAL, "%s", why);
}

/* The allow-list names the key's holder, in the letters that it permits. */
static char *allow_line(const char *roles, const char *public_key, const char *path)
{
    char name[LIMIT_NAME_LENGTH + 1];
    snprintf(name, sizeof name, "%s", basename(path));
    for (char *c = name; *c; c++)
        if (!isalnum((unsigned char)*c) && (c == name || !strchr("._-", *c)))
            *c = c == name ? 'x' : '_';
    return text_format("%s %s %s", roles, public_key, name);
}

static bool are_roles(const char *roles)
{
    static const char *const known[] = {"plant", "operator", "observer"};
    for (size_t length;; roles += length + 1) {
        length = strcspn(roles, ",");
        bool found = false;
        for (size_t i = 0; i < sizeof known / sizeof known[0]; i++)
            found |= strlen(known[i]) == length && strncmp(roles, known[i], length) == 0;
        if (!found || !roles[length])
            return found;
    }
}

static bool append_line(struct session *session, const char *path, const char *line)
{
    FILE *file = fopen(path, "a+e");
    bool unended = file && fseek(file, -1, SEEK_END) == 0 && fgetc(file) != '\n';
    bool written =
        file && fseek(file, 0, SEEK_END) == 0 && fprintf(file, "%s%s\n", unended ? "\n" : "", line) > 0;
    if (file && fclose(file) != 0)
        written = false;
    return written ||
           session_fail(session, EXIT_LOCAL,
                        "the keys are written, but %s cannot be: %m. Add this line to it: %s", path, line);
}

static bool admit(struct session *session, const struct arguments *arguments, cJSON *result)
{
    const char *roles = arguments_text(arguments, "--role", NULL),
               *list = arguments_text(arguments, "--allow", NULL);
    if (!roles)
        return true;
    char *line =
        allow_line(roles, json_string_or(result, "public_key", ""), arguments_text(arguments, "NAME", ""));
    json_set_string(result, "allow_line", line);
    json_set_string(result, "allow_file", list);
    bool done = !list || append_line(session, list, line);
    free(line);
    return done;
}

static bool run_keygen(struct session *session, const struct arguments *arguments)
{
    const char *name = arguments_text(arguments, "NAME", ""),
               *roles = arguments_text(arguments, "--role", NULL);
    if (roles ? !are_roles(roles) : arguments_has(arguments, "--allow"))
        return session_fail(session, EXIT_USAGE,
                            "--role needs plant, operator or observer, or several with commas");
    if (!*basename(name))
        return session_fail(session, EXIT_USAGE, "%s is a folder; add a name for the keys, as in %salice",
                            name, name);
    char *public_file = text_format("%s.key", name), *secret_file = text_format("%s.key_secret", name);
    struct keys keys = {0};
    bool done = write_pair(session, public_file, secret_file, &keys);
    explicit_bzero(keys.secret_key, sizeof keys.secret_key);

    cJSON *result = cJSON_CreateObject();
    json_set_bool(result, "ok", true);
    json_set_string(result, "public_key", keys.public_key);
    json_set_string(result, "public_file", public_file);
    json_set_string(result, "secret_file", secret_file);
    done = done && admit(session, arguments, result) && session_show(session, result, show_keys);
    cJSON_Delete(result);
    free(public_file);
    free(secret_file);
    return done;
}

const struct subcommand subcommand_keygen = {
    .name = "keygen",
    .summary = "Make a key pair for koopd or for one of its clients",
    .description =
        "It writes NAME.key, which is public, and NAME.key_secret, which only you can read. It never "
        "replaces a file, and needs no daemon. koopd reads its allow-list when it starts.",
    .parameters =
        PARAMETERS({"NAME", VALUE_FILE, NULL, "the files' path, without the ending", NULL, REQUIRED},
                   {"--role", VALUE_TEXT, "ROLES",
                    "for a client: plant, operator or observer, or several with commas", NULL, OPTIONAL},
                   {"--allow", VALUE_FILE, "FILE",
                    "add the client to this allow-list (default: print its line)", NULL, OPTIONAL}),
    .examples =
        EXAMPLES({"keygen server", "Make the daemon's keys, for koopd --key server.key_secret"},
                 {"keygen alice --role operator --allow allowed", "Make an operator's keys, and admit her"}),
    .run = run_keygen,
};
