#include "proto/keys.h"

#include <errno.h>
#include <fcntl.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum { LARGEST_FILE = 16384 };

static const char Z85[] =
    "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";

bool keys_valid(const char *text)
{
    if (strspn(text, Z85) != KEY_LENGTH || text[KEY_LENGTH])
        return false;
    for (size_t group = 0; group < KEY_LENGTH; group += 5) {
        uint64_t value = 0;
        for (size_t i = group; i < group + 5; i++)
            value = 85 * value + (uint64_t)(strchr(Z85, text[i]) - Z85);
        if (value > UINT32_MAX)
            return false;
    }
    return true;
}

static bool refuse(char *why, const char *path, const char *cause)
{
    snprintf(why, KEYS_MESSAGE_SIZE, "key file %.200s: %s", path, cause);
    return false;
}

static void read_line(const char *line, struct keys *keys)
{
    char name[16], value[KEY_LENGTH + 2];
    if (sscanf(line, " %15[a-z-] = %*1[\"']%41[^\"']", name, value) != 2 || !keys_valid(value))
        return;
    if (strcmp(name, "public-key") == 0)
        memcpy(keys->public_key, value, KEY_LENGTH + 1);
    else if (strcmp(name, "secret-key") == 0)
        memcpy(keys->secret_key, value, KEY_LENGTH + 1);
}

bool keys_read(const char *path, bool needs_secret, struct keys *keys, char why[KEYS_MESSAGE_SIZE])
{
    *keys = (struct keys){0};
    FILE *file = fopen(path, "re");
    if (!file)
        return refuse(why, path, strerror(errno));
    char text[LARGEST_FILE], *rest;
    text[fread(text, 1, sizeof text - 1, file)] = '\0';
    const int error = ferror(file) ? errno : 0;
    fclose(file);
    if (error)
        return refuse(why, path, strerror(error));
    for (char *line = strtok_r(text, "\r\n", &rest); line; line = strtok_r(NULL, "\r\n", &rest))
        read_line(line, keys);
    if (!keys->public_key[0])
        return refuse(why, path,
                      "no line public-key = \"...\" with a valid key; make one with koopctl keygen");
    if (needs_secret && !keys->secret_key[0])
        return refuse(why, path, "it holds no secret key; name the file that ends in .key_secret");
    return true;
}

bool keys_write(const char *path, bool with_secret, const struct keys *keys, char why[KEYS_MESSAGE_SIZE])
{
    const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, with_secret ? 0600 : 0644);
    if (file < 0)
        return refuse(why, path, errno == EEXIST ? "it exists; choose another name" : strerror(errno));
    const char *title = with_secret ? "A secret CURVE key. Give it to nobody." : "A public CURVE key.";
    const bool written =
        dprintf(file, "# %s\ncurve\n    public-key = \"%s\"\n", title, keys->public_key) > 0 &&
        (!with_secret || dprintf(file, "    secret-key = \"%s\"\n", keys->secret_key) > 0) &&
        fsync(file) == 0;
    const int error = errno;
    close(file);
    if (!written)
        unlink(path);
    return written || refuse(why, path, strerror(error));
}
