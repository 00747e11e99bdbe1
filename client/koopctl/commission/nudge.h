/* How to push a rig of which nothing is known, and when it has told enough to close a loop around it. */
#ifndef CLIENT_KOOPCTL_COMMISSION_NUDGE_H
#define CLIENT_KOOPCTL_COMMISSION_NUDGE_H

#include "client/koopctl/commission/tuning.h"

struct nudges {
    double push, length; /* the next nudge: what to add to the input, and for how long */
    double largest;      /* push */
    double noise;        /* of y */
    double loudest;      /* gain; see tuning_choose() */
    double held_gain;    /* of a loop that is running already; NaN: none */
    size_t count;        /* so far */

    /* What the rig's answer has shown. Its gain is NaN while that is not clear. */
    struct sketch sketch;
    struct tuning tuning;
    struct summary seen;
    size_t repeats;

    /* For a rig that no sketch fits: the change of y for each unit of input, from one long nudge to the next.
     */
    double level, input, slope, rough_gain;
    size_t steady_slopes; /* how many in a row have agreed */
};

/* `direction` is the sign of the first push. */
struct nudges nudges_start(double direction, double largest, double length, double noise, double loudest);

enum answer {
    ANSWER_UNCLEAR, /* the next nudge is set */
    ANSWER_ROUGH,   /* likewise, but `rough_gain` may calm the rig enough to be sketched */
    ANSWER_CLEAR,
};

/* Takes all that was seen from before the first nudge to the end of this one, which lasted `took`. */
enum answer nudges_next(struct nudges *nudges, struct stretch seen, double took);

#endif
