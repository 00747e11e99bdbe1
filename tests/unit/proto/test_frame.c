#include "proto/frame.h"
#include "tests/support/runner.h"

#include <math.h>

/* seq 258, t = 1.5, applied = -2, and one reading of 0.25. */
static const unsigned char SAMPLE[] = "KPS1\1\0\0\0"
                                      "\2\1\0\0\0\0\0\0"
                                      "\0\0\0\0\0\0\xf8\x3f"
                                      "\0\0\0\0\0\0\0\xc0"
                                      "\0\0\0\0\0\0\xd0\x3f";

START_TEST(a_sample_has_the_documented_bytes)
{
    unsigned char bytes[sizeof SAMPLE - 1];
    frame_encode_sample(&(struct frame_sample){1, 258, 1.5, -2, (double[]){0.25}}, bytes);
    ck_assert_mem_eq(bytes, SAMPLE, sizeof bytes);
    struct frame_sample sample;
    double x[LIMIT_SENSORS];
    ck_assert(frame_decode_sample(SAMPLE, sizeof bytes, &sample, x));
    ck_assert(sample.sensors == 1 && sample.seq == 258 && sample.t == 1.5 && sample.applied == -2 &&
              sample.x[0] == 0.25);
}
END_TEST

START_TEST(an_answer_has_the_documented_bytes)
{
    unsigned char bytes[FRAME_ANSWER_SIZE];
    frame_encode_answer(&(struct frame_answer){FRAME_HELD, 258, -2, 7, FRAME_RECORDING}, bytes);
    ck_assert_mem_eq(bytes, "KPU1\3\0\0\0\2\1\0\0\0\0\0\0\0\0\0\0\0\0\0\xc0\7\0\0\0\10\0\0\0", sizeof bytes);
    struct frame_answer answer;
    ck_assert(frame_decode_answer(bytes, sizeof bytes, &answer));
    ck_assert(answer.status == FRAME_HELD && answer.seq == 258 && answer.u == -2 && answer.version == 7 &&
              answer.flags == 8);
    ck_assert(!frame_decode_answer(bytes, sizeof bytes - 1, &answer) &&
              !frame_decode_answer(SAMPLE, sizeof bytes, &answer));
    ck_assert_str_eq(frame_status_word(FRAME_BUSY), "busy");
    ck_assert_str_eq(frame_status_word(99), "unknown");
}
END_TEST

START_TEST(a_wrong_length_is_refused_but_keeps_its_seq)
{
    struct frame_sample sample;
    double x[LIMIT_SENSORS];
    for (size_t size = 0; size <= sizeof SAMPLE; size++) {
        ck_assert(frame_decode_sample(SAMPLE, size, &sample, x) == (size == sizeof SAMPLE - 1));
        ck_assert_uint_eq(sample.seq, size < FRAME_HEADER_SIZE ? 0 : 258);
    }
}
END_TEST

START_TEST(the_sensor_count_is_bounded)
{
    static double x[LIMIT_SENSORS + 1];
    unsigned char bytes[FRAME_LARGEST_SAMPLE + 8];
    const uint32_t counts[] = {0, LIMIT_SENSORS, LIMIT_SENSORS + 1};
    for (size_t i = 0; i < 3; i++) {
        struct frame_sample sample = {counts[i], 0, 0, NAN, x};
        frame_encode_sample(&sample, bytes);
        ck_assert(frame_decode_sample(bytes, frame_sample_size(counts[i]), &sample, x) == (i == 1));
    }
}
END_TEST

TESTS(a_sample_has_the_documented_bytes, an_answer_has_the_documented_bytes,
      a_wrong_length_is_refused_but_keeps_its_seq, the_sensor_count_is_bounded)
