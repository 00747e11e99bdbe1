/* Times, inputs and readings along one run: what `predict` starts from, and what it is compared with. */
#ifndef CLIENT_KOOPCTL_COMMANDS_COURSE_H
#define CLIENT_KOOPCTL_COMMANDS_COURSE_H

#include "client/koopctl/arguments.h"
#include "client/koopctl/session.h"

/* Starts zeroed. */
struct course {
    size_t samples, sensors;
    double *t;
    double *u;     /* NULL: there is no input */
    double *x;     /* a row for each sample if `measured`, else the first alone */
    bool measured; /* it comes from a data set */
};

/* From the data set or the start that the arguments give. False after a report. */
bool course_load(struct session *session, const struct arguments *arguments, size_t sensors,
                 struct course *course);

void course_free(struct course *course);

#endif
