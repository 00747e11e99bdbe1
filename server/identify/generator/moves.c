#include "server/identify/generator/moves.h"

#include <stddef.h>

#define MEMBER(name) offsetof(struct structure, name)
#define BREADTH(degree) (MEMBER(breadth) + (degree) * sizeof(int))

/* A step may bring nothing where the next does, as the squares do for an odd reaction. Regressions are cheap
 * enough to look that far. */
const struct move regression_moves[] = {
    {BREADTH(2), 2, 0},       {MEMBER(modes), 1, 0},
    {BREADTH(3), 1, 0},       {BREADTH(2), 1, 0},
    {MEMBER(modes), 2, 0},    {BREADTH(3), 3, 0},
    {BREADTH(3), 5, 0},       {BREADTH(2), 4, 0},
    {BREADTH(4), 1, 0},       {BREADTH(4), 3, 0},
    {BREADTH(5), 1, 0},       {BREADTH(5), 3, 0},
    {MEMBER(gain), 1, 0},     {MEMBER(constant), 1, 0},
    {MEMBER(delayed), -1, 0}, {MEMBER(modes), -1, 0},
    {BREADTH(5), -1, 0},      {BREADTH(4), -1, 0},
    {BREADTH(3), -1, 0},      {BREADTH(2), -1, 0},
    {MEMBER(gain), -1, 0},    {0, 0, 0},
};

/* Nonlinear terms can stand in for a lag, and then hide it. So the linear models have a walk of their own. */
const struct move linear_moves[] = {
    {MEMBER(loaded), 1, 0},
    {MEMBER(hidden), 1, LAG_OF_INPUTS},
    {MEMBER(modes), 1, 0},
    {MEMBER(hidden), 1, FAST_LAG_OF_MODE},
    {MEMBER(hidden), 1, SLOW_LAG_OF_MODE},
    {MEMBER(delayed), 1, 0},
    {MEMBER(delayed), -1, 0},
    {MEMBER(fitting), 1, 0},
    {0, 0, 0},
};

/* What the linear walk has not tried comes first, in case the budget runs out. Plain lags that are alike in a
 * linear model differ in a nonlinear one, so the squares are also tried with the lags set free. */
const struct move refinement_moves[] = {
    {MEMBER(loaded), 1, 0},
    {MEMBER(curve), 1, 0},
    {BREADTH(2), 2, 0},
    {BREADTH(2), 2, FREED},
    {MEMBER(source), -1, FREED},
    {BREADTH(3), 2, 0},
    {MEMBER(hidden), 1, LAG_OF_INPUTS},
    {MEMBER(modes), 1, 0},
    {MEMBER(hidden), 1, FAST_LAG_OF_MODE},
    {MEMBER(gain), 1, 0},
    {MEMBER(hidden), 1, SLOW_LAG_OF_MODE},
    {MEMBER(delayed), 1, 0},
    {BREADTH(2), 1, 0},
    {BREADTH(3), 1, 0},
    {BREADTH(4), 1, 0},
    {MEMBER(constant), 1, 0},
    {MEMBER(fitting), 1, 0},
    {MEMBER(delayed), -1, 0},
    {MEMBER(loaded), -1, 0},
    {MEMBER(modes), -1, 0},
    {BREADTH(5), -1, 0},
    {BREADTH(4), -1, 0},
    {BREADTH(3), -1, 0},
    {BREADTH(2), -1, 0},
    {MEMBER(gain), -1, 0},
    {MEMBER(curve), -1, 0},
    {MEMBER(fitting), -1, 0},
    {0, 0, 0},
};

/* Keeps the breadth from rising with the degree, by moving the other degrees along with the one that changed.
 *
 * With hidden states, the coefficients follow only the first mode. Lags and fast modes both move with the
 * input, and their products would stand in for its square on the data, and be wrong at a steady state. */
static void level_breadth(struct structure *structure, const struct structure *before)
{
    int *breadth = structure->breadth;
    for (int changed = 2; changed <= MAX_FIT_DEGREE; changed++) {
        if (breadth[changed] == before->breadth[changed])
            continue;
        for (int degree = 2; degree <= MAX_FIT_DEGREE; degree++)
            if (degree < changed ? breadth[degree] < breadth[changed] : breadth[degree] > breadth[changed])
                breadth[degree] = breadth[changed];
        break;
    }
    const int widest = structure->hidden ? 2 : 2 * structure->modes - 1;
    for (int degree = 2; degree <= MAX_FIT_DEGREE; degree++)
        breadth[degree] = breadth[degree] < widest ? breadth[degree] : widest;
}

struct structure move_apply(const struct move *move, const struct structure *before, size_t inputs)
{
    struct structure structure = *before;
    *(int *)((char *)&structure + move->member) += move->start == LAG_OF_INPUTS ? (int)inputs : move->by;
    level_breadth(&structure, before);
    return structure;
}
