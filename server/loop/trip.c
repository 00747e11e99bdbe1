#include "server/loop/trip.h"

#include <stdio.h>

const char *trip_word(enum trip_cause cause)
{
    static const char *const words[TRIP_CAUSES] = {
        [TRIP_NONE] = "none",
        [TRIP_X_MIN] = "x_min",
        [TRIP_X_MAX] = "x_max",
        [TRIP_SATURATION] = "saturation_time",
        [TRIP_RESIDUAL] = "residual_max",
        [TRIP_SENSORS] = "failed_sensors",
        [TRIP_SENSOR_COUNT] = "sensor_count",
        [TRIP_CLOCK] = "clock",
        [TRIP_MALFORMED] = "malformed",
    };
    return words[cause];
}

void trip_describe(const struct trip *trip, char *text, size_t size)
{
    static const char held[] = "for more than hold_ticks in a row";
    const unsigned sensor = trip->sensor;
    const double value = trip->value, limit = trip->limit;
    switch (trip->cause) {
    case TRIP_X_MIN:
        snprintf(text, size, "sensor %u read %.6g, below x_min = %.6g", sensor, value, limit);
        break;
    case TRIP_X_MAX:
        snprintf(text, size, "sensor %u read %.6g, above x_max = %.6g", sensor, value, limit);
        break;
    case TRIP_SATURATION:
        snprintf(
            text, size,
            "u sat on its limit of %.6g for saturation_time = %.6g; check that the sensors are attached and "
            "that the input acts",
            value, limit);
        break;
    case TRIP_RESIDUAL:
        snprintf(
            text, size,
            "sensor %u strayed from the model: the residual reached %.4g, past residual_max = %.6g; check "
            "that it is attached, or train again",
            sensor, value, limit);
        break;
    case TRIP_SENSORS:
        snprintf(text, size, "sensor %u had failed %s: %.0f sensors worked, and %.0f are needed", sensor,
                 held, value, limit);
        break;
    case TRIP_SENSOR_COUNT:
        snprintf(text, size, "samples had %.0f sensors %s, where %.0f are expected", value, held, limit);
        break;
    case TRIP_CLOCK:
        snprintf(text, size, "seq or t did not advance %s; start each run at seq 0", held);
        break;
    case TRIP_MALFORMED:
        snprintf(text, size, "the plant's frames had a wrong magic or length %s", held);
        break;
    default:
        snprintf(text, size, "no trip");
    }
}
