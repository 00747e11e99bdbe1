/* What tells one candidate model from another, and the dictionary that follows from it. */
#ifndef SERVER_IDENTIFY_GENERATOR_STRUCTURE_H
#define SERVER_IDENTIFY_GENERATOR_STRUCTURE_H

#include "server/identify/request.h"

enum gain_kind { GAIN_CONSTANT, GAIN_ON_FIRST_MODE, GAIN_ON_ALL_MODES };

/* What drives a hidden state. A plain lag follows one signal, and costs far fewer coefficients than a state
 * that is free. An input that has a lag acts only through it. */
enum source { SOURCE_ANY, SOURCE_FIRST_MODE, SOURCE_INPUT /* + its index */ };

/* Its members are all of one size, so that two can be compared as memory. */
struct structure {
    int modes, hidden; /* the states, in this order */
    /* For each degree from 2, how many states take part. Later modes are smaller, so they join later:
     * 1 is the powers of w0, 2 also those times any one state, 3 all products of w0 and w1, 4 also those
     * times any one state, and so on. It does not rise with the degree. */
    int breadth[MAX_FIT_DEGREE + 1];
    int gain;     /* enum gain_kind */
    int curve;    /* the actuators' powers beyond the first */
    int constant; /* 1 if the origin need not be at rest */
    int delayed;
    int loaded;            /* 1 if an unlogged load enters with the inputs */
    int fitting;           /* enum fitting */
    int source[MAX_ORDER]; /* enum source, for each hidden state; all are free, or none */
};

/* The terms psi(w, v): the drift's monomials, then for each channel v_j times the first `gain` of those.
 * Term 0 is the constant, and term 1 + i is w_i. */
struct terms {
    const struct monomials *drift;
    size_t gain, channels;
};

static inline size_t structure_order(const struct structure *structure)
{
    return (size_t)structure->modes + (size_t)structure->hidden;
}

static inline bool structure_has_plain_lags(const struct structure *structure)
{
    return structure->source[0] != SOURCE_ANY;
}

int structure_degree(const struct structure *structure);

/* The drift is NULL if it would have too many terms. */
struct terms structure_terms(struct arena *arena, const struct structure *structure, size_t channels);

static inline size_t terms_count(struct terms terms)
{
    return terms.drift->terms + terms.channels * terms.gain;
}

/* Where a channel's product with one of the first monomials stands. */
static inline size_t terms_of_channel(struct terms terms, size_t channel, size_t monomial)
{
    return terms.drift->terms + channel * terms.gain + monomial;
}

/* The term that a plain lag follows. */
static inline size_t terms_of_source(struct terms terms, int source)
{
    return source == SOURCE_FIRST_MODE ? 1 : terms_of_channel(terms, (size_t)(source - SOURCE_INPUT), 0);
}

/* Whether a state's equation has a term. */
bool structure_has_term(const struct structure *structure, struct terms terms, size_t state, size_t term);

/* The linear term that a nonlinear one corrects: the first mode, or the same channel. */
static inline size_t terms_linear_kin(struct terms terms, size_t term)
{
    return term < terms.drift->terms ? 1 : term - (term - terms.drift->terms) % terms.gain;
}

static inline bool terms_nonlinear(struct terms terms, size_t term)
{
    const size_t drift = terms.drift->terms;
    return term < drift ? term > terms.drift->variables : (term - drift) % terms.gain > 0;
}

#endif
