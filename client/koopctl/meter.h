/* Progress on standard error: one line that is redrawn on a terminal, and elsewhere a line for each stage. */
#ifndef CLIENT_KOOPCTL_METER_H
#define CLIENT_KOOPCTL_METER_H

#include "client/koopctl/session.h"

struct meter {
    bool silent, terminal, drawn;
    double started, updated;
    char stage[96];
};

/* It shows nothing during the first half second, so that quick work stays quiet. */
struct meter meter_start(const struct session *session);

/* `fraction` runs from 0 to 1; NaN: not known. */
void meter_update(struct meter *meter, const char *stage, double fraction);

/* Wipes the line. Call it before printing anything else, and at the end. */
void meter_clear(struct meter *meter);

#endif
