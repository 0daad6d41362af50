#include "server/types/stream_id.h"

/* Writes backwards from `end`, and returns the first digit. */
static char *prepend_digits(char *end, uint64_t number)
{
    do
        *--end = (char)('0' + number % 10);
    while (number /= 10);
    return end;
}

struct bytes stream_id_format(struct stream_id id, char text[STREAM_ID_TEXT_SIZE])
{
    char *end = text + STREAM_ID_TEXT_SIZE;
    char *start = prepend_digits(end, id.sequence);
    *--start = '-';
    start = prepend_digits(start, id.ms);
    return (struct bytes){start, (size_t)(end - start)};
}
