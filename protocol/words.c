#include "protocol/words.h"

#include <ctype.h>

static bool is_space(char c)
{
    return isspace((unsigned char)c);
}

static int hex_value(char c)
{
    if (!isxdigit((unsigned char)c))
        return -1;
    return c <= '9' ? c - '0' : (c | 0x20) - 'a' + 10;
}

/* Reads one character inside quotes, and returns where the next begins. */
static const char *read_quoted(const char *at, const char *end, char quote, char *out)
{
    if (at[0] != '\\' || end - at < 2 || (quote == '\'' && at[1] != '\'')) {
        *out = at[0];
        return at + 1;
    }
    if (at[1] == 'x' && end - at >= 4 && hex_value(at[2]) >= 0 && hex_value(at[3]) >= 0) {
        *out = (char)(hex_value(at[2]) * 16 + hex_value(at[3]));
        return at + 4;
    }
    static const char letters[] = "nrtba", controls[] = "\n\r\t\b\a";
    const char *letter = memchr(letters, at[1], sizeof letters - 1);
    *out = *(letter ? &controls[letter - letters] : &at[1]);
    return at + 2;
}

enum word_status words_next(struct bytes *line, char **space, struct bytes *word)
{
    const char *at = line->data, *end = at + line->length;
    while (at < end && is_space(*at))
        at++;
    if (at == end)
        return WORD_END;

    char *out = *space;
    while (at < end && !is_space(*at) && *at != '"' && *at != '\'')
        *out++ = *at++;
    if (at < end && !is_space(*at)) {
        char quote = *at++;
        while (at < end && *at != quote)
            at = read_quoted(at, end, quote, out++);
        if (at == end || (++at < end && !is_space(*at)))
            return WORD_UNBALANCED_QUOTES;
    }
    *word = (struct bytes){*space, (size_t)(out - *space)};
    *space = out;
    *line = (struct bytes){at, (size_t)(end - at)};
    return WORD_FOUND;
}
