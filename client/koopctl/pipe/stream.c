#include "client/koopctl/pipe/stream.h"

#include <string.h>
#include <unistd.h>

static const char LINE_ENDS[] = "\r\n";

/* A port gives NUL for a damaged byte. It must spoil its field, and not cut the line short. */
enum { SUBSTITUTE = 0x1a };

ssize_t stream_fill(struct stream *stream, int descriptor)
{
    stream->end -= stream->start;
    memmove(stream->bytes, stream->bytes + stream->start, stream->end);
    stream->start = 0;
    if (stream->end == LONGEST_LINE) {
        stream->end = 0;
        stream->overlong = true;
    }
    ssize_t got = read(descriptor, stream->bytes + stream->end, LONGEST_LINE - stream->end);
    for (ssize_t i = 0; i < got; i++, stream->end++)
        if (stream->bytes[stream->end] == '\0')
            stream->bytes[stream->end] = SUBSTITUTE;
    stream->bytes[stream->end] = '\0';
    return got;
}

const char *stream_next(struct stream *stream)
{
    for (char *end; (end = strpbrk(stream->bytes + stream->start, LINE_ENDS));) {
        const char *line = stream->bytes + stream->start;
        bool whole = !stream->overlong;
        *end = '\0';
        stream->start = (size_t)(end - stream->bytes) + 1;
        stream->overlong = false;
        if (whole && *line)
            return line;
    }
    return NULL;
}

bool stream_waiting(const struct stream *stream)
{
    const char *rest = stream->bytes + stream->start;
    return strpbrk(rest + strspn(rest, LINE_ENDS), LINE_ENDS) != NULL;
}
