#include "server/identify/generator/structure.h"

#include <string.h>

/* More would take minutes to refine, and no rig's data would determine them. */
enum { MOST_MONOMIALS = 128 };

int structure_degree(const struct structure *structure)
{
    int degree = 1;
    while (degree < MAX_FIT_DEGREE && structure->breadth[degree + 1])
        degree++;
    return degree;
}

struct listing {
    size_t variables, terms;
    uint8_t current[MAX_VARIABLES], powers[MOST_MONOMIALS * MAX_VARIABLES];
};

/* Lists the current monomial times each product of `degree` variables from `first` on. All factors but the
 * last must be leading ones; so must the last, unless the breadth lets it be any. */
static void list_products(struct listing *listing, size_t first, int degree, size_t breadth)
{
    if (degree == 0) {
        if (listing->terms < MOST_MONOMIALS)
            memcpy(listing->powers + listing->terms * listing->variables, listing->current,
                   listing->variables);
        listing->terms++;
        return;
    }
    const bool any = degree == 1 && 2 * first + 2 <= breadth;
    for (size_t j = first; j < listing->variables && (any || 2 * j < breadth); j++) {
        listing->current[j]++;
        list_products(listing, j, degree - 1, breadth);
        listing->current[j]--;
    }
}

struct terms structure_terms(struct arena *arena, const struct structure *structure, size_t channels)
{
    struct listing listing = {.variables = structure_order(structure)};
    for (int degree = 0; degree <= MAX_FIT_DEGREE; degree++)
        list_products(&listing, 0, degree, degree < 2 ? 2 : (size_t)structure->breadth[degree]);
    const size_t gain[] = {
        [GAIN_CONSTANT] = 1, [GAIN_ON_FIRST_MODE] = 2, [GAIN_ON_ALL_MODES] = 1 + (size_t)structure->modes};
    struct terms terms = {.gain = gain[structure->gain], .channels = channels};
    if (listing.terms <= MOST_MONOMIALS)
        terms.drift = monomials_listed(arena, listing.variables, listing.terms, listing.powers);
    return terms;
}

static bool has_factor(struct terms terms, size_t term, size_t state)
{
    return term < terms.drift->terms && terms.drift->powers[term * terms.drift->variables + state];
}

/* The source's own term, and for an input also those of its gain. */
static bool carries(struct terms terms, size_t term, int source)
{
    return (source >= SOURCE_INPUT ? terms_linear_kin(terms, term) : term) == terms_of_source(terms, source);
}

/* A plain lag's rate and gain may follow the level, as those of a radiating element do. */
bool structure_has_term(const struct structure *structure, struct terms terms, size_t state, size_t term)
{
    const int hidden = (int)state - structure->modes;
    if (hidden >= 0 && structure_has_plain_lags(structure))
        return has_factor(terms, term, state) || carries(terms, term, structure->source[hidden]);
    for (int i = 0; i < structure->hidden; i++)
        if (structure->source[i] >= SOURCE_INPUT && carries(terms, term, structure->source[i]))
            return false;
    return term > 0 || structure->constant;
}
