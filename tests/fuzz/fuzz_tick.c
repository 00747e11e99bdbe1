/* The input's first byte picks a set-up, and the rest is frames. Each begins with a byte that picks its
 * sender and how much of it is made well formed, so that the fuzzer gets past the header as well as at it. */
#include "tests/fuzz/bare_service.h"

#include "proto/bytes.h"

enum { SENDERS = 3, RAW = 4, OWN_CLOCK = 8 };

static const char *const SETTINGS_TRIED[] = {
    "{\"cmd\": \"configure\", \"slew\": null, \"min_sensors\": null, \"delay\": null, \"x_max\": null, "
    "\"residual_max\": null, \"stuck_ticks\": null, \"saturation_time\": null, \"hold_ticks\": 1000}",
    "{\"cmd\": \"configure\", \"slew\": 3, \"min_sensors\": 1, \"delay\": 0.12}",
    "{\"cmd\": \"configure\", \"x_max\": 50, \"residual_max\": 9, \"stuck_ticks\": 4, \"saturation_time\": "
    "1, "
    "\"hold_ticks\": 2}",
    "{\"cmd\": \"setpoint\", \"z\": 0.4, \"value\": 1, \"rate\": 2}",
    "{\"cmd\": \"record.start\", \"name\": \"live\", \"replace\": true, \"probe\": {\"amplitude\": 1, "
    "\"hold\": 0.1}}",
};

static const char *const MODES_TRIED[] = {"\"control\"", "\"pi\", \"gain\": 2, \"integral_time\": 1",
                                          "\"manual\", \"u\": 1", "\"off\""};

static void set_up(uint8_t choice)
{
    static const char stop[] = "{\"cmd\": \"record.stop\"}";
    cJSON_Delete(bare_ask(stop, strlen(stop)));
    char mode[128], acknowledge[32] = "";
    if (bare.service->state.trips)
        snprintf(acknowledge, sizeof acknowledge, ", \"acknowledge\": %u", bare.service->state.trips);
    snprintf(mode, sizeof mode, "{\"cmd\": \"mode\", \"mode\": %s%s}", MODES_TRIED[choice % 4], acknowledge);
    bare_must(SETTINGS_TRIED[0]);
    bare_must("{\"cmd\": \"setpoint\"}");
    bare_must(mode);
    for (size_t i = 1; i < sizeof SETTINGS_TRIED / sizeof *SETTINGS_TRIED; i++)
        if (choice >> (i + 1) & 1)
            bare_must(SETTINGS_TRIED[i]);
}

/* Returns the bytes used. A raw frame lies in a block of its own size, so that reading past it is noticed. */
static size_t send_frame(uint8_t kind, uint64_t seq, const uint8_t *data, size_t size)
{
    const size_t wanted = kind & RAW && size ? *data : frame_sample_size(BARE_SENSORS),
                 used = wanted < size ? wanted : size;
    const size_t skipped = kind & RAW && used ? 1 : 0, length = kind & RAW ? used - skipped : wanted;
    unsigned char *frame = calloc(length ? length : 1, 1);
    REQUIRE(frame);
    memcpy(frame, data + skipped, used - skipped);
    if (!(kind & RAW)) {
        bytes_put_u32(frame, 0x3153504b); /* KPS1 */
        bytes_put_u32(frame + 4, BARE_SENSORS);
    }
    if (!(kind & (RAW | OWN_CLOCK))) {
        bytes_put_u64(frame + 8, seq);
        bytes_put_f64(frame + 16, 0.05 * seq);
    }
    bare_tick(kind & SENDERS, frame, length);
    free(frame);
    return used;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    bare_refresh();
    set_up(data[0]);
    for (size_t at = 1, seq = 0; at < size; seq++)
        at += 1 + send_frame(data[at], seq, data + at + 1, size - at - 1);
    bare_must("{\"cmd\": \"status\"}");
    return 0;
}
