/* How koopd is started. Each flag is also a key of the configuration file, and overrides it. */
#ifndef SERVER_SERVICE_OPTIONS_H
#define SERVER_SERVICE_OPTIONS_H

#include "server/math/fault.h"

#include <limits.h>
#include <stdio.h>

struct options {
    /* A text that is not set is empty. */
    char config[PATH_MAX], state_dir[PATH_MAX];
    char tick[PATH_MAX], command[PATH_MAX], telemetry[PATH_MAX];
    char key[PATH_MAX], allow[PATH_MAX];
    bool insecure;

    int cpu;      /* -1: any */
    int realtime; /* a SCHED_FIFO priority; 0: none */
    bool lock_memory;

    int job_seconds, job_megabytes;

    bool help, version, reference;
};

/* The defaults, with what the environment says. */
void options_init(struct options *options);

bool options_read(struct options *options, int argc, char *const *argv, struct fault *fault);

void options_print_help(FILE *out);

#endif
