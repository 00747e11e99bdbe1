/* The coordinates y in which the design box is a box.
 *
 * They are the modes of the linearization, whose amplitudes a plant can have in any combination. A box in w
 * may have corners that no plant comes near, where the model means nothing and the PDE has no tame solution.
 * Only where the modes are nearly parallel, or the model is very large, is y just w.
 */
#ifndef SERVER_DESIGN_FRAME_H
#define SERVER_DESIGN_FRAME_H

#include "server/design/placement.h"

struct frame {
    bool modal;
    struct matrix to, from; /* y = to w, w = from y */
};

struct frame frame_choose(struct arena *arena, const struct field *field, const struct open_loop *open);

/* p(from y), for a p of the field or one whose basis has every term up to its degree. */
struct polynomial frame_polynomial(struct arena *arena, const struct frame *frame, struct polynomial p);

/* The field that y obeys. */
struct field frame_field(struct arena *arena, const struct frame *frame, const struct field *field);

#endif
