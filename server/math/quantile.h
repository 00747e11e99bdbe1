/* Order statistics, for estimates that a few wild values must not move. */
#ifndef SERVER_MATH_QUANTILE_H
#define SERVER_MATH_QUANTILE_H

#include <stddef.h>

/* The value below which `share` of them lie; NaN if there are none. Reorders `values`, which hold no NaN. */
double quantile(double *values, size_t count, double share);

#endif
