/* The stages of `commission`, in their order. Each returns false after a report. docs/connect-your-rig.md
 * tells what they do to the rig. */
#ifndef CLIENT_KOOPCTL_COMMISSION_STAGES_H
#define CLIENT_KOOPCTL_COMMISSION_STAGES_H

#include "client/koopctl/arguments.h"
#include "client/koopctl/commission/rig.h"
#include "client/koopctl/commission/tuning.h"

struct commission {
    const struct arguments *arguments;
    struct rig rig;
    const cJSON *found;               /* the status at the start */
    char name[LIMIT_NAME_LENGTH + 1]; /* of the data set */
    double u_min, u_max;
    double pi_gain;                   /* of the last pi loop; NaN before the first */
    double given_gain, integral_time; /* NaN: not given */

    double u_found;        /* the input before we came */
    double u_rest, y_rest; /* what the pi loop starts out around */
    double step, noise;    /* between ticks; of y */
    double inward; /* +1 or -1 if the rig rests at an input's limit, and must be worked away from it */

    struct sketch sketch;
    struct tuning tuning;
    double amplitude, hold; /* of the probe */

    bool needs_loop;      /* the rig runs away or oscillates without one */
    bool gain_is_checked; /* against the rig's answer to a nudge */
    bool has_data;

    struct summary probed; /* the last recording */
    cJSON *trained;        /* the reply for the newest version */
    double y_working;      /* the pi loop's setpoint before the switch */
    double left;           /* how far y strays under the new law */
};

/* Listens to the rig at rest. */
bool stage_listen(struct commission *commission);

/* Nudges the input until the reading answers clearly, and closes a pi loop by that answer. */
bool stage_nudge(struct commission *commission);

/* Probes in short rounds, each larger than the last, up to the size that the rig and its limits allow. */
bool stage_widen(struct commission *commission);

/* Records and trains until the evidence is good, or more data no longer helps. */
bool stage_learn(struct commission *commission);

/* Switches to the new law, disturbs it, and sees that it brings the rig back. */
bool stage_switch(struct commission *commission);

/* After any of them has failed: ends the probe, and leaves the rig in a safe mode. */
void commission_retreat(struct commission *commission);

/* Shared by the stages. */

bool commission_set_pi(struct commission *commission, double gain);

/* Whether the user has said where the rig rests. */
bool commission_has_equilibrium(const struct commission *commission);

/* The gain at which the readings' noise starts to shake the input. */
double commission_loudest(const struct commission *commission);

struct probing {
    const char *name, *stage;
    double amplitude, hold, duration;
    bool append;
    double leash;        /* how far y may go from the setpoint; 0: any distance */
    double usual_spread; /* of y under such a probe; 0: not known */
};

/* One recording with a probe, cut short if a reading comes near a trip or runs out its leash. `seen` is what
 * was recorded of it. */
bool commission_record(struct commission *commission, const struct probing *probing, struct stretch *seen);

#endif
