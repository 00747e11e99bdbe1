#include "client/koopctl/pipe/numeral.h"

#include "client/koopctl/text.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { DIGITS = 9, MOST_DECIMALS = 30 };

static char *rounded_within(const struct numerals *numerals, double u, int decimals)
{
    char *text = text_format("%.*f", decimals, u);
    double nearest = strtod(text, NULL), other = nearest + copysign(pow(10, -decimals), u - nearest);
    bool fits = nearest >= numerals->low && nearest <= numerals->high;
    if (fits || other < numerals->low || other > numerals->high)
        return text;
    free(text);
    return text_format("%.*f", decimals, other);
}

char *numeral_write(struct numerals *numerals, double u)
{
    numerals->low = fmin(numerals->low, u);
    numerals->high = fmax(numerals->high, u);
    bool is_chosen = numerals->decimals < 0;
    double needed = u == 0 ? 0 : fmin(fmax(DIGITS - 1 - floor(log10(fabs(u))), 0), MOST_DECIMALS);
    char *text = rounded_within(numerals, u, is_chosen ? (int)needed : numerals->decimals);
    for (size_t end = strlen(text); is_chosen && strchr(text, '.') && strchr("0.", text[end - 1]);)
        text[--end] = '\0';
    if (text[0] == '-' && strtod(text, NULL) == 0)
        memmove(text, text + 1, strlen(text));
    return text;
}
