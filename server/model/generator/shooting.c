/* Each window's start is eliminated from its own rows of the Jacobian, so the normal equations are only as
 * large as theta. They are kept by fold: one Newton step from the optimum then gives the fit without each
 * fold. */
#include "server/model/generator/shooting.h"

#include "server/math/linalg.h"
#include "server/math/quantile.h"
#include "server/model/generator/sensitivity.h"

#include <cblas.h>
#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 30, MOST_RETRIES = 8, LONGEST_WINDOW = 128, MOST_ROWS = 1024, BUFFERED_ROWS = 256 };

/* A step that gains less than this share of the cost is the last. One smooth record leaves a long flat
 * valley, which has to be followed to its end. */
static const double converged = 2e-3, converged_whole = 1e-6;

/* A mode that is gone well within a step has no rate that the data could tell, and only makes the model
 * stiff. */
static const double fastest_per_step = 6;

/* A window is an outlier if it has these rows, and this many times the median mean square miss. */
enum { SHORTEST_WEIGHED = 8 };
static const double outlier_ratio = 1.5;

static const double first_damping = 1e-7, least_damping = 1e-12;

/* A point in the space of unknowns. */
struct guess {
    struct candidate candidate;
    lanes *starts; /* batches x order */
    double cost;
};

struct shooting {
    struct windows windows;
    size_t order, free; /* `free` counts theta's unknowns */
    /* For each fold and then all of them: the lower triangle of [J r]' [J r], the starts eliminated. */
    struct matrix normal[FOLDS + 1], buffer[FOLDS];
    lanes *jacobian;
    lanes *
        eliminated; /* for each batch, order rows of the triangular system that gives back the start's step */
    double tolerance;
    double fastest; /* the largest rate that a step may lead to */
    double *ridge;  /* the penalty on each unknown's square */
};

static double *unknown(const struct candidate *candidate, struct matrix theta, size_t index)
{
    const size_t first = !candidate->shape.constant, count = theta.cols - first;
    return &AT(theta, index / count, first + index % count);
}

/* The weighted squared misses of each window in a batch. */
static void batch_cost(struct arena *arena, const struct shooting *shooting, const struct guess *guess,
                       const lanes *theta, size_t index, lanes *squares)
{
    const struct windows *windows = &shooting->windows;
    const struct batch *batch = &windows->batches[index];
    const size_t m = shooting->order;
    lanes *path = NEW(arena, lanes, batch->rows * m);
    memcpy(path, guess->starts + index * m, m * sizeof *path);
    windows_run(&guess->candidate, theta, batch, windows->columns, batch->rows, path);
    for (size_t k = 0; k < batch->rows; k++) {
        for (size_t i = 0; i < m; i++) {
            const lanes miss = (batch_state(batch, windows->columns, k)[i] - path[k * m + i]) *
                               batch->present[k] * (i < windows->hidden ? HIDDEN_WEIGHT : 1);
            *squares += miss * miss;
        }
    }
}

static double cost_of(struct arena *arena, const struct shooting *shooting, const struct guess *guess)
{
    const struct arena_mark mark = arena_mark(arena);
    const lanes *theta = windows_coefficients(arena, &guess->candidate, false);
    lanes squares = {0};
    for (size_t b = 0; b < shooting->windows.count; b++)
        batch_cost(arena, shooting, guess, theta, b, &squares);
    arena_rewind(arena, mark);
    double cost = lanes_sum(&squares);
    for (size_t p = 0; p < shooting->free; p++)
        cost += shooting->ridge[p] * pow(*unknown(&guess->candidate, guess->candidate.theta, p), 2);
    return cost;
}

/* Windows that are missed by far more than most (a run on its way to blowing up, a draught) would bend the
 * model where the rig spends its time. Each is weighted down to count like a poor ordinary one. False if
 * there are none. */
static bool weigh_down_outliers(struct arena *arena, const struct shooting *shooting,
                                const struct guess *guess)
{
    const struct windows *windows = &shooting->windows;
    const lanes *theta = windows_coefficients(arena, &guess->candidate, false);
    lanes *errors = NEW(arena, lanes, windows->count);
    double *usual = NEW(arena, double, windows->count *LANES);
    size_t count = 0;
    for (size_t b = 0; b < windows->count; b++) {
        batch_cost(arena, shooting, guess, theta, b, &errors[b]);
        for (size_t lane = 0; lane < LANES; lane++) {
            const size_t rows = windows->batches[b].spans[lane].count;
            errors[b][lane] = rows >= SHORTEST_WEIGHED ? errors[b][lane] / rows : 0;
            if (rows >= SHORTEST_WEIGHED)
                usual[count++] = errors[b][lane];
        }
    }
    const double bound = outlier_ratio * quantile(usual, count, 0.5);
    bool any = false;
    for (size_t b = 0; b < windows->count; b++) {
        for (size_t lane = 0; lane < LANES; lane++) {
            for (size_t k = 0; errors[b][lane] > bound && k < windows->batches[b].rows; k++)
                windows->batches[b].present[k][lane] *= sqrt(bound / errors[b][lane]);
            any |= errors[b][lane] > 2 * bound;
        }
    }
    return any;
}

/* Makes every later column orthogonal to the first `order`, by Gram-Schmidt, and keeps the multipliers. With
 * `shared`, all lanes have the one start. */
VECTORIZED static void eliminate_start(lanes *jacobian, size_t rows, size_t width, size_t order, bool shared,
                                       lanes *multipliers)
{
    for (size_t i = 0; i < order; i++, multipliers += width) {
        for (size_t j = i; j < width; j++)
            multipliers[j] = (lanes){0};
        for (const lanes *row = jacobian; row < jacobian + rows * width; row += width)
            for (size_t j = i; j < width; j++)
                multipliers[j] += row[i] * row[j];
        for (size_t j = i; shared && j < width; j++)
            multipliers[j] = (lanes){0} + lanes_sum(&multipliers[j]);
        const lanes inverse = 1 / (multipliers[i] + 1e-300); /* an empty lane has no norm */
        for (size_t j = i + 1; j < width; j++)
            multipliers[j] *= inverse;
        for (lanes *row = jacobian; row < jacobian + rows * width; row += width)
            for (size_t j = i + 1; j < width; j++)
                row[j] -= multipliers[j] * row[i];
    }
}

static void flush(struct shooting *shooting, size_t fold)
{
    struct matrix *buffer = &shooting->buffer[fold];
    if (buffer->rows)
        cblas_dsyrk(CblasRowMajor, CblasLower, CblasTrans, (int)buffer->cols, (int)buffer->rows, 1, buffer->v,
                    (int)buffer->cols, 1, shooting->normal[fold].v, (int)buffer->cols);
    buffer->rows = 0;
}

static void add_row(struct shooting *shooting, const lanes *row, const lanes *present)
{
    for (size_t fold = 0; fold < FOLDS; fold++) {
        if (!(*present)[fold])
            continue;
        double *copy = matrix_row(shooting->buffer[fold], shooting->buffer[fold].rows++);
        for (size_t j = 0; j <= shooting->free; j++)
            copy[j] = row[j][fold];
        if (shooting->buffer[fold].rows == BUFFERED_ROWS)
            flush(shooting, fold);
    }
}

static void linearize(struct arena *arena, struct shooting *shooting, const struct guess *guess)
{
    const size_t m = shooting->order, width = m + shooting->free + 1;
    for (size_t fold = 0; fold <= FOLDS; fold++)
        memset(shooting->normal[fold].v, 0, (shooting->free + 1) * (shooting->free + 1) * sizeof(double));
    for (size_t b = 0; b < shooting->windows.count; b++) {
        const struct batch *batch = &shooting->windows.batches[b];
        sensitivity_run(arena, &guess->candidate, &shooting->windows, batch, guess->starts + b * m,
                        shooting->jacobian);
        eliminate_start(shooting->jacobian, batch->rows * m, width, m, shooting->windows.whole,
                        shooting->eliminated + b * m * width);
        for (size_t row = 0; row < batch->rows * m; row++)
            add_row(shooting, shooting->jacobian + row * width + m, &batch->present[row / m]);
    }
    for (size_t fold = 0; fold < FOLDS; fold++) {
        flush(shooting, fold);
        matrix_add(shooting->normal[FOLDS], 1, shooting->normal[fold]);
    }
}

/* The damped Newton step without a fold; fold FOLDS leaves nothing out. */
static bool solve_step(struct arena *arena, const struct shooting *shooting,
                       const struct candidate *candidate, size_t fold, double damping, struct matrix *step)
{
    const size_t count = shooting->free;
    const struct matrix all = shooting->normal[FOLDS], kept = matrix_copy(arena, all);
    if (fold < FOLDS)
        matrix_add(kept, -1, shooting->normal[fold]);
    const struct matrix normal = matrix_block(arena, kept, 0, 0, count, count);
    const struct matrix pull = {count, 1, matrix_row(kept, count)};
    for (size_t p = 0; p < count; p++) {
        AT(normal, p, p) += damping * AT(all, p, p) + shooting->ridge[p] + 1e-300;
        pull.v[p] -= shooting->ridge[p] * *unknown(candidate, candidate->theta, p);
    }
    return linalg_solve_positive(arena, normal, pull, step);
}

static struct matrix stepped(struct arena *arena, const struct candidate *candidate, struct matrix step)
{
    const struct matrix theta = matrix_copy(arena, candidate->theta);
    for (size_t p = 0; p < step.rows; p++)
        *unknown(candidate, theta, p) += step.v[p];
    return theta;
}

/* Back-substitution: the starts that go with a step of theta. */
static void step_starts(const struct shooting *shooting, struct matrix step, const lanes *from, lanes *to)
{
    const size_t m = shooting->order, width = m + shooting->free + 1;
    for (size_t b = 0; b < shooting->windows.count; b++) {
        lanes moved[MAX_ORDER];
        for (size_t i = m; i-- > 0;) {
            const lanes *multipliers = shooting->eliminated + (b * m + i) * width;
            moved[i] = multipliers[width - 1];
            for (size_t p = 0; p < step.rows; p++)
                moved[i] -= multipliers[m + p] * step.v[p];
            for (size_t j = i + 1; j < m; j++)
                moved[i] -= multipliers[j] * moved[j];
            to[b * m + i] = from[b * m + i] + moved[i];
        }
    }
}

/* What the linearization says that a step will leave of the misses. */
static double promised_cost(const struct shooting *shooting, struct matrix step)
{
    const double *last = matrix_row(shooting->normal[FOLDS], shooting->free);
    return last[shooting->free] - vector_dot(last, step.v, shooting->free);
}

/* Raises the damping until a step lowers the cost, and takes it. */
static bool descend(struct arena *arena, const struct shooting *shooting, struct guess *guess,
                    double *damping)
{
    struct guess trial = {guess->candidate, NEW(arena, lanes, shooting->windows.count * shooting->order), 0};
    for (size_t retry = 0; retry < MOST_RETRIES; retry++, *damping *= 30) {
        struct matrix step;
        if (!solve_step(arena, shooting, &guess->candidate, FOLDS, *damping, &step))
            continue;
        if (promised_cost(shooting, step) > (1 - shooting->tolerance) * guess->cost && retry == 0)
            return false;
        trial.candidate.theta = stepped(arena, &guess->candidate, step);
        step_starts(shooting, step, guess->starts, trial.starts);
        if (!candidate_measure(arena, &trial.candidate) || trial.candidate.fastest > shooting->fastest ||
            (shooting->windows.whole && trial.candidate.growth > 0))
            continue;
        trial.cost = cost_of(arena, shooting, &trial);
        if (trial.cost < guess->cost) {
            *guess = trial;
            *damping = fmax(*damping / 30, least_damping);
            return true;
        }
    }
    return false;
}

/* As long as the segments allow, but an unstable mode may grow only so much that a step stays predictable. */
static size_t window_length(const struct track *track, const struct candidate *candidate)
{
    const double growing = candidate->growth > 0 ? 1.5 / (candidate->growth * track->step) : INFINITY;
    return (size_t)fmax((double)track->horizon, fmin(fmin(growing, 5.0 * track->horizon), LONGEST_WINDOW));
}

static struct shooting prepare(struct arena *arena, const struct track *track,
                               const struct candidate *candidate)
{
    const size_t length = window_length(track, candidate);
    const size_t m = candidate_order(candidate), width = sensitivity_unknowns(candidate) + 1;
    const size_t usual =
        (size_t)fmin((double)length, 1.0 + track_steps(track) / (double)track->segment_count);
    struct shooting shooting = {
        .windows = windows_cut(arena, track, length, 1, MOST_ROWS / usual + 1),
        .order = m,
        .tolerance = track->whole ? converged_whole : converged,
        .fastest = fmax(fastest_per_step / track->step, 1.2 * candidate->fastest),
        .free = width - 1 - m,
        .ridge = NEW(arena, double, width),
    };
    size_t rows = 0;
    for (size_t b = 0; b < shooting.windows.count; b++)
        rows = shooting.windows.batches[b].rows > rows ? shooting.windows.batches[b].rows : rows;
    shooting.jacobian = NEW(arena, lanes, rows * m * width);
    shooting.eliminated = NEW(arena, lanes, shooting.windows.count * m * width);
    for (size_t fold = 0; fold <= FOLDS; fold++)
        shooting.normal[fold] = matrix_zeros(arena, width - m, width - m);
    for (size_t fold = 0; fold < FOLDS; fold++)
        shooting.buffer[fold] = (struct matrix){0, width - m, NEW(arena, double, BUFFERED_ROWS *(width - m))};
    return shooting;
}

static void set_ridge(struct shooting *shooting, const struct candidate *candidate)
{
    const size_t first = !candidate->shape.constant, count = candidate->basis->terms - first;
    for (size_t p = 0; p < shooting->free; p++)
        if (monomials_degree(candidate->basis, first + p % count) > 1)
            shooting->ridge[p] = shape_ridge(candidate->shape) * AT(shooting->normal[FOLDS], p, p);
}

/* From a guess at which the problem has been linearized. Returns the last damping. */
static double converge(struct arena *arena, struct shooting *shooting, struct guess *guess)
{
    double damping = first_damping, before = INFINITY;
    guess->cost = cost_of(arena, shooting, guess);
    for (size_t iteration = 0;
         iteration < MOST_ITERATIONS && guess->cost < (1 - shooting->tolerance) * before; iteration++) {
        before = guess->cost;
        if (!descend(arena, shooting, guess, &damping))
            break;
        linearize(arena, shooting, guess);
    }
    return damping;
}

/* What is left of the step on all data is taken off, so that only the fold's own pull remains. */
static bool leave_folds_out(struct arena *arena, const struct shooting *shooting, double damping,
                            struct candidate *candidate)
{
    struct matrix remaining, step;
    if (!solve_step(arena, shooting, candidate, FOLDS, damping, &remaining))
        return false;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        if (!solve_step(arena, shooting, candidate, fold, damping, &step))
            return false;
        matrix_add(step, -1, remaining);
        matrix_add(candidate->without[fold], 1, stepped(arena, candidate, step));
    }
    return true;
}

/* Leaves the optimum in the candidate's matrices, which the caller owns. Those without a fold start as zeros.
 */
static bool minimize(struct arena *arena, const struct track *track, struct candidate *candidate)
{
    struct shooting shooting = prepare(arena, track, candidate);
    const size_t m = shooting.order;
    struct guess guess = {*candidate, NEW(arena, lanes, shooting.windows.count * m), 0};
    for (size_t b = 0; b < shooting.windows.count; b++)
        memcpy(guess.starts + b * m, batch_state(&shooting.windows.batches[b], shooting.windows.columns, 0),
               m * sizeof(lanes));
    linearize(arena, &shooting, &guess);
    set_ridge(&shooting, candidate);
    double damping = converge(arena, &shooting, &guess);
    if (!isfinite(guess.cost))
        return false;
    if (!track->whole && weigh_down_outliers(arena, &shooting, &guess)) {
        linearize(arena, &shooting, &guess);
        damping = converge(arena, &shooting, &guess);
    }
    memmove(candidate->theta.v, guess.candidate.theta.v, m * candidate->theta.cols * sizeof(double));
    return leave_folds_out(arena, &shooting, fmin(damping, first_damping), candidate) &&
           candidate_measure(arena, candidate);
}

bool shooting_refine(struct arena *arena, const struct track *track, struct candidate *candidate)
{
    struct candidate refined = *candidate;
    refined.theta = matrix_copy(arena, candidate->theta);
    for (size_t fold = 0; fold < FOLDS; fold++)
        refined.without[fold] = matrix_zeros(arena, candidate->theta.rows, candidate->theta.cols);
    /* Only a stable model can be run through a whole stretch, so it starts out stable and is kept so. */
    for (size_t j = 0; j < refined.theta.rows && track->whole && candidate->growth > 0; j++)
        AT(refined.theta, j, 1 + j) -= 2 * candidate->growth;
    const struct arena_mark mark = arena_mark(arena);
    refined.refined = minimize(arena, track, &refined);
    arena_rewind(arena, mark);
    if (refined.refined)
        *candidate = refined;
    return refined.refined;
}
