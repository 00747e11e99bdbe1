/* One tick: a sample goes in, and an answer comes out that is finite and within the limits.
 *
 * The command side turns its orders into an immutable snapshot, and hands that to the tick thread, which owns
 * the loop. A step makes no allocation, takes no lock and reads no clock. It keeps no pointer into the
 * snapshot, so the old one may be freed as soon as the last step on it has returned.
 */
#ifndef SERVER_LOOP_LOOP_H
#define SERVER_LOOP_LOOP_H

#include "server/loop/orders.h"
#include "server/loop/trip.h"

struct loop;
struct loop_snapshot;

/* The values of these two are the wire's. */
enum loop_status {
    LOOP_STATUS_OK,
    LOOP_STATUS_OFF,
    LOOP_STATUS_MANUAL,
    LOOP_STATUS_HELD,
    LOOP_STATUS_TRIPPED,
    LOOP_STATUS_MALFORMED,
    LOOP_STATUS_BUSY,
    LOOP_STATUSES,
};

enum { LOOP_FLAG_LIMITED = 1, LOOP_FLAG_OUTSIDE = 2, LOOP_FLAG_ESTIMATED = 4, LOOP_FLAG_RECORDING = 8 };

struct loop_sample {
    const uint8_t *sender; /* the routing id */
    size_t sender_length;
    double wall;      /* seconds on a monotonic clock, read only to tell how long the owner has been silent */
    bool well_formed; /* false for a wrong magic or length; only seq is then read, and is 0 if unknown */
    size_t sensors;   /* past MAX_SENSORS the sample is malformed, and x is not read */
    uint64_t seq;
    double t, applied;
    const double *x;
};

struct loop_answer {
    enum loop_status status;
    double u;
    uint32_t version, flags;

    /* For the recorder and telemetry. A recording takes the samples that are `in_order` and have its flag. */
    bool from_owner;
    bool in_order;    /* from the owner, well formed, and later than the one before in its run */
    bool starts_run;  /* in order, and not the sequel of the one before: seq 0, a new owner, a re-arming */
    bool tripped;     /* this very sample raised the trip that the report now holds */
    double applied;   /* in order: the input held since the one before, as reported or else as answered */
    double residual;  /* RMS over the sensors of this sample's; NaN if no model follows the readings */
    double reference; /* where the setpoint's ramp stands; NaN without a setpoint */
};

/* Sensors by their index from 0. Users count from 1. */
struct sensor_set {
    uint64_t bits[MAX_SENSORS / 64];
};

static inline bool sensor_set_has(const struct sensor_set *set, size_t sensor)
{
    return set->bits[sensor / 64] >> (sensor % 64) & 1;
}

/* What `status` shows. It holds no pointer, so a copy may go to another thread. */
struct loop_report {
    uint64_t answers[LOOP_STATUSES]; /* how many of each status since the loop was made */
    struct trip trip;                /* the last one, latched or not; number 0: none yet */

    struct routing_id owner;
    double heard; /* the wall time of the owner's last frame */

    /* The owner's last sample that was in order, and the last answer to it. NaN before the first. */
    size_t sensors;
    uint64_t seq;
    double t, u;
    double usual_step; /* on the plant's clock */
    enum loop_status status;
    uint32_t flags;

    struct sensor_set failed; /* no reading, or stuck for stuck_ticks */
    struct sensor_set stuck;  /* unchanged for stuck_ticks or, without it, for far longer than is its habit */
    struct sensor_set detached; /* at odds with the other sensors and the model */

    /* How far the readings stray from the model, in their unit; NaN if no model follows them. */
    double residual;          /* RMS over the sensors and the recent past: the figure that shows drift */
    double residual_largest;  /* of any one sensor in the last sample: what residual_max is held against */
    uint32_t residual_sensor; /* that sensor, counted from 1 */

    double reference; /* as in the answer */
    double integral;  /* the integrator's share of u */

    uint32_t recording;  /* the number of the last one seen, */
    double recorded;     /* how long it has run on the plant's clock, */
    bool recording_over; /* whether that has reached its duration, */
    bool probing;        /* and whether its probe still runs */
};

/* The snapshot copies the orders, and points to their model and design, which must outlive it. It is never
 * refused: orders that loop_check() would refuse for their mode are served as mode off. */
const struct loop_snapshot *loop_prepare(struct arena *arena, const struct loop_orders *orders);

/* `trips` is the number of the last trip in the store, acknowledged or not. NULL when out of memory. */
struct loop *loop_create(uint32_t trips);
void loop_destroy(struct loop *loop);

void loop_step(struct loop *loop, const struct loop_snapshot *snapshot, const struct loop_sample *sample,
               struct loop_answer *answer);

/* For the thread that steps. */
void loop_report(const struct loop *loop, struct loop_report *report);

struct loop_evaluation {
    double u;     /* before limits; NaN if the controller is only a model */
    bool outside; /* of the design region */
    size_t order; /* entries of the next two; a complex pair has its real and imaginary part in two */
    double state[MAX_ORDER], eigenfunctionals[MAX_ORDER];
    size_t modes; /* entries of phi */
    double phi[MAX_ORDER];
};

/* What mode `control` would make of the readings at seq 0, under these orders and their controller. Readings
 * may be NaN where an observer can fill them in. */
bool loop_evaluate(struct arena *arena, const struct loop_orders *orders, size_t sensors, const double *x,
                   struct loop_evaluation *evaluation, struct fault *fault);

#endif
