/* Cuts a stream of bytes into lines, which end in LF, CR or both. Empty lines are passed over. */
#ifndef CLIENT_KOOPCTL_PIPE_STREAM_H
#define CLIENT_KOOPCTL_PIPE_STREAM_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum { LONGEST_LINE = 1 << 16 };

/* Starts zeroed. */
struct stream {
    size_t start, end;
    bool overlong; /* the line under way lost its beginning, and is dropped */
    char bytes[LONGEST_LINE + 1];
};

/* One read(), with its result. Call it only once stream_next() has given NULL. */
ssize_t stream_fill(struct stream *stream, int descriptor);

/* The next whole line without its end, valid until stream_fill(); NULL if there is none yet. */
const char *stream_next(struct stream *stream);

/* Whether stream_next() would give another. */
bool stream_waiting(const struct stream *stream);

#endif
