#include "server/loop/orders.h"

#include <math.h>

enum { DEFAULT_HOLD_TICKS = 3 };

void loop_orders_init(struct loop_orders *orders)
{
    *orders = (struct loop_orders){
        .settings = {.u_min = NAN,
                     .u_max = NAN,
                     .slew = NAN,
                     .saturation_time = NAN,
                     .residual_max = NAN,
                     .u_equilibrium = NAN,
                     .delay = NAN,
                     .hold_ticks = DEFAULT_HOLD_TICKS,
                     .resume = true},
        .mode = {.kind = LOOP_OFF, .u = NAN, .gain = NAN, .integral_time = NAN},
        .setpoint = {.z = NAN, .value = NAN, .rate = NAN},
        .recording = {.duration = NAN, .probe_hold = NAN},
    };
}
