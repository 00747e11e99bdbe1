/* The ways from one structure to its neighbours. */
#ifndef SERVER_IDENTIFY_GENERATOR_MOVES_H
#define SERVER_IDENTIFY_GENERATOR_MOVES_H

#include "server/identify/generator/structure.h"

/* How the hidden states start out: as they were, the same but no longer plain lags, or with a new one. */
enum start { FROM_NEIGHBOUR, FREED, LAG_OF_INPUTS, FAST_LAG_OF_MODE, SLOW_LAG_OF_MODE };

/* To a neighbour: one member of the structure changes. */
struct move {
    size_t member;
    int by;
    enum start start;
};

/* In the order in which they are tried. Each list ends with a move by 0. */
extern const struct move regression_moves[], linear_moves[], refinement_moves[];

/* The result need not be a possible structure. What drives its hidden states is left as it was. */
struct structure move_apply(const struct move *move, const struct structure *before, size_t inputs);

#endif
