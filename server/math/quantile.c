#include "server/math/quantile.h"

#include <math.h>

/* Moves the values below the pivot, or up to it, to the front, and counts them. It has no branch to
 * mispredict. */
static size_t partition(double *values, size_t count, double pivot, int or_equal)
{
    size_t front = 0;
    for (size_t i = 0; i < count; i++) {
        const double value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += or_equal ? value <= pivot : value < pivot;
    }
    return front;
}

double quantile(double *values, size_t count, double share)
{
    if (!count)
        return NAN;
    size_t wanted = (size_t)(share * (count - 1) + 0.5);
    for (;;) {
        const double pivot = values[count / 2];
        size_t front = partition(values, count, pivot, 0);
        if (wanted < front) {
            count = front;
            continue;
        }
        front += partition(values + front, count - front, pivot, 1);
        if (wanted < front)
            return pivot;
        values += front;
        count -= front;
        wanted -= front;
    }
}
