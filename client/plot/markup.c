#include "client/plot/markup.h"

#include "proto/utf8.h"

#include <string.h>

static const char *const entities[128] = {
    ['&'] = "&amp;", ['<'] = "&lt;", ['>'] = "&gt;", ['"'] = "&quot;", ['\''] = "&#39;",
};

/* The length of the character that starts here, or 0 if XML does not allow it. */
static size_t character_length(const unsigned char *text)
{
    if (text[0] < 0x80)
        return text[0] >= ' ' || text[0] == '\n' || text[0] == '\t';
    const size_t length = utf8_character(text, strnlen((const char *)text, 4));
    return (utf8_code(text, length) | 1) == 0xffff ? 0 : length;
}

void markup_text(FILE *out, const char *text)
{
    for (const unsigned char *at = (const unsigned char *)text; at && *at;) {
        const size_t length = character_length(at);
        if (length == 0)
            fputs("\uFFFD", out);
        else if (length == 1 && entities[*at])
            fputs(entities[*at], out);
        else
            fwrite(at, 1, length, out);
        at += length ? length : 1;
    }
}

/* The reader's font is unknown, so these are the widths of a broad one. */
double markup_width(const char *text, double font_size)
{
    double ems = 0;
    for (; text && *text; text++)
        if ((*text & 0xc0) != 0x80)
            ems += strchr(" .,:;'()fijlrt", *text) ? 0.37 : strchr("mwMW%<>=+", *text) ? 0.9 : 0.64;
    return ems * font_size;
}
