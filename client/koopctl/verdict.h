/* Whether to trust a version, why, and over what range, in plain words, from the reply of `describe`. */
#ifndef CLIENT_KOOPCTL_VERDICT_H
#define CLIENT_KOOPCTL_VERDICT_H

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stddef.h>

enum trust { TRUST_GOOD, TRUST_WITH_CARE, TRUST_POOR };
enum { MAX_FINDINGS = 16, FINDING_SIZE = 320 };

struct finding {
    enum trust trust;
    char text[FINDING_SIZE]; /* whole sentences */
};

struct verdict {
    enum trust trust; /* the worst finding's */
    char headline[FINDING_SIZE];
    char range[FINDING_SIZE];
    bool wants_data; /* a weakness is one that more data could mend */
    size_t count;
    struct finding findings[MAX_FINDINGS];
};

void verdict_judge(const cJSON *described, struct verdict *verdict);

/* The same as {trust, headline, range, findings}, which the caller owns. */
cJSON *verdict_json(const cJSON *described);

#endif
