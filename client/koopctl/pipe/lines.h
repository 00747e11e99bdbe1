/* Cuts a stream of bytes into lines, which end in LF, CR or both. Empty lines are passed over. */
#ifndef CLIENT_KOOPCTL_PIPE_LINES_H
#define CLIENT_KOOPCTL_PIPE_LINES_H

#include <stdbool.h>
#include <stddef.h>
#include <sys/types.h>

enum { LONGEST_LINE = 1 << 16 };

/* Starts zeroed. */
struct lines {
    size_t start, end;
    bool overlong; /* the line under way lost its beginning, and is dropped */
    char bytes[LONGEST_LINE + 1];
};

/* One read(), with its result. Call it only once lines_next() has given NULL. */
ssize_t lines_fill(struct lines *lines, int descriptor);

/* The next whole line without its end, valid until lines_fill(); NULL if there is none yet. */
const char *lines_next(struct lines *lines);

/* Whether lines_next() would give another. */
bool lines_waiting(const struct lines *lines);

#endif
