#include "bench/load/values.h"

#include <err.h>
#include <stdio.h>
#include <stdlib.h>

#include "bench/load/options.h"
#include "server/base/memory.h"

static struct buffer read_file(const char *path)
{
    struct buffer text = {0};
    FILE *file = fopen(path, "re");
    if (!file)
        err(EXIT_FAILURE, "%s", path);
    for (char *end; !feof(file) && !ferror(file) && (end = buffer_reserve(&text, BUFSIZ));)
        text.length += fread(end, 1, BUFSIZ, file);
    if (text.failed || ferror(file))
        err(EXIT_FAILURE, "%s", path);
    (void)fclose(file);
    return text;
}

static struct bytes take_line(struct bytes *rest)
{
    const char *end = memchr(rest->data, '\n', rest->length);
    struct bytes line = {rest->data, end ? (size_t)(end - rest->data) : rest->length};
    size_t taken = line.length + (end != NULL);
    *rest = (struct bytes){rest->data + taken, rest->length - taken};
    return line;
}

struct values values_read(const char *path)
{
    if (!path)
        return (struct values){0};
    struct values values = {.text = read_file(path)};
    for (struct bytes rest = buffer_bytes(&values.text); rest.length; values.count++)
        take_line(&rest);
    if (values.count == 0)
        errx(EXIT_FAILURE, "%s holds no values", path);
    values.lines = memory_zeroed(values.count, sizeof *values.lines);
    struct bytes rest = buffer_bytes(&values.text);
    for (size_t i = 0; i < values.count; i++)
        values.lines[i] = take_line(&rest);
    return values;
}

void values_release(struct values *values)
{
    buffer_release(&values->text);
    memory_free(values->lines);
}

struct bytes values_for_key(const struct values *values, uint64_t digits)
{
    char text[KEY_DIGITS];
    memcpy(text, &digits, KEY_DIGITS);
    size_t number = 0;
    for (size_t i = 0; i < KEY_DIGITS; i++)
        number = number * 10 + (size_t)(text[i] - '0');
    return values->lines[number % values->count];
}
