/* The named plants, each with the sensors, sample time and experiment that suit it. */
#ifndef CLIENT_KOOPSIM_PRESET_H
#define CLIENT_KOOPSIM_PRESET_H

#include "client/koopsim/data.h"

struct sim_preset {
    const char *name, *summary;
    struct sim_rig_spec rig;
    struct sim_probing probing; /* its dt is the rig's sample time */
    const char *start;          /* a run's first deviation from rest, as an expression */
    double duration;            /* of a run */
};

/* "paper", "diffusivity", "heater" or "reactor"; else NULL. Copy the parts that you want to change. */
const struct sim_preset *sim_preset_find(const char *name);

/* NULL past the last one. */
const struct sim_preset *sim_preset_at(size_t index);

#endif
