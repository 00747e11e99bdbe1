/* Whether to trust a version, why, and over what range, in plain words. */
#ifndef SERVER_DESIGN_VERDICT_H
#define SERVER_DESIGN_VERDICT_H

#include "server/design/design.h"

enum trust { TRUST_GOOD, TRUST_WITH_CARE, TRUST_POOR };
enum { MAX_FINDINGS = 17 };

struct finding {
    enum trust trust;
    char text[MESSAGE_SIZE]; /* whole sentences */
};

struct verdict {
    enum trust trust; /* the worst finding's */
    bool wants_data;  /* a weakness is one that more data could mend */
    const char *headline;
    char range[MESSAGE_SIZE];
    size_t count;
    struct finding findings[MAX_FINDINGS];
};

/* `design` is NULL for a version that is only a model. Never allocates. */
void verdict_judge(const struct model *model, const struct design *design, struct verdict *verdict);

/* The part of that which the choice of law decides: its margins, and how it fares on other models. */
enum trust verdict_on_loop(const struct design *design);

#endif
