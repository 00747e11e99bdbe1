#include "proto/frame.h"

#include "proto/bytes.h"

#include <math.h>

static const char SAMPLE_MAGIC[4] = {'K', 'P', 'S', '1'};
static const char ANSWER_MAGIC[4] = {'K', 'P', 'U', '1'};

void frame_encode_sample(const struct frame_sample *sample, void *bytes)
{
    unsigned char *at = bytes;
    memcpy(at, SAMPLE_MAGIC, sizeof SAMPLE_MAGIC);
    bytes_put_u32(at + 4, sample->sensors);
    bytes_put_u64(at + 8, sample->seq);
    bytes_put_f64(at + 16, sample->t);
    bytes_put_f64(at + 24, sample->applied);
    for (size_t i = 0; i < sample->sensors; i++)
        bytes_put_f64(at + FRAME_HEADER_SIZE + 8 * i, sample->x[i]);
}

bool frame_decode_sample(const void *bytes, size_t size, struct frame_sample *sample, double *x)
{
    const unsigned char *at = bytes;
    *sample = (struct frame_sample){.t = NAN, .applied = NAN, .x = x};
    if (size < FRAME_HEADER_SIZE || memcmp(at, SAMPLE_MAGIC, sizeof SAMPLE_MAGIC) != 0)
        return false;
    sample->seq = bytes_get_u64(at + 8);
    const uint32_t sensors = bytes_get_u32(at + 4);
    if (sensors < 1 || sensors > LIMIT_SENSORS || size != frame_sample_size(sensors))
        return false;
    sample->sensors = sensors;
    sample->t = bytes_get_f64(at + 16);
    sample->applied = bytes_get_f64(at + 24);
    for (size_t i = 0; i < sensors; i++)
        x[i] = bytes_get_f64(at + FRAME_HEADER_SIZE + 8 * i);
    return true;
}

void frame_encode_answer(const struct frame_answer *answer, void *bytes)
{
    unsigned char *at = bytes;
    memcpy(at, ANSWER_MAGIC, sizeof ANSWER_MAGIC);
    bytes_put_u32(at + 4, answer->status);
    bytes_put_u64(at + 8, answer->seq);
    bytes_put_f64(at + 16, answer->u);
    bytes_put_u32(at + 24, answer->version);
    bytes_put_u32(at + 28, answer->flags);
}

bool frame_decode_answer(const void *bytes, size_t size, struct frame_answer *answer)
{
    const unsigned char *at = bytes;
    if (size != FRAME_ANSWER_SIZE || memcmp(at, ANSWER_MAGIC, sizeof ANSWER_MAGIC) != 0)
        return false;
    *answer = (struct frame_answer){.status = bytes_get_u32(at + 4),
                                    .seq = bytes_get_u64(at + 8),
                                    .u = bytes_get_f64(at + 16),
                                    .version = bytes_get_u32(at + 24),
                                    .flags = bytes_get_u32(at + 28)};
    return true;
}

const char *frame_status_word(uint32_t status)
{
    static const char *const words[FRAME_STATUSES] = {"ok",      "off",       "manual", "held",
                                                      "tripped", "malformed", "busy"};
    return status < FRAME_STATUSES ? words[status] : "unknown";
}
