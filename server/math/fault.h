/* How the server's functions say no: they return false or NULL, and describe why in a fault. */
#ifndef SERVER_MATH_FAULT_H
#define SERVER_MATH_FAULT_H

#include <stdbool.h>
#include <stddef.h>

/* The protocol's error codes. */
enum fault_code {
    FAULT_NONE,
    FAULT_BAD_REQUEST,
    FAULT_NOT_FOUND,
    FAULT_CONFLICT,
    FAULT_TOO_LARGE,
    FAULT_FORBIDDEN,
    FAULT_BAD_DATA,
    FAULT_INFEASIBLE,
    FAULT_STORAGE,
    FAULT_CANCELLED,
    FAULT_INTERNAL,
};

enum { MESSAGE_SIZE = 512, MAX_WARNINGS = 12 };

struct fault {
    enum fault_code code;
    char message[MESSAGE_SIZE]; /* the cause, then the remedy */
};

/* What the user should know about a result that stands. Starts zeroed. */
struct warnings {
    size_t count;
    char text[MAX_WARNINGS][MESSAGE_SIZE];
};

void fault_set(struct fault *fault, enum fault_code code, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* For `return fail(fault, code, format, ...)`. A macro, so that analyzers see that it is false. */
#define fail(...) (fault_set(__VA_ARGS__), false)

/* The code's word on the wire, such as "bad_data". */
const char *fault_word(enum fault_code code);

/* Warnings past MAX_WARNINGS are dropped. */
void warnings_add(struct warnings *warnings, const char *format, ...) __attribute__((format(printf, 2, 3)));

#endif
