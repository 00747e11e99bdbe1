/* In complex modal coordinates, with open-loop eigenvalues lambda and assigned ones p,
 *
 *     k_i beta_i = product over j of (lambda_i - p_j) / product over j != i of (lambda_i - lambda_j).
 *
 * The left eigenvector for p has the entries k_i / (lambda_i - p). Where p repeats, higher powers of that
 * divisor give the generalized ones.
 */
#include "server/design/placement.h"

#include <math.h>
#include <stdlib.h>

bool open_loop_find(struct arena *arena, const struct field *field, struct open_loop *open)
{
    open->a = field_state_matrix(arena, field);
    open->b = field_input_matrix(arena, field);
    if (!linalg_spectrum(arena, open->a, &open->spectrum))
        return false;
    open->beta = matrix_product(arena, open->spectrum.left, open->b);
    return true;
}

double complex open_loop_column_entry(const struct open_loop *open, const double *column, size_t i)
{
    const double turn = cimag(open->spectrum.values[i]);
    if (turn == 0)
        return column[i];
    return turn > 0 ? column[i] - I * column[i + 1] : column[i - 1] + I * column[i];
}

double complex open_loop_row_entry(const struct open_loop *open, const double *row, size_t i)
{
    const double complex entry = conj(open_loop_column_entry(open, row, i));
    return cimag(open->spectrum.values[i]) == 0 ? entry : entry / 2;
}

/* Undoes open_loop_row_entry(), for a row that may be complex in the real coordinates too. */
static double complex real_coordinate_entry(const struct open_loop *open, const double complex *row, size_t i)
{
    const double turn = cimag(open->spectrum.values[i]);
    if (turn == 0)
        return row[i];
    return turn > 0 ? row[i] + row[i + 1] : I * (row[i] - row[i - 1]);
}

static int slowest_first(const void *first, const void *second)
{
    const double complex a = *(const double complex *)first, b = *(const double complex *)second;
    if (creal(a) != creal(b))
        return creal(a) > creal(b) ? -1 : 1;
    return (fabs(cimag(a)) > fabs(cimag(b))) - (fabs(cimag(a)) < fabs(cimag(b)));
}

void poles_sort(struct poles *poles)
{
    double complex *values = poles->values;
    qsort(values, poles->count, sizeof *values, slowest_first);
    for (size_t i = 0; i + 1 < poles->count; i++) {
        if (cimag(values[i]) == 0)
            continue;
        values[i] = creal(values[i]) + I * fabs(cimag(values[i]));
        values[i + 1] = conj(values[i]);
        i++;
    }
}

static void find_modal_gain(const struct open_loop *open, const struct poles *poles, double complex *gain)
{
    const double complex *lambda = open->spectrum.values;
    for (size_t i = 0; i < poles->count; i++) {
        gain[i] = 1 / open_loop_column_entry(open, open->beta.v, i);
        for (size_t j = 0; j < poles->count; j++)
            gain[i] *= (lambda[i] - poles->values[j]) / (j == i ? 1 : lambda[i] - lambda[j]);
    }
}

static struct matrix left_eigenvectors(struct arena *arena, const struct open_loop *open,
                                       const struct poles *poles, const double complex *gain)
{
    const size_t n = poles->count;
    const struct matrix vectors = matrix_zeros(arena, n, n);
    for (size_t j = 0; j < n; j++) {
        const double complex pole = poles->values[j];
        double complex row[MAX_ORDER] = {0};
        for (size_t i = 0; i < n; i++) {
            const double complex gap = open->spectrum.values[i] - pole;
            row[i] = gain[i] / gap;
            for (size_t earlier = 0; earlier < j; earlier++)
                row[i] *= poles->values[earlier] == pole ? cabs(pole) / gap : 1;
        }
        for (size_t i = 0; i < n; i++) {
            const double complex entry = real_coordinate_entry(open, row, i);
            AT(vectors, j, i) = cimag(pole) < 0 ? -cimag(entry) : creal(entry);
        }
    }
    return vectors;
}

struct placement placement_make(struct arena *arena, const struct open_loop *open, const struct poles *poles)
{
    const size_t m = open->a.rows, n = poles->count;
    struct placement placement = {.open = open, .poles = *poles, .gain = matrix_zeros(arena, 1, n)};
    double complex gain[MAX_ORDER] = {0};
    find_modal_gain(open, poles, gain);
    for (size_t i = 0; i < n; i++)
        placement.gain.v[i] = creal(real_coordinate_entry(open, gain, i));

    placement.projection = matrix_block(arena, open->spectrum.left, 0, 0, n, m);
    placement.lambda = matrix_product(arena, matrix_product(arena, placement.projection, open->a),
                                      matrix_block(arena, open->spectrum.right, 0, 0, m, n));
    placement.target = matrix_copy(arena, placement.lambda);
    matrix_add(placement.target, -1,
               matrix_product(arena, matrix_block(arena, open->beta, 0, 0, n, 1), placement.gain));
    placement.row = matrix_product(arena, placement.gain, placement.projection);
    placement.to_eigenfunctionals = left_eigenvectors(arena, open, poles, gain);
    placement.slow_row = matrix_product(arena, matrix_block(arena, placement.to_eigenfunctionals, 0, 0, 1, n),
                                        placement.projection);
    return placement;
}
