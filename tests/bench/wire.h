/* Round trips of ticks over TCP, timed at the plant's end. */
#ifndef TESTS_BENCH_WIRE_H
#define TESTS_BENCH_WIRE_H

#include "tests/bench/bench.h"

struct wire {
    void *socket;
    size_t sensors;
    uint64_t seq;
    size_t count, room;
    double *times; /* in microseconds */
};

struct timing {
    double median, p99, longest;
};

/* Starts the floor: a process with a ROUTER that computes nothing. Returns its endpoint. Call it before
 * anything else has used ZeroMQ, since it forks. */
const char *wire_start_echo(void);

/* A REQ or DEALER socket, connected and warmed up. */
struct wire wire_open(const char *endpoint, int type, size_t sensors);

/* The answer must have status ok. */
void wire_send(struct wire *wire);
void wire_receive(struct wire *wire);

/* Ticks the wires in turn, each `rate` times a second, so that all meet the same load. A rate of 0: no
 * pauses. */
void wire_drive(struct wire *wires, size_t count, size_t ticks, double rate);

/* Of the round trips since the last call. */
struct timing wire_timing(struct wire *wire);

#endif
