/* A small seeded generator (SplitMix64), so that fits, designs and probes repeat exactly. */
#ifndef SERVER_MATH_RANDOM_H
#define SERVER_MATH_RANDOM_H

#include <stdint.h>

struct random {
    uint64_t state; /* any value seeds it */
};

uint64_t random_bits(struct random *random);
double random_uniform(struct random *random, double low, double high);
double random_normal(struct random *random);

#endif
