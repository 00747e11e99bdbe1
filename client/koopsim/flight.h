/* One run of a rig, sample by sample, in lock step or by the clock. SIGINT and SIGTERM end it early. */
#ifndef CLIENT_KOOPSIM_FLIGHT_H
#define CLIENT_KOOPSIM_FLIGHT_H

#include "client/koopsim/settings.h"

struct sim_tick {
    double t;
    const double *x;
    size_t sensors;
    double ends_at;     /* in real time, when the next sample is due, by sim_flight_clock(); else infinity */
    double u;           /* the last input, to be replaced */
    const char *status; /* a word for where u came from, to be replaced */
};

enum sim_turn { SIM_TURN_ON, SIM_TURN_OVER, SIM_TURN_FAILED };

/* Whoever gives the inputs. */
struct sim_pilot {
    enum sim_turn (*steer)(void *context, struct sim_tick *tick);
    void *context;
    FILE *report; /* for the outcome */
    bool chatty;  /* whether a table of the run precedes it */
};

enum sim_exit sim_flight_run(const struct sim_settings *settings, struct sim_rig *rig,
                             struct sim_pilot pilot);

double sim_flight_clock(void);

#endif
