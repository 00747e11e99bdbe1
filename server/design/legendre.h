/* Products of Legendre polynomials, which are orthonormal over a box where monomials are nearly dependent. */
#ifndef SERVER_DESIGN_LEGENDRE_H
#define SERVER_DESIGN_LEGENDRE_H

#include "server/design/region.h"

/* Row t holds, on the monomials of `basis`, the product whose degrees are the powers of term t. Each has a
 * mean square of 1 over the box. The matrix is lower triangular. */
struct matrix legendre_products(struct arena *arena, const struct monomials *basis, const struct box *box);

#endif
