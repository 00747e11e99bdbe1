/* The two frames of a tick: little-endian, without padding. See docs/protocol.md. Nothing here allocates. */
#ifndef PROTO_FRAME_H
#define PROTO_FRAME_H

#include "proto/limits.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    FRAME_HEADER_SIZE = 32,
    FRAME_ANSWER_SIZE = 32,
    FRAME_LARGEST_SAMPLE = FRAME_HEADER_SIZE + 8 * LIMIT_SENSORS,
};

enum frame_status {
    FRAME_OK,
    FRAME_OFF,
    FRAME_MANUAL,
    FRAME_HELD,
    FRAME_TRIPPED,
    FRAME_MALFORMED,
    FRAME_BUSY,
    FRAME_STATUSES,
};

enum frame_flag { FRAME_LIMITED = 1, FRAME_OUTSIDE = 2, FRAME_ESTIMATED = 4, FRAME_RECORDING = 8 };

struct frame_sample {
    uint32_t sensors;
    uint64_t seq;
    double t;
    double applied; /* NaN: as answered */
    const double *x;
};

struct frame_answer {
    uint32_t status;
    uint64_t seq;
    double u;
    uint32_t version;
    uint32_t flags;
};

static inline size_t frame_sample_size(size_t sensors)
{
    return FRAME_HEADER_SIZE + 8 * sensors;
}

/* Writes frame_sample_size(sample->sensors) bytes. */
void frame_encode_sample(const struct frame_sample *sample, void *bytes);

/* False for a wrong magic or length, or a sensor count outside 1..LIMIT_SENSORS. Even then `seq` is set if
 * the frame has a sample's header, and is 0 if not. `x` has room for LIMIT_SENSORS, and becomes sample->x. */
bool frame_decode_sample(const void *bytes, size_t size, struct frame_sample *sample, double *x);

/* Writes FRAME_ANSWER_SIZE bytes. */
void frame_encode_answer(const struct frame_answer *answer, void *bytes);

/* False for a wrong magic or length. */
bool frame_decode_answer(const void *bytes, size_t size, struct frame_answer *answer);

/* Such as "held"; "unknown" for a status of a later release. */
const char *frame_status_word(uint32_t status);

#endif
