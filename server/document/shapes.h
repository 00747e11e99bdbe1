/* A model's eigenfunctionals and its linearization as seen from the sensors, for its report. */
#ifndef SERVER_DOCUMENT_SHAPES_H
#define SERVER_DOCUMENT_SHAPES_H

#include "server/model/model.h"

enum { SHAPE_POINTS = 21 };

struct shapes {
    struct matrix a, b;        /* w' = A w + b u at the equilibrium */
    struct matrix lift;        /* dw/dx there, order x sensors */
    struct matrix gain_slope;  /* dG/dw there, order x order */
    struct matrix sensitivity; /* a row for each output of the eigenfunctionals, over the sensors */
    double *profile;           /* the slowest mode's, with 1 as its largest entry */
    double amplitudes[SHAPE_POINTS];
    struct matrix along; /* a row for each output, over those multiples of the profile */
};

void shapes_find(struct arena *arena, const struct model *model, struct shapes *shapes);

#endif
