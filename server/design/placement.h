/* Pole placement for the n slowest modes of the linearization w' = A w + b u.
 *
 * With T the left eigenvectors of those modes, z = T w obeys z' = Lambda z + beta u whatever the others do.
 * The feedback u = -k' z gives it the target matrix Lambda - beta k', and leaves the other eigenvalues alone.
 * A complex pair is kept as two real coordinates, as in linalg_spectrum().
 */
#ifndef SERVER_DESIGN_PLACEMENT_H
#define SERVER_DESIGN_PLACEMENT_H

#include "server/math/linalg.h"
#include "server/model/field.h"

struct open_loop {
    struct matrix a, b;
    struct spectrum spectrum;
    struct matrix beta; /* b in modal coordinates, for all m modes */
};

/* Slowest first, and of a pair the one with a positive imaginary part first. */
struct poles {
    size_t count;
    double complex values[MAX_ORDER];
};

struct placement {
    const struct open_loop *open;
    struct poles poles;
    struct matrix projection;          /* T, n x m */
    struct matrix lambda, target;      /* n x n */
    struct matrix gain;                /* k', 1 x n */
    struct matrix row;                 /* k' T, 1 x m */
    struct matrix to_eigenfunctionals; /* the target's left eigenvectors l, scaled so that l beta = 1 */
    struct matrix slow_row;            /* the real part of the slowest one times T, 1 x m */
};

/* False if the linearization has no basis of eigenvectors. */
bool open_loop_find(struct arena *arena, const struct field *field, struct open_loop *open);

/* Mode i's entry of a column, such as beta, and of a row, such as k', in complex modal coordinates. */
double complex open_loop_column_entry(const struct open_loop *open, const double *column, size_t i);
double complex open_loop_row_entry(const struct open_loop *open, const double *row, size_t i);

/* Sorts values that come in conjugate pairs. */
void poles_sort(struct poles *poles);

/* The poles must have passed conditions_check(). */
struct placement placement_make(struct arena *arena, const struct open_loop *open, const struct poles *poles);

#endif
