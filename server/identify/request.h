/* What both methods are told, beside the data. */
#ifndef SERVER_IDENTIFY_REQUEST_H
#define SERVER_IDENTIFY_REQUEST_H

#include "server/math/progress.h"
#include "server/model/model.h"

enum { MAX_FIT_DEGREE = 5 };

enum input_end { INPUT_END_FAR, INPUT_END_NEAR }; /* at the largest z, or the smallest */

struct fit_request {
    const double *equilibrium;        /* one for each sensor; NULL: not known */
    double u_equilibrium[MAX_INPUTS]; /* NaN: not known */
    const double *near; /* one for each sensor: where to look for the equilibrium; NULL: near the data */
    enum input_end input_end;
    bool for_law;         /* so the data has to show what the inputs do */
    bool for_rest;        /* that law is to hold the equilibrium, rather than work over the whole range */
    size_t modes;         /* how many eigenvalues are to be assigned; 0: not known */
    size_t order, degree; /* that a `generator` model is to have; 0: to be chosen */
    struct progress progress;
};

#endif
