/* A fit in progress: what its stages hand on to each other. */
#ifndef SERVER_IDENTIFY_GENERATOR_FIT_H
#define SERVER_IDENTIFY_GENERATOR_FIT_H

#include "server/identify/generator/search.h"

struct fit {
    struct arena *arena;
    const struct fit_request *request;
    struct warnings *warnings;
    struct fault *fault;

    /* From fit_prepare(). */
    struct survey survey;
    struct pieces all, kept;  /* only the kept ones are held in memory */
    struct matrix deviations; /* their readings, less the modes' origin */
    struct modes modes;
    struct channel channels[MAX_CHANNELS];
    struct series series;
    bool anchored;  /* the origin of the modes and the channels is said to be at rest */
    bool has_input; /* every input varies */
    size_t spikes, samples;

    /* From the search. */
    struct search search;
    const struct entry *best;
    double feedback_share;   /* from fit_accept(); see struct model_evidence */
    struct warnings on_data; /* those that hold whichever candidate is taken */
};

/* The stages that can refuse the data. They say why in fit->fault. */
bool fit_prepare(struct fit *fit, const struct dataset *data);
bool fit_accept(struct fit *fit);

/* Loads one piece as a series of its own, for data beyond the kept pieces. */
struct series fit_load(struct fit *fit, struct piece piece);

#endif
