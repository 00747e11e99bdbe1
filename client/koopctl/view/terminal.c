#include "client/koopctl/view/terminal.h"

#include "client/koopctl/interrupt.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <unistd.h>

enum { USUAL_WIDTH = 80, USUAL_HEIGHT = 24, LARGEST_SIDE = 1000 };

/* The other screen, with no cursor and no wrapping; and back. */
static const char ENTER[] = "\033[?1049h\033[?25l\033[?7l", LEAVE[] = "\033[0m\033[?7h\033[?25h\033[?1049l";

static const char *variable(const char *name)
{
    const char *value = getenv(name);
    return value && *value ? value : NULL;
}

bool terminal_available(void)
{
    const char *kind = variable("TERM");
    return isatty(STDOUT_FILENO) && kind && strcmp(kind, "dumb") != 0;
}

/* Read from the environment, since setlocale() would change how numbers are printed. */
static bool speaks_utf8(void)
{
    static const char *const names[] = {"LC_ALL", "LC_CTYPE", "LANG"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++) {
        const char *locale = variable(names[i]);
        if (locale)
            return strcasestr(locale, "utf-8") || strcasestr(locale, "utf8");
    }
    return false;
}

struct canvas terminal_canvas(void)
{
    struct winsize size;
    if (ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) != 0 || size.ws_col == 0 || size.ws_row == 0)
        size = (struct winsize){.ws_col = USUAL_WIDTH, .ws_row = USUAL_HEIGHT};
    return canvas_create((int)fmin(size.ws_col, LARGEST_SIDE), (int)fmin(size.ws_row, LARGEST_SIDE),
                         speaks_utf8(), !variable("NO_COLOR"));
}

static sigset_t job_control_signals(void)
{
    sigset_t signals;
    sigemptyset(&signals);
    sigaddset(&signals, SIGTSTP);
    sigaddset(&signals, SIGWINCH);
    return signals;
}

void terminal_defer_signals(void)
{
    const sigset_t signals = job_control_signals();
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
}

static void take_over(struct terminal *terminal)
{
    terminal->has_keys = tcgetattr(STDIN_FILENO, &terminal->saved) == 0;
    if (terminal->has_keys) {
        struct termios keys = terminal->saved;
        keys.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
        keys.c_cc[VMIN] = 1;
        keys.c_cc[VTIME] = 0;
        tcsetattr(STDIN_FILENO, TCSANOW, &keys);
    }
    fputs(ENTER, stdout);
    fflush(stdout);
}

static void give_back(const struct terminal *terminal)
{
    fputs(LEAVE, stdout);
    fflush(stdout);
    if (terminal->has_keys)
        tcsetattr(STDIN_FILENO, TCSANOW, &terminal->saved);
}

void terminal_open(struct terminal *terminal)
{
    const sigset_t signals = job_control_signals();
    terminal->ending = interrupt_descriptor();
    terminal->job_control = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
    take_over(terminal);
}

void terminal_close(struct terminal *terminal)
{
    give_back(terminal);
    close(terminal->ending);
    close(terminal->job_control);
}

bool terminal_wait(struct terminal *terminal, double seconds)
{
    struct pollfd sources[] = {
        {.fd = terminal->has_keys ? STDIN_FILENO : -1, .events = POLLIN},
        {.fd = terminal->job_control, .events = POLLIN},
        {.fd = terminal->ending, .events = POLLIN},
    };
    poll(sources, sizeof sources / sizeof *sources, (int)ceil(1000 * fmin(fmax(seconds, 0), 1e6)));
    char key = '\0';
    if (sources[0].revents && read(STDIN_FILENO, &key, 1) != 1)
        return false;
    struct signalfd_siginfo signal;
    if (read(terminal->job_control, &signal, sizeof signal) == sizeof signal && signal.ssi_signo == SIGTSTP) {
        give_back(terminal);
        raise(SIGSTOP);
        take_over(terminal);
    }
    return key != 'q' && key != 'Q' && !interrupt_pending();
}
