#include "client/koopctl/pipe/lines.h"

#include <string.h>
#include <unistd.h>

static const char LINE_ENDS[] = "\r\n";

/* A port gives NUL for a damaged byte. It must spoil its field, and not cut the line short. */
enum { SUBSTITUTE = 0x1a };

ssize_t lines_fill(struct lines *lines, int descriptor)
{
    lines->end -= lines->start;
    memmove(lines->bytes, lines->bytes + lines->start, lines->end);
    lines->start = 0;
    if (lines->end == LONGEST_LINE) {
        lines->end = 0;
        lines->overlong = true;
    }
    ssize_t got = read(descriptor, lines->bytes + lines->end, LONGEST_LINE - lines->end);
    for (ssize_t i = 0; i < got; i++, lines->end++)
        if (lines->bytes[lines->end] == '\0')
            lines->bytes[lines->end] = SUBSTITUTE;
    lines->bytes[lines->end] = '\0';
    return got;
}

const char *lines_next(struct lines *lines)
{
    for (char *end; (end = strpbrk(lines->bytes + lines->start, LINE_ENDS));) {
        const char *line = lines->bytes + lines->start;
        bool whole = !lines->overlong;
        *end = '\0';
        lines->start = (size_t)(end - lines->bytes) + 1;
        lines->overlong = false;
        if (whole && *line)
            return line;
    }
    return NULL;
}

bool lines_waiting(const struct lines *lines)
{
    const char *rest = lines->bytes + lines->start;
    return strpbrk(rest + strspn(rest, LINE_ENDS), LINE_ENDS) != NULL;
}
