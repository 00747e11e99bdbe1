#include "server/design/legendre.h"

#include <math.h>

/* Row d holds P_d((w - centre) / radius) in powers of w, from d P_d = (2d - 1) x P_(d-1) - (d - 1) P_(d-2).
 */
static struct matrix one_variable(struct arena *arena, double centre, double radius, size_t highest)
{
    const struct matrix table = matrix_zeros(arena, highest + 1, highest + 1);
    AT(table, 0, 0) = 1;
    for (size_t d = 1; d <= highest; d++) {
        for (size_t power = 0; power <= d; power++) {
            const double raised = power > 0 ? AT(table, d - 1, power - 1) : 0;
            const double times_x = (raised - centre * AT(table, d - 1, power)) / radius;
            const double older = d > 1 ? AT(table, d - 2, power) : 0;
            AT(table, d, power) = ((2 * d - 1) * times_x - (d - 1) * older) / d;
        }
    }
    for (size_t d = 1; d <= highest; d++)
        matrix_scale((struct matrix){1, table.cols, matrix_row(table, d)}, sqrt(2 * d + 1));
    return table;
}

struct matrix legendre_products(struct arena *arena, const struct monomials *basis, const struct box *box)
{
    const size_t m = basis->variables, highest = monomials_degree(basis, basis->terms - 1);
    const struct matrix products = matrix_zeros(arena, basis->terms, basis->terms);
    for (size_t j = 0; j < m; j++) {
        const double radius = box_radius(box, j);
        const struct matrix table = one_variable(arena, box->low[j] + radius, radius, highest);
        for (size_t t = 0; t < basis->terms; t++)
            for (size_t s = 0; s <= t; s++)
                AT(products, t, s) = (j > 0 ? AT(products, t, s) : 1) *
                                     AT(table, basis->powers[t * m + j], basis->powers[s * m + j]);
    }
    return products;
}
