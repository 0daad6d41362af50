#include "bench/load/stencil.h"

#include <err.h>
#include <stdlib.h>

#include "protocol/number.h"

static void add_repeated(struct buffer *text, char letter, size_t count)
{
    char *end = buffer_reserve(text, count);
    if (!end)
        errx(EXIT_FAILURE, "out of memory");
    memset(end, letter, count);
    text->length += count;
}

void stencil_add_key(struct stencil *stencil, const struct options *options)
{
    if (stencil->key_count == STENCIL_MOST_KEYS)
        errx(EXIT_FAILURE, "a request can use {key} at most %d times", STENCIL_MOST_KEYS);
    struct bytes prefix = bytes_truncate(bytes_of("key:"), options->key_size - KEY_DIGITS);
    buffer_append(&stencil->text, prefix);
    add_repeated(&stencil->text, '0', options->key_size - prefix.length);
    stencil->digits_at[stencil->key_count++] = stencil->text.length - KEY_DIGITS;
}

static void add_value(struct buffer *text, size_t size)
{
    buffer_printf(text, "%zu\r\n", size);
    add_repeated(text, 'v', size);
}

void stencil_add_value(struct stencil *stencil, const struct options *options)
{
    stencil->value_start = stencil->text.length;
    add_value(&stencil->text, options->value_size);
    stencil->value_end = stencil->text.length;
}

static void stamp_head(const struct stencil *stencil, uint64_t digits, struct buffer *output)
{
    struct stencil head = *stencil;
    head.text.length = stencil->value_start;
    stencil_stamp(&head, digits, output);
}

static void stamp_tail(const struct stencil *stencil, struct buffer *output)
{
    buffer_append(output, (struct bytes){stencil->text.data + stencil->value_end,
                                         stencil->text.length - stencil->value_end});
}

void stencil_stamp_sized(const struct stencil *stencil, uint64_t digits, size_t value_size,
                         struct buffer *output)
{
    stamp_head(stencil, digits, output);
    add_value(output, value_size);
    stamp_tail(stencil, output);
}

void stencil_stamp_value(const struct stencil *stencil, uint64_t digits, struct bytes value,
                         struct buffer *output)
{
    char length[INTEGER_TEXT_SIZE];
    stamp_head(stencil, digits, output);
    buffer_append(output, number_format_integer((int64_t)value.length, length));
    buffer_append(output, bytes_of("\r\n"));
    buffer_append(output, value);
    stamp_tail(stencil, output);
}

/* Returns an empty word at the end of a command. */
static struct bytes next_word(const char **cursor)
{
    *cursor += strspn(*cursor, " ");
    struct bytes word = {*cursor, strcspn(*cursor, " ")};
    *cursor += word.length;
    return bytes_is(word, ";") ? bytes_of("") : word;
}

static void add_argument(struct stencil *stencil, struct bytes word, const struct options *options)
{
    char ttl[INTEGER_TEXT_SIZE];
    if (bytes_is(word, "{ttl}"))
        word = number_format_integer((int64_t)options->ttl, ttl);

    if (bytes_is(word, "{key}")) {
        buffer_printf(&stencil->text, "$%zu\r\n", (size_t)options->key_size);
        stencil_add_key(stencil, options);
    } else if (bytes_is(word, "{value}")) {
        buffer_printf(&stencil->text, "$");
        stencil_add_value(stencil, options);
    } else {
        buffer_printf(&stencil->text, "$%zu\r\n%.*s", word.length, BYTES_PRINTF(word));
    }
    buffer_append(&stencil->text, bytes_of("\r\n"));
}

void stencil_add_commands(struct stencil *stencil, const char *commands,
                          const struct options *options)
{
    const char *cursor = commands;
    do {
        size_t count = 0;
        for (const char *ahead = cursor; next_word(&ahead).length;)
            count++;
        if (!count)
            errx(EXIT_FAILURE, "an empty command in '%s'", commands);

        buffer_printf(&stencil->text, "*%zu\r\n", count);
        for (struct bytes word; (word = next_word(&cursor)).length;)
            add_argument(stencil, word, options);
        stencil->replies++;
    } while (*cursor);
}
