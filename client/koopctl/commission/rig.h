/* The rig as `commission` sees and steers it: through koopd's telemetry and commands.
 *
 * All waiting is by the rig's own ticks, so a simulator in lock step does as well as a rig in real time.
 * Whatever returns false has reported why.
 */
#ifndef CLIENT_KOOPCTL_COMMISSION_RIG_H
#define CLIENT_KOOPCTL_COMMISSION_RIG_H

#include "client/koopctl/commission/trace.h"
#include "client/koopctl/meter.h"
#include "proto/limits.h"

struct rig {
    struct session *session;
    struct koop_subscriber *ticks;
    struct meter meter;
    const cJSON *settings; /* the daemon's */
    size_t sensor;         /* that y is, counted from 1; 0: the mean */

    char mode[16];   /* as we found or left it */
    bool touched;    /* an order of ours may have taken effect */
    bool overruled;  /* someone else has changed it, and so has taken over */
    bool lost;       /* to a trip, a runaway or silence: no loop of ours can be relied on */
    bool recording;  /* we have started one, and not stopped it */
    double gain;     /* of the pi loop; NaN in any other mode */
    double setpoint; /* likewise */

    size_t sensors, working;    /* the second, at best so far */
    double home[LIMIT_SENSORS]; /* the readings from which `reach` counts */

    struct trace trace;
    size_t run_start;                    /* the trace's mark where the plant's present run began */
    size_t recorded_start, recorded_end; /* and those of the last stretch that was recorded */
    double clock_shift;                  /* keeps the trace's time rising over a new run */
    double least_error;                  /* of y from the setpoint, since that was set */
    double met, heard, spacing, looked;  /* by the wall clock */
};

bool rig_open(struct rig *rig);
void rig_close(struct rig *rig);

/* Waits for the plant's first tick. */
bool rig_await_plant(struct rig *rig, double seconds);

/* Takes the next readings as the ones from which `reach` counts. */
void rig_forget_home(struct rig *rig);

/* The wall-clock seconds that so much of the plant's time has been taking. */
double rig_seconds_for(const struct rig *rig, double duration);

/* Takes in the ticks that have come, after a short wait for one. It fails on a trip, a runaway, silence, an
 * interrupt, or a change of mode that is not ours. */
bool rig_look(struct rig *rig);

/* Looks until the ticks from before our last order have all come in. A plant in lock step can be far ahead of
 * its telemetry. */
bool rig_catch_up(struct rig *rig);

/* Looks until that much of the plant's time, and that many ticks, have passed. */
bool rig_wait(struct rig *rig, const char *stage, double duration, size_t ticks);

const struct point *rig_now(const struct rig *rig);

/* What the present run has since a mark. */
struct stretch rig_since(const struct rig *rig, size_t mark);

/* Sends a changing request that stands only while the mode is as we left it. */
bool rig_order(struct rig *rig, cJSON *request);

bool rig_set_mode(struct rig *rig, cJSON *request);
bool rig_set_setpoint(struct rig *rig, double value); /* NaN: none */
bool rig_set_resting_input(struct rig *rig, double u);

/* Reports a failure of the rig's. Always false. */
#define rig_fail(rig, ...) (meter_clear(&(rig)->meter), session_fail((rig)->session, EXIT_RIG, __VA_ARGS__))

/* A line of the story, on standard error. */
void rig_tell(struct rig *rig, const char *stage, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

#endif
