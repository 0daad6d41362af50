#include "bench/sim/read/fields.h"

#include <math.h>

#include "bench/sim/read/input.h"
#include "protocol/number.h"

/* The quote that closes the one at `open`, or NULL. Two together stand for one in the text. */
static const char *closing_quote(const char *open, const char *end)
{
    for (const char *at = open + 1; at < end; at++) {
        if (*at == '"' && (++at == end || *at != '"'))
            return at - 1;
    }
    return NULL;
}

bool fields_split(struct bytes line, char delimiter, struct fields *fields)
{
    fields->count = fields->width = 0;
    for (const char *at = line.data, *end = at + line.length;; at++) {
        while (at < end && *at == ' ')
            at++;
        const char *start = at, *close = NULL;
        if (at < end && *at == '"' && !(at = close = closing_quote(start, end)))
            return false;
        if (delimiter == NO_DELIMITER || fields->count == MAX_FIELDS - 1)
            at = end;
        while (at < end && *at != delimiter)
            at++;

        struct bytes field = input_trim((struct bytes){start, (size_t)(at - start)});
        if (close && close == field.data + field.length - 1)
            field = input_trim((struct bytes){field.data + 1, field.length - 2});
        fields->at[fields->count++] = field;
        if (field.length)
            fields->width = fields->count;
        if (at == end)
            return true;
    }
}

bool field_to_count(struct bytes field, uint64_t *count)
{
    int64_t whole;
    if (number_parse_integer(field, &whole)) {
        *count = (uint64_t)whole;
        return whole >= 0;
    }
    /* 1.000 is a thousand in half of the world. */
    if (field.length > 4 && field.data[field.length - 4] == '.')
        return false;
    double real;
    if (!number_parse_double(field, &real) || real < 0 || real > 0x1p53 || real != floor(real))
        return false;
    *count = (uint64_t)real;
    return true;
}

bool field_consists_of(struct bytes field, const char *characters)
{
    for (size_t i = 0; i < field.length; i++) {
        if (!strchr(characters, field.data[i]))
            return false;
    }
    return field.length > 0;
}

bool field_is_number(struct bytes field)
{
    return field_consists_of(field, "0123456789.,+-");
}

bool field_is_among(struct bytes field, const char *words)
{
    for (const char *end; (end = strchr(words, ' ')); words = end + 1) {
        if ((size_t)(end - words) == field.length &&
            strncasecmp(words, field.data, field.length) == 0)
            return true;
    }
    return false;
}
