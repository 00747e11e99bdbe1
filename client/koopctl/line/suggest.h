/* The name that a mistyped word most likely meant. */
#ifndef CLIENT_KOOPCTL_LINE_SUGGEST_H
#define CLIENT_KOOPCTL_LINE_SUGGEST_H

#include <stddef.h>

struct suggestion {
    const char *typed;
    const char *best; /* NULL while no name is near enough */
    size_t distance;
};

struct suggestion suggestion_for(const char *typed);
void suggestion_consider(struct suggestion *suggestion, const char *name);

#endif
