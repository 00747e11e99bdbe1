/* A rig's data as the fits read it: a view of arrays that someone else owns. */
#ifndef SERVER_MODEL_DATASET_H
#define SERVER_MODEL_DATASET_H

#include <stddef.h>

enum { MAX_SENSORS = 1024 };

struct run {
    size_t samples;  /* at least 2 */
    const double *t; /* finite and strictly rising */
    const double *x; /* samples x sensors; NaN where a reading is missing */
    const double *u; /* finite; u[k] is held from t[k] to t[k + 1]. NULL where the input was not logged */
};

struct dataset {
    size_t sensors;
    const double *z; /* positions, in any unit and order */
    size_t count;
    const struct run *runs;
};

#endif
