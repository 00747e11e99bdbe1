#include "server/identify/generator/criterion.h"

#include <math.h>
#include <stdlib.h>

enum { SHORT_HORIZONS = 3 };

/* In the logarithm of the mean square error, what must be gained by e times as many parameters, and by each
 * feature that makes a model harder to trust beyond its data: a hidden state, a power, a curve. */
static const double price_of_size = 0.1;
static const double price_of_feature = 0.05;

/* A loop makes up for a dead time, and a smooth input fits about as well with one that is not there. */
static const double price_of_delay = 0.2;

/* A few transients trace a few curves through the state space. Nonlinear terms can bend a model to fit those,
 * and the folds, which lie on the same curves, will not tell. Nor do they tell much of a hidden state that is
 * more than a plain lag, or of a risk: see count_risks(). So these prices are shared out over the transients.
 */
static const double price_of_nonlinearity = 4, price_of_coupling = 1, price_of_risk = 2;

static const double price_of_quirk = 1;

/* In time constants of the fastest growing mode, the longest horizon that counts. */
static const double longest_growth = 1.5;

/* A difference in score that is a tie, however well the folds agree on it. */
static const double tie = 0.1;

static double fold_score(const struct entry *entry, size_t horizons, size_t fold)
{
    double sum = 0;
    for (size_t h = 0; h < horizons; h++)
        sum += entry->errors.logs[h][fold];
    return sum / horizons;
}

struct criterion criterion_start(struct arena *arena, const struct series *series,
                                 const struct fit_request *request)
{
    return (struct criterion){
        .holdout = holdout_prepare(arena, series), .request = request, .series = series};
}

static int count_nonlinear(const struct structure *structure)
{
    return structure_degree(structure) - 1 + structure->gain + structure->curve;
}

/* Which mistake is the worse depends on the model's use. A forecast is ruined by a growing mode that is not
 * there, and any use over the whole range by such a power. A law for an equilibrium is ruined by a growing
 * mode that is missed, and a hidden state can stand in for it. A mode that rings may be only the echo of the
 * probe, or of another mode. */
static double count_risks(const struct fit_request *request, const struct candidate *candidate)
{
    const struct structure *s = &candidate->structure;
    return (double)(request->for_law ? candidate->ringing : candidate->lasting) +
           (request->for_rest ? s->hidden : count_nonlinear(s));
}

/* Held-out error alone takes one needless parameter in six, so each also has Akaike's price once more. A
 * regression counts as a feature, since noise biases it in a way that held-out error hardly shows. */
double criterion_price(const struct criterion *criterion, const struct candidate *candidate)
{
    const struct series *series = criterion->series;
    const struct structure *s = &candidate->structure;
    const double parameters = (double)candidate_parameters(series, candidate);
    const int nonlinear = count_nonlinear(s);
    const int features = nonlinear + s->hidden + s->constant + (s->fitting != FITTING_PREDICTION_ERROR);
    const int coupled = structure_has_plain_lags(s) ? 0 : s->hidden;
    const double unchecked = price_of_nonlinearity * nonlinear + price_of_coupling * coupled +
                             price_of_risk * count_risks(criterion->request, candidate);
    return price_of_size * log(parameters) + 2 * parameters / (double)(series->steps * series->modes.cols) +
           price_of_feature * features + price_of_delay * s->delayed + unchecked / series->transients;
}

static double score_over(const struct criterion *criterion, const struct entry *entry, size_t horizons)
{
    if (!entry->fitted)
        return INFINITY;
    double sum = 0, folds = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        if (criterion->holdout.rows[fold] > 0) {
            sum += fold_score(entry, horizons, fold);
            folds++;
        }
    }
    return sum / folds + criterion_price(criterion, &entry->candidate);
}

double criterion_score(const struct criterion *criterion, const struct entry *entry)
{
    return score_over(criterion, entry, criterion->horizons);
}

double criterion_final_score(const struct criterion *criterion, const struct entry *entry)
{
    return criterion_score(criterion, entry) + price_of_quirk * entry->candidate.quirks;
}

void criterion_update(struct criterion *criterion, const struct entry *entries, size_t count)
{
    const size_t all = criterion->holdout.horizons;
    double least = INFINITY, growth = 0;
    for (const struct entry *entry = entries; entry < entries + count; entry++) {
        const double score = score_over(criterion, entry, all < SHORT_HORIZONS ? all : SHORT_HORIZONS);
        growth = score < least ? entry->candidate.growth : growth;
        least = fmin(least, score);
    }
    const double per_row = growth * criterion->series->step;
    for (criterion->horizons = 1; criterion->horizons < all; criterion->horizons++)
        if (holdout_rows(criterion->horizons) * per_row > longest_growth)
            break;
}

bool criterion_is_exact(const struct criterion *criterion, const struct entry *entry)
{
    return criterion_score(criterion, entry) - criterion_price(criterion, &entry->candidate) < 1;
}

int criterion_shortfall(const struct criterion *criterion, const struct structure *structure)
{
    const struct fit_request *request = criterion->request;
    const int order = (int)structure_order(structure), fewest = (int)request->modes;
    const int states = request->order   ? abs(order - (int)request->order)
                       : order < fewest ? fewest - order
                                        : 0;
    return states + (request->degree ? abs(structure_degree(structure) - (int)request->degree) : 0);
}

/* How much worse `other` predicts, without the prices, and the standard error of that over the folds. */
static double loss(const struct criterion *criterion, const struct entry *best, const struct entry *other,
                   double *standard_error)
{
    double sum = 0, squares = 0, folds = 0;
    for (size_t fold = 0; fold < FOLDS; fold++) {
        const double difference =
            fold_score(other, criterion->horizons, fold) - fold_score(best, criterion->horizons, fold);
        if (criterion->holdout.rows[fold] > 0) {
            sum += difference;
            squares += difference * difference;
            folds++;
        }
    }
    *standard_error = sqrt(fmax(0, squares / folds - pow(sum / folds, 2)) / (folds - 1));
    return sum / folds;
}

bool criterion_within_error(const struct criterion *criterion, const struct entry *best,
                            const struct entry *other)
{
    double standard_error;
    loss(criterion, best, other, &standard_error);
    return criterion_final_score(criterion, other) - criterion_final_score(criterion, best) <=
           fmin(standard_error, 2 * tie);
}

bool criterion_ties(const struct criterion *criterion, const struct entry *best, const struct entry *other)
{
    double standard_error;
    const double worse = loss(criterion, best, other, &standard_error);
    return worse < tie + standard_error;
}

bool criterion_is_worse(const struct criterion *criterion, const struct entry *best,
                        const struct entry *other)
{
    double standard_error;
    return loss(criterion, best, other, &standard_error) > 3 * standard_error;
}

size_t criterion_horizon(const struct criterion *criterion)
{
    size_t h = 0;
    while (h + 1 < criterion->horizons &&
           4 * holdout_movement(&criterion->holdout, h) < criterion->holdout.variance)
        h++;
    return h;
}

double criterion_error(const struct criterion *criterion, const struct entry *entry)
{
    const size_t h = criterion_horizon(criterion);
    return sqrt(holdout_error(&criterion->holdout, &entry->errors, h) /
                holdout_movement(&criterion->holdout, h));
}

double criterion_misfit(const struct criterion *criterion, const struct entry *entry)
{
    const struct series *series = criterion->series;
    const double noise = series->modes.cols * series->noise /
                         holdout_movement(&criterion->holdout, criterion_horizon(criterion));
    return sqrt(fmax(0, pow(criterion_error(criterion, entry), 2) - noise));
}
