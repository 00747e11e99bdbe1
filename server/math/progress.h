/* How slow work says how far it is, without knowing who listens. */
#ifndef SERVER_MATH_PROGRESS_H
#define SERVER_MATH_PROGRESS_H

struct progress {
    void (*report)(void *listener, const char *stage, double share); /* NULL: nobody listens */
    void *listener;
};

/* `share` is how much of the calling function's work is done, from 0 to 1. */
static inline void progress_report(struct progress progress, const char *stage, double share)
{
    if (progress.report)
        progress.report(progress.listener, stage, share);
}

#endif
