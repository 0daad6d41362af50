/* One key a line, CSV and TSV, and Twitter's cache traces. */
#include "bench/sim/read/formats.h"
#include "bench/sim/read/layout.h"
#include "server/base/memory.h"

enum {
    QUOTED_LENGTH = 40
};

static uint64_t parse_size(const struct input *input, struct bytes field)
{
    uint64_t size;
    if (!field_to_count(field, &size))
        input_fail(input, "the size '%.*s' is not a plain whole number of bytes",
                   BYTES_PRINTF(bytes_truncate(field, QUOTED_LENGTH)));
    return size;
}

static _Noreturn void fail_on_count(const struct input *input, size_t count, size_t expected)
{
    input_fail(
        input, "%zu field%s where %zu were expected; %s", count, count == 1 ? "" : "s", expected,
        count < expected ? "the row is truncated" : "quote a field that holds the delimiter");
}

static struct access parse_row(const struct input *input, const struct layout *layout,
                               const struct fields *row)
{
    if (row->count < layout->filled || row->count <= layout->key ||
        (layout->size != NO_COLUMN && row->count <= layout->size))
        fail_on_count(input, row->count, layout->columns);
    if (row->width > layout->columns)
        fail_on_count(input, row->width, layout->columns);
    return (struct access){
        .key = row->at[layout->key],
        .size = layout->size == NO_COLUMN ? 0 : parse_size(input, row->at[layout->size]),
    };
}

/* Keys there are not quoted and may hold commas, so later columns are counted from the end. */
static struct access parse_twitter_row(const struct input *input, const struct fields *row)
{
    if (row->width < TWITTER_COLUMNS)
        fail_on_count(input, row->width, TWITTER_COLUMNS);
    const struct bytes *shifted = row->at + (row->width - TWITTER_COLUMNS);
    const char *key = row->at[TWITTER_KEY].data;
    const char *key_end = shifted[TWITTER_KEY].data + shifted[TWITTER_KEY].length;
    uint64_t value_size = parse_size(input, shifted[TWITTER_VALUE_SIZE]);
    struct access access = {
        .key = {key, (size_t)(key_end - key)},
        .size = parse_size(input, shifted[TWITTER_KEY_SIZE]) + value_size,
        .size_is_partial = value_size == 0, /* as a miss was recorded */
    };
    if (!layout_twitter_operation(shifted[TWITTER_OPERATION], &access.operation))
        input_fail(input, "'%.*s' is not an operation of Twitter's layout",
                   BYTES_PRINTF(bytes_truncate(shifted[TWITTER_OPERATION], QUOTED_LENGTH)));
    return access;
}

bool table_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    struct layout layout = layout_detect(input, options);
    struct fields row;
    for (struct bytes line; input_next_line(input, &line);) {
        /* Files that were joined repeat their header. */
        if (input->line <= layout.last_heading || bytes_equal(line, layout.header))
            continue;
        if (!fields_split(line, layout.delimiter, &row))
            input_fail(input, "a quote is not closed; the row is truncated, or spans lines");
        if (row.width == 0)
            continue;
        struct access access =
            layout.twitter ? parse_twitter_row(input, &row) : parse_row(input, &layout, &row);
        if (!access.key.length)
            input_fail(input, "the key is empty");
        sink.take(sink.context, &access);
    }
    memory_free((char *)layout.header.data);
    return layout.twitter || layout.size != NO_COLUMN;
}
