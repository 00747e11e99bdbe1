#include "client/koopctl/input.h"

#include "client/koopctl/memory.h"
#include "proto/json.h"
#include "proto/limits.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* Stops a little past the limit, so that an endless file is refused as quickly as a large one. */
static char *read_all(FILE *file, size_t *length)
{
    char *text = NULL;
    *length = 0;
    for (size_t room = 1 << 16; !feof(file) && !ferror(file) && *length <= LIMIT_REQUEST_BYTES; room *= 2) {
        room = room > LIMIT_REQUEST_BYTES ? (size_t)LIMIT_REQUEST_BYTES + 1 : room;
        text = memory_must(realloc(text, room));
        *length += fread(text + *length, 1, room - *length, file);
    }
    return text;
}

static cJSON *parse(struct session *session, const char *name, const char *text, size_t length)
{
    static const char mark[] = "\xef\xbb\xbf"; /* which Windows editors put before UTF-8 */
    size_t skipped = length >= 3 && memcmp(text, mark, 3) == 0 ? 3 : 0;
    bool utf16 = length >= 2 && (memcmp(text, "\xff\xfe", 2) == 0 || memcmp(text, "\xfe\xff", 2) == 0);
    struct json_error error;
    cJSON *value = json_parse(text + skipped, length - skipped, &error);
    if (!value && utf16)
        session_report(session, EXIT_LOCAL, "%s is in UTF-16; save it as UTF-8", name);
    else if (!value)
        session_report(session, EXIT_LOCAL, "%s is not valid JSON: %s", name, error.message);
    return value;
}

cJSON *input_json(struct session *session, const char *path)
{
    bool piped = strcmp(path, "-") == 0;
    const char *name = piped ? "standard input" : path;
    FILE *file = piped ? stdin : fopen(path, "re");
    size_t length = 0;
    char *text = file ? read_all(file, &length) : NULL;
    cJSON *value = NULL;
    if (!text || ferror(file))
        session_report(session, EXIT_LOCAL, "cannot read %s: %s", name, strerror(errno));
    else if (length > LIMIT_REQUEST_BYTES)
        session_report(session, EXIT_LOCAL, "%s is larger than the %d MiB that a request may have", name,
                       LIMIT_REQUEST_BYTES >> 20);
    else
        value = parse(session, name, text, length);
    if (file && !piped)
        fclose(file);
    free(text);
    return value;
}
