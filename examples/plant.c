/* A rig on koopd. Put your own thermometer and heater in place of x, a block that runs away. */
#include <koop.h>
#include <stdio.h>
#include <time.h>

int main(void)
{
    const double dt = 0.01;
    struct koop_options options = KOOP_OPTIONS;
    options.deadline = 0.8 * dt; /* without an answer by then, hold the input ... */
    options.hold_ticks = 3;      /* ... this many times, */
    options.u_safe = 0;          /* and then give this one until the daemon is back */
    struct koop_error error;
    struct koop_link *link = koop_link_open(&options, &error);
    if (!link || koop_link_wait(link, 5, &error) != KOOP_OK) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    double x = 1;
    for (int k = 0; k < 100; k++) {
        const struct koop_answer *answer = koop_link_step(link, k * dt, &x, 1);
        if (k % 10 == 0)
            printf("t %.1f  x %6.3f  u %7.3f  %s\n", k * dt, x, answer->u, koop_status_name(answer->status));
        x += dt * (0.5 * x + answer->u);
        nanosleep(&(struct timespec){.tv_nsec = (long)(dt * 1e9)}, NULL);
    }
    koop_link_close(link);
    return 0;
}
