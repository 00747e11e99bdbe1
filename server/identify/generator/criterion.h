/* What makes one candidate better than another:
 *
 *     score = mean over folds, horizons and modes of log(held-out error - noise + floor) + the price of its
 * size
 *
 * Logarithms let the short horizons, on which a loop depends, count as much as the long ones. A mode counts
 * by how far it moves.
 */
#ifndef SERVER_IDENTIFY_GENERATOR_CRITERION_H
#define SERVER_IDENTIFY_GENERATOR_CRITERION_H

#include "server/identify/generator/holdout.h"

/* A candidate that was tried. */
struct entry {
    struct candidate candidate;
    int start;   /* tells apart the ways in which one structure was reached */
    bool fitted; /* else it has only its structure */
    struct errors errors;
};

struct criterion {
    struct holdout holdout;
    const struct fit_request *request;
    const struct series *series;
    size_t horizons; /* that count: an unstable rig cannot be predicted for long */
};

struct criterion criterion_start(struct arena *arena, const struct series *series,
                                 const struct fit_request *request);

/* Sets `horizons` by the growth of the entry that predicts best over the short ones. */
void criterion_update(struct criterion *criterion, const struct entry *entries, size_t count);

/* Lower is better; infinite if the entry was not fitted. */
double criterion_score(const struct criterion *criterion, const struct entry *entry);

/* With a price on its quirks. That decides which entry is served, but not where the search goes on: the way
 * to a sound model often leads through ones that are not. */
double criterion_final_score(const struct criterion *criterion, const struct entry *entry);

/* Whether so little is left that nothing larger need be tried. */
bool criterion_is_exact(const struct criterion *criterion, const struct entry *entry);

/* How many states and degrees a structure is from what the request asks for. */
int criterion_shortfall(const struct criterion *criterion, const struct structure *structure);

double criterion_price(const struct criterion *criterion, const struct candidate *candidate);

/* Whether the other's score is within one standard error of the best's, as the folds differ. */
bool criterion_within_error(const struct criterion *criterion, const struct entry *best,
                            const struct entry *other);

/* Whether the data cannot tell that `other` is worse than `best`. */
bool criterion_ties(const struct criterion *criterion, const struct entry *best, const struct entry *other);

/* Whether the folds agree that it is, by however little. */
bool criterion_is_worse(const struct criterion *criterion, const struct entry *best,
                        const struct entry *other);

/* The horizon that the evidence quotes: the first over which the readings move by a good part of their
 * spread. */
size_t criterion_horizon(const struct criterion *criterion);

/* The error over that horizon, as a share of the movement; and the same without the sensors' noise. */
double criterion_error(const struct criterion *criterion, const struct entry *entry);
double criterion_misfit(const struct criterion *criterion, const struct entry *entry);

#endif
