/* What Theorem 2 asks of the assigned eigenvalues: Hurwitz, controllable, observable and non-resonant. */
#ifndef SERVER_DESIGN_CONDITIONS_H
#define SERVER_DESIGN_CONDITIONS_H

#include "server/design/placement.h"

struct eigenvalue_text {
    char text[48];
};

/* For messages: "-1.5", or "-3+2i". */
struct eigenvalue_text eigenvalue_text(double complex value);

/* How many of the slowest modes do not decay, and so must be moved. */
size_t conditions_unstable_modes(const struct open_loop *open);

/* How many of the slowest modes the input can move. */
size_t conditions_controllable_modes(const struct open_loop *open);

/* Refuses with FAULT_INFEASIBLE, naming the condition. Where the last mode to be moved is half of a decaying
 * complex pair, `poles` gains one for the other half. Only a linearizing law needs to be non-resonant. */
bool conditions_check(const struct open_loop *open, struct poles *poles, bool linearizing,
                      struct warnings *warnings, struct fault *fault);

#endif
