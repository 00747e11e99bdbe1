/* The input as the rig reads it. */
#ifndef CLIENT_KOOPCTL_PIPE_NUMERAL_H
#define CLIENT_KOOPCTL_PIPE_NUMERAL_H

struct numerals {
    int decimals;     /* -1: nine digits in all */
    double low, high; /* the inputs so far, which are known to lie within the limits */
};

/* Never with an exponent, which a microcontroller's parser would take for the end of the number, and never
 * rounded to beyond the inputs so far, since a limit might lie there. The caller frees it. */
char *numeral_write(struct numerals *numerals, double u);

#endif
