/* Borrows the terminal for a full-screen view, and gives it back as it was, also across Ctrl-Z. */
#ifndef CLIENT_KOOPCTL_VIEW_TERMINAL_H
#define CLIENT_KOOPCTL_VIEW_TERMINAL_H

#include "client/koopctl/view/canvas.h"

#include <termios.h>

struct terminal {
    int ending, job_control; /* descriptors for those signals */
    bool has_keys;
    struct termios saved;
};

/* Whether standard output is a terminal that can move its cursor. */
bool terminal_available(void);

/* Makes Ctrl-Z and a resize wait for terminal_wait(). Call it before any thread is started. */
void terminal_defer_signals(void);

void terminal_open(struct terminal *terminal);
void terminal_close(struct terminal *terminal);

/* A blank canvas of the terminal's present size. */
struct canvas terminal_canvas(void);

/* Returns after that long, or sooner if the screen needs drawing. False if the user wants to leave. */
bool terminal_wait(struct terminal *terminal, double seconds);

#endif
