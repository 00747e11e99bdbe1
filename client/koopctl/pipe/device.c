#include "client/koopctl/pipe/device.h"

#include "client/koopctl/interrupt.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <string.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

enum { PATIENCE_MS = 1000, LOOK_MS = 2 };

static speed_t speed_of(double baud)
{
    static const struct {
        double baud;
        speed_t speed;
    } speeds[] = {{300, B300},         {600, B600},         {1200, B1200},       {2400, B2400},
                  {4800, B4800},       {9600, B9600},       {19200, B19200},     {38400, B38400},
                  {57600, B57600},     {115200, B115200},   {230400, B230400},   {460800, B460800},
                  {500000, B500000},   {576000, B576000},   {921600, B921600},   {1000000, B1000000},
                  {1500000, B1500000}, {2000000, B2000000}, {3000000, B3000000}, {4000000, B4000000}};
    for (size_t i = 0; i < sizeof speeds / sizeof speeds[0]; i++)
        if (speeds[i].baud == baud)
            return speeds[i].speed;
    return B0;
}

static bool set_line(int port, const struct port_settings *settings)
{
    struct termios line;
    if (tcgetattr(port, &line) != 0)
        return false;
    cfmakeraw(&line);
    const char *framing = settings->framing;
    line.c_iflag &= ~(tcflag_t)(IXOFF | IGNPAR);
    line.c_iflag |= framing[1] != 'N' ? INPCK : 0; /* a byte with the wrong parity then reads as NUL */
    line.c_cflag &= ~(tcflag_t)(CSIZE | PARENB | PARODD | CSTOPB | CRTSCTS);
    line.c_cflag |= CLOCAL | CREAD | (framing[0] == '7' ? CS7 : CS8) | (framing[1] != 'N' ? PARENB : 0) |
                    (framing[1] == 'O' ? PARODD : 0) | (framing[2] == '2' ? CSTOPB : 0) |
                    (settings->handshake ? CRTSCTS : 0);
    return cfsetspeed(&line, speed_of(settings->baud)) == 0 && tcsetattr(port, TCSANOW, &line) == 0;
}

static bool prepare_port(struct session *session, int port, const char *path,
                         const struct port_settings *settings)
{
    if (!isatty(port))
        return session_fail(session, EXIT_LOCAL, "%s is not a serial port", path);
    if (flock(port, LOCK_EX | LOCK_NB) != 0)
        return session_fail(session, EXIT_LOCAL, "another program is using %s", path);
    return set_line(port, settings) ||
           session_fail(session, EXIT_LOCAL, "cannot set %s to %.0f baud and %s: %s", path, settings->baud,
                        settings->framing, strerror(errno));
}

bool device_open_port(struct session *session, const char *path, const struct port_settings *settings,
                      struct device *device)
{
    if (speed_of(settings->baud) == B0)
        return session_fail(session, EXIT_USAGE, "--baud needs a standard rate, such as 9600 or 115200");
    int port = open(path, O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC);
    if (port < 0)
        return session_fail(session, EXIT_LOCAL, "cannot open %s: %s%s", path, strerror(errno),
                            errno == EACCES ? "; serial ports usually belong to the group dialout" : "");
    if (!prepare_port(session, port, path, settings)) {
        close(port);
        return false;
    }
    *device = (struct device){.name = path, .from = port, .to = port};
    return true;
}

/* The child has a process group of its own, so that Ctrl-C reaches only us, and the safe input comes before
 * its end. Returns an errno. */
static int spawn(char *const *words, int input, int output, pid_t *child)
{
    sigset_t none, broken_pipe;
    sigemptyset(&none);
    sigemptyset(&broken_pipe);
    sigaddset(&broken_pipe, SIGPIPE);
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setsigmask(&attributes, &none);
    posix_spawnattr_setsigdefault(&attributes, &broken_pipe);
    posix_spawnattr_setflags(&attributes,
                             POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK | POSIX_SPAWN_SETSIGDEF);
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
    int failure = posix_spawnp(child, words[0], &actions, &attributes, words, environ);
    posix_spawn_file_actions_destroy(&actions);
    posix_spawnattr_destroy(&attributes);
    return failure;
}

bool device_spawn(struct session *session, char *const *words, struct device *device)
{
    int down[2] = {-1, -1}, up[2] = {-1, -1};
    pid_t child = 0;
    bool piped = pipe2(down, O_CLOEXEC) == 0 && pipe2(up, O_CLOEXEC) == 0;
    int failure = piped ? spawn(words, down[0], up[1], &child) : errno;
    close(down[0]);
    close(up[1]);
    if (failure) {
        close(down[1]);
        close(up[0]);
        return session_fail(session, EXIT_LOCAL, "cannot run %s: %s%s", words[0], strerror(failure),
                            failure == ENOENT
                                ? "; write a port like /dev/ttyUSB0, and a program in this folder like ./rig"
                                : "");
    }
    fcntl(down[1], F_SETFL, O_NONBLOCK);
    fcntl(up[0], F_SETFL, O_NONBLOCK);
    *device = (struct device){.name = words[0], .from = up[0], .to = down[1], .child = child};
    return true;
}

bool device_write(const struct device *device, const char *text)
{
    while (*text) {
        ssize_t written = write(device->to, text, strlen(text));
        if (written > 0)
            text += written;
        else if (errno != EAGAIN || poll(&(struct pollfd){device->to, POLLOUT, 0}, 1, PATIENCE_MS) <= 0)
            return false;
    }
    return true;
}

/* tcdrain() would wait for ever on a rig that holds its handshake line low. */
static void close_port(int port)
{
    int unsent = 0;
    for (int waited = 0; waited < PATIENCE_MS && ioctl(port, TIOCOUTQ, &unsent) == 0 && unsent > 0;
         waited += LOOK_MS)
        poll(NULL, 0, LOOK_MS);
    if (unsent > 0)
        tcflush(port, TCOFLUSH);
    close(port);
}

/* It goes on reading, since a child that cannot write may never get to read the safe input. */
static bool await_child(const struct device *device, int *status)
{
    char unwanted[4096];
    for (double end = monotonic_seconds() + PATIENCE_MS / 1000.0; monotonic_seconds() < end;) {
        if (waitpid(device->child, status, WNOHANG) != 0)
            return true;
        if (read(device->from, unwanted, sizeof unwanted) <= 0)
            poll(NULL, 0, LOOK_MS);
    }
    return false;
}

int device_close(struct device *device)
{
    if (!device->child) {
        close_port(device->to);
        return 0;
    }
    close(device->to);
    int status = 0;
    if (!await_child(device, &status)) {
        kill(-device->child, SIGTERM);
        if (!await_child(device, &status) && kill(-device->child, SIGKILL) == 0)
            waitpid(device->child, NULL, 0);
        status = 0;
    }
    close(device->from);
    return WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status);
}
