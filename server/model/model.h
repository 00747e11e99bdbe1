/* The one kind of model that both methods make, and that design, validation and the loop all read:
 *
 *     w = L(x - equilibrium)                       the lift
 *     w' = F(w) + sum_j G_j(w) v_j                 the field, with F(0) = 0 and v from model_channels()
 *     x = equilibrium + C w                        the output map, which `edmd` lacks
 *
 * A model lives in an arena and is never changed once made. Readings, inputs and times are in the rig's
 * units.
 */
#ifndef SERVER_MODEL_MODEL_H
#define SERVER_MODEL_MODEL_H

#include "server/model/actuator.h"
#include "server/model/dataset.h"
#include "server/model/edmd_lift.h"
#include "server/model/field.h"

#include <complex.h>

enum method { METHOD_GENERATOR, METHOD_EDMD };

enum {
    MAX_VARIANTS = 8,
    MAX_RIVALS = 4,
    MAX_LISTED = 24,
    MAX_VISITED = 256,
    MAX_TRACE = 200,
    MAX_TRACE_SENSORS = 3
};

/* A principal Koopman eigenvalue, and how far to trust it. A figure that could not be had is NaN. */
struct eigenpair {
    double complex value;
    double uncertainty;      /* one standard deviation of the value */
    double prediction_error; /* of its eigenfunctional on held-out data, relative to its size there */
};

/* A stretch of held-out data beside the model's prediction of it, for plots. Empty without an output map. */
struct trace {
    size_t sensor[MAX_TRACE_SENSORS];  /* which sensor each column shows, from 0 */
    double *t;                         /* one for each row */
    struct matrix measured, predicted; /* measured is NaN where a reading is missing */
};

/* How a candidate's coefficients were found: by the regression in weak form, or by minimizing the errors of a
 * Kalman filter or of a free run. */
enum fitting { FITTING_REGRESSION, FITTING_PREDICTION_ERROR, FITTING_OUTPUT_ERROR };

enum candidate_role { CANDIDATE_CHOSEN, CANDIDATE_RIVAL, CANDIDATE_BEATEN };

/* One of the models that were compared. */
struct candidate_summary {
    enum candidate_role role;
    enum fitting fitting;
    size_t order, hidden, degree, parameters;
    bool curved;
    double delay, held_out_error;
    double score; /* the criterion, less the chosen model's: 0.1 is 10% more mean square error */
};

/* A figure that a method does not produce is NaN. */
struct model_evidence {
    size_t samples, runs;  /* that were used */
    size_t spikes;         /* readings set aside as glitches */
    size_t candidates;     /* models compared */
    double held_out_error; /* free-run error over `horizon`, relative to how far the readings moved */
    double held_out_rms;   /* the same in the readings' unit, sensor noise included */
    double horizon;
    double condition;      /* of the regression, with its columns scaled alike */
    double degree;         /* the dictionary's highest power */
    double window;         /* the weak form's, as a time */
    double regularization; /* the relative ridge, or the relative cut-off of singular values */
    double feedback_share; /* how much of an input follows from the readings: 1 less the relative residual */
    double transients;     /* about how many the data has; 0 if they were not counted */
    double input_low[MAX_INPUTS], input_high[MAX_INPUTS]; /* the inputs that the data covers */
    struct trace trace;
    bool simplified;     /* no law could be trusted on a model that predicts better */
    size_t listed_count; /* the chosen model, then the best of the others */
    struct candidate_summary *listed;
};

/* What an observer needs. Without an output map the matrices are empty, and `sensor` only tells dead from
 * live (NaN), or is NULL if all live. */
struct model_noise {
    double *sensor;        /* each reading's standard deviation about C w; infinite for a dead sensor */
    struct matrix process; /* covariance that w gains per unit of time, order x order */
    struct matrix prior;   /* second moment of w about 0 over the data, order x order */
};

struct model {
    enum method method;
    size_t sensors;
    double *z;
    double *equilibrium;
    size_t inputs, disturbances;
    double u_equilibrium[MAX_INPUTS], d_equilibrium[MAX_DISTURBANCES];
    struct actuator actuator[MAX_INPUTS];
    double delay;   /* dead time between a logged input and its effect */
    double step;    /* the data's usual time between samples */
    bool has_input; /* false if the data had no input to learn from: G is then 0, and no law can be made */

    size_t order;  /* coordinates in w */
    size_t hidden; /* how many of them, the last ones, no sensor shows; the lift can only guess those */
    struct field field;
    double fastest_rate; /* largest |eigenvalue| of the linearization, which bounds an explicit step */

    struct matrix lift;            /* L, order x sensors, with zeros for a dead sensor; empty for `edmd` */
    const struct edmd_model *edmd; /* that method's own lift and figures; NULL for `generator` */
    struct matrix output;          /* C, sensors x order; empty for `edmd` */
    struct model_noise noise;

    /* What the data covers. */
    double amplitude;                 /* largest deviation of a reading from the equilibrium */
    double reading_low, reading_high; /* the least and the greatest such deviation, with its sign */
    struct matrix visited;            /* up to MAX_VISITED states spread over the data, a row each */

    /* Fields that fit the data about as well, each about one standard deviation away, on the same bases. */
    size_t variant_count;
    struct field *variants;

    /* Models of another structure that fit about as well. Each is whole, so that it can stand in as the
     * plant, but has no variants, rivals or trace. */
    size_t rival_count;
    const struct model *rivals;

    /* `order` pairs, largest real part first. Output i of the polynomial is pair i's eigenfunctional as a
     * function of w; a complex pair has the first one's real and imaginary part in its two outputs. */
    struct eigenpair *eigenpairs;
    struct polynomial eigenfunctionals;

    struct model_evidence evidence;
};

static inline bool model_has_output_map(const struct model *model)
{
    return model->output.rows > 0;
}

static inline bool model_is_curved(const struct model *model)
{
    for (size_t j = 0; j < model->inputs; j++)
        if (model->actuator[j].curved)
            return true;
    return false;
}

/* w = L(x - equilibrium) for one reading of each sensor; those of dead sensors may be NaN. Never allocates.
 */
void model_lift(const struct model *model, const double *x, double *w);

/* x = equilibrium + C w. Needs the output map. Never allocates. */
void model_readings(const struct model *model, const double *w, double *x);

/* The field's channels v for inputs and disturbances in the rig's units. A NULL u or d is at its equilibrium.
 * Never allocates. */
void model_channels(const struct model *model, const double *u, const double *d, double *v);

/* What the rivals add to the variance of an eigenvalue. With `outward`, only those count that have it further
 * from the imaginary axis, on the same side. */
double model_rival_variance(const struct model *model, size_t rank, bool outward);

/* Sets reading_low and reading_high from `visited`, or from `amplitude` without an output map. */
void model_infer_reading_range(struct model *model);

#endif
