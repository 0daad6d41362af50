#include "server/base/text.h"

#include <ctype.h>

bool text_is_utf8(struct bytes text)
{
    size_t owed = 0; /* continuation bytes */
    for (size_t i = 0; i < text.length; i++) {
        unsigned char byte = (unsigned char)text.data[i];
        if (((byte & 0xc0) == 0x80) != (owed > 0) || byte > 0xf4)
            return false;
        owed = owed ? owed - 1 : (size_t)((byte >= 0xc0) + (byte >= 0xe0) + (byte >= 0xf0));
    }
    return owed == 0;
}

bool text_next_line(struct bytes *text, struct bytes *line, struct bytes *ending)
{
    const char *start = text->data, *end = start + text->length, *stop = start;
    while (stop < end && *stop != '\n' && *stop != '\r')
        stop++;
    const char *next = stop;
    if (next < end && *next == '\r')
        next++;
    if (next < end && *next == '\n')
        next++;
    *line = (struct bytes){start, (size_t)(stop - start)};
    *ending = (struct bytes){stop, (size_t)(next - stop)};
    *text = (struct bytes){next, (size_t)(end - next)};
    return next > start;
}

bool text_next_word(struct bytes *text, struct bytes *word)
{
    const char *start = text->data, *end = start + text->length;
    while (start < end && isspace((unsigned char)*start))
        start++;
    const char *stop = start;
    while (stop < end && !isspace((unsigned char)*stop))
        stop++;
    *word = (struct bytes){start, (size_t)(stop - start)};
    *text = (struct bytes){stop, (size_t)(end - stop)};
    return word->length > 0;
}

size_t text_count_words(struct bytes text)
{
    size_t count = 0;
    for (struct bytes word; text_next_word(&text, &word);)
        count++;
    return count;
}

void text_append_word(struct buffer *text, struct bytes word)
{
    if (text->length)
        buffer_append(text, bytes_of(" "));
    buffer_append(text, word);
}
