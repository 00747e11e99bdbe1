/* The numbers in one line from a rig.
 *
 * Spaces, tabs, commas or semicolons separate them; beside semicolons or tabs, a comma is a decimal mark. A
 * label such as "T1:" or "T1=" may come first. An empty field, or a word such as nan, is a missing reading.
 */
#ifndef CLIENT_KOOPCTL_PIPE_FIELDS_H
#define CLIENT_KOOPCTL_PIPE_FIELDS_H

#include "proto/limits.h"

#include <stdbool.h>
#include <stddef.h>

enum { MAX_FIELDS = 2 * LIMIT_SENSORS };

struct fields {
    size_t count;
    double values[MAX_FIELDS]; /* NaN where a field is no number */
};

enum line_kind {
    LINE_SAMPLE,
    LINE_DAMAGED, /* it was meant as a sample, so the rig may be waiting for its answer */
    LINE_TEXT,    /* a banner, a message or noise */
};

/* `expected` is the number of fields in a sample, or 0 while that is not known. */
enum line_kind fields_read(const char *line, size_t expected, struct fields *fields);

/* "2-5,8" as columns counted from 0. Returns how many, or 0 for a bad list. */
size_t fields_choose(const char *list, size_t columns[LIMIT_SENSORS]);

#endif
