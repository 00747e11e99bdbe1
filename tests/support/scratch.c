#include "tests/support/scratch.h"

#include <check.h>
#include <fcntl.h>
#include <netinet/in.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

/* libcheck runs each test in a process of its own, so these belong to one test. */
static char *folder;
static struct kept {
    struct kept *next;
    void *pointer;
} * kept;

void *scratch_keep(void *pointer)
{
    struct kept *entry = malloc(sizeof *entry);
    ck_assert(entry && pointer);
    *entry = (struct kept){kept, pointer};
    kept = entry;
    return pointer;
}

char *scratch_text(const char *format, ...)
{
    char *text = NULL;
    va_list arguments;
    va_start(arguments, format);
    const int length = vasprintf(&text, format, arguments);
    va_end(arguments);
    ck_assert_int_ge(length, 0);
    return scratch_keep(text);
}

/* A failed or killed test runs no exit handler. So a shell waits, outside the test's process group, for the
 * end of a pipe that only the test holds. */
static void remove_folder_afterwards(void)
{
    int ends[2];
    ck_assert_int_eq(pipe2(ends, O_CLOEXEC), 0);
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[0], STDIN_FILENO);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSID);
    const char *script = "read -r _; rm -rf \"$0\" || { sleep 1; chmod -R u+rwx \"$0\"; rm -rf \"$0\"; }";
    const char *const words[] = {"sh", "-c", script, folder, NULL};
    ck_assert_int_eq(posix_spawn(NULL, "/bin/sh", &actions, &attributes, (char *const *)words, environ), 0);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[0]);
}

const char *scratch_path(const char *name)
{
    if (!folder) {
        /* Not $TMPDIR: the path of an ipc socket ends at 107 bytes. */
        folder = mkdtemp(scratch_text("/tmp/koop-test-XXXXXX"));
        ck_assert_ptr_nonnull(folder);
        remove_folder_afterwards();
    }
    return scratch_text("%s/%s", folder, name);
}

const char *scratch_write(const char *name, const char *text)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "we");
    ck_assert_msg(file && fputs(text, file) >= 0 && fclose(file) == 0, "cannot write %s", path);
    return path;
}

char *scratch_read(const char *path)
{
    char *text = NULL, block[4096];
    size_t size = 0;
    FILE *file = fopen(path, "re"), *copy = open_memstream(&text, &size);
    ck_assert_msg(file && copy, "cannot read %s", path);
    for (size_t count; (count = fread(block, 1, sizeof block, file)) > 0;)
        fwrite(block, 1, count, copy);
    fclose(file);
    fclose(copy);
    return scratch_keep(text);
}

int scratch_port(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;
    const int probe = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0);
    ck_assert(probe >= 0 && bind(probe, (struct sockaddr *)&address, size) == 0 &&
              getsockname(probe, (struct sockaddr *)&address, &size) == 0);
    close(probe);
    return ntohs(address.sin_port);
}

double scratch_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

void scratch_sleep(double seconds)
{
    const time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)(1e9 * (seconds - whole))}, NULL);
}

void scratch_assert_contains(const char *text, const char *part, const char *file, int line)
{
    ck_assert_msg(text && strstr(text, part), "%s:%d: no \"%s\" in:\n%.3000s", file, line, part,
                  text ? text : "(null)");
}
