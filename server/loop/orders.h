/* What the operator has asked of the loop, as plain values: copy the orders, change the copy, check it.
 * Readings, inputs and times are in the rig's units. A number that is not set is NaN.
 */
#ifndef SERVER_LOOP_ORDERS_H
#define SERVER_LOOP_ORDERS_H

#include "server/model/model.h"

#include <math.h>

struct design;

enum { MAX_ROUTING_ID = 255 };

struct routing_id {
    size_t length; /* 0: none */
    uint8_t bytes[MAX_ROUTING_ID];
};

struct per_sensor {
    size_t count; /* 0: not set; 1: the same for every sensor; else one each */
    double values[MAX_SENSORS];
};

struct loop_settings {
    double u_min, u_max, slew;
    double u_safe; /* always set */
    double saturation_time, residual_max;
    double u_equilibrium;
    double delay; /* NaN: the model's */
    uint32_t hold_ticks;
    uint32_t min_sensors;    /* 0: all */
    uint32_t stuck_ticks;    /* 0: a stuck sensor is only named */
    bool resume;             /* for whoever restores the mode after a restart; the loop does not read it */
    struct routing_id plant; /* the only id that may own the loop; none: any */
    struct per_sensor x_min, x_max, equilibrium;
};

enum loop_mode_kind { LOOP_OFF, LOOP_MANUAL, LOOP_PI, LOOP_CONTROL, LOOP_MODE_KINDS };

struct loop_mode {
    enum loop_mode_kind kind;
    uint32_t spell;       /* add 1 whenever `kind` changes, so that a change and back between ticks counts */
    double u;             /* manual */
    double gain;          /* pi */
    double integral_time; /* pi; NaN: proportional only */
    uint32_t sensor;      /* pi, counted from 1; 0: the mean of the readings */
};

struct loop_setpoint {
    double z;     /* `pi` needs none */
    double value; /* NaN: no setpoint */
    double rate;  /* NaN: a step */
};

struct loop_recording {
    uint32_t number;        /* 0: none. Each recording has another number than the one before */
    size_t sensors;         /* 0: as many as its first sample has */
    double duration;        /* on the plant's clock; the loop ends the recording and its probe after it */
    double probe_amplitude; /* 0: no probe. Clear it with every `mode`; the loop sees to a trip */
    double probe_hold;
};

struct loop_orders {
    struct loop_settings settings;
    struct loop_mode mode;
    struct loop_setpoint setpoint;
    struct loop_recording recording;
    uint32_t acknowledged;       /* the number of the last trip that was acknowledged */
    uint32_t version;            /* of the controller; 0: none */
    const struct model *model;   /* NULL without a controller */
    const struct design *design; /* NULL without one, or if it is only a model */
};

/* Those of a new daemon: default settings, mode off, and nothing else. */
void loop_orders_init(struct loop_orders *orders);

/* Whether a command that turns `before` into `after` may stand: each value in its range, the settings
 * consistent with each other, the mode and the controller, and the setpoint one that can be held. Warns only
 * of what the change brings about. `before` is NULL for orders read from the store. `mode off` needs no
 * check. The arena is scratch space. */
bool loop_check(struct arena *arena, const struct loop_orders *before, const struct loop_orders *after,
                struct warnings *warnings, struct fault *fault);

/* What keeps the orders from running on a plant with so many sensors. */
struct misfit {
    const char *culprit; /* a field's name, or "the controller"; NULL: nothing */
    size_t sensors;      /* how many that needs */
};

struct misfit loop_orders_misfit(const struct loop_orders *orders, size_t sensors);

/* Two numbers that are both not set are the same. */
static inline bool orders_differ(double a, double b)
{
    return a != b && !(isnan(a) && isnan(b));
}

static inline double per_sensor_value(const struct per_sensor *setting, size_t sensor)
{
    return setting->values[setting->count > 1 ? sensor : 0];
}

#endif
