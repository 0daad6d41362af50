/* One key a line, CSV and TSV, and Twitter's cache traces. */
#include <ctype.h>

#include "bench/sim/read/formats.h"
#include "bench/sim/read/layout.h"
#include "bench/sim/read/operations.h"
#include "server/base/memory.h"

enum {
    MOST_REPEATS = 1 << 24
};

struct table {
    struct layout layout;
    struct access_sink sink;
    /* A row that begins "Total" is held back until it is known whether data follows it. */
    bool may_have_total;
    struct bytes total;
    struct input total_place;
};

static _Noreturn void fail_on_count(const struct input *input, size_t count, size_t expected)
{
    input_fail(
        input, "%zu field%s where %zu were expected; %s", count, count == 1 ? "" : "s", expected,
        count < expected ? "the row is truncated" : "quote a field that holds the delimiter");
}

static struct bytes field_in(const struct input *input, const struct fields *row, size_t column)
{
    if (column >= row->count)
        fail_on_count(input, row->count, column + 1);
    return row->at[column];
}

static uint64_t parse_size(const struct input *input, struct bytes field)
{
    uint64_t size;
    if (!field_to_count(field, &size))
        input_fail(input, "the size '%.*s' is not a plain whole number of bytes",
                   BYTES_PRINTF(field_quotable(field)));
    return size;
}

static uint64_t parse_repeats(const struct input *input, struct bytes field)
{
    uint64_t repeats;
    if (!field_to_count(field, &repeats) || repeats > MOST_REPEATS)
        input_fail(input, "the count '%.*s' is not a plain whole number up to %d",
                   BYTES_PRINTF(field_quotable(field)), MOST_REPEATS);
    return repeats;
}

static enum operation parse_operation(const struct input *input, struct bytes field)
{
    enum operation operation;
    if (!operations_parse(field, &operation))
        input_fail(input,
                   "'%.*s' is not a known operation, such as GET, SET or DELETE; "
                   "--op-column none takes every row as a request",
                   BYTES_PRINTF(field_quotable(field)));
    return operation;
}

/* Only a write is sure to know the size: a miss or a delete is logged with 0, or with nothing. */
static void take_size(const struct input *input, const struct columns *columns,
                      const struct fields *row, struct access *access)
{
    bool may_lack = columns->operation != NO_COLUMN && access->operation != OPERATION_WRITE;
    if (!may_lack ||
        (columns->size < row->count && !field_is_among(row->at[columns->size], " - null nan ")))
        access->size = parse_size(input, field_in(input, row, columns->size));
    access->size_is_partial = may_lack && access->size == 0;
}

static struct access parse_row(const struct input *input, const struct columns *columns,
                               const struct fields *row)
{
    if (row->count < columns->filled && !columns->ragged)
        fail_on_count(input, row->count, columns->most);
    if (row->width > columns->most)
        fail_on_count(input, row->width, columns->most);
    struct access access = {.key = field_in(input, row, columns->key)};
    if (columns->operation != NO_COLUMN)
        access.operation = parse_operation(input, field_in(input, row, columns->operation));
    if (columns->size != NO_COLUMN)
        take_size(input, columns, row, &access);
    return access;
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
    return (struct access){
        .key = {key, (size_t)(key_end - key)},
        .operation = parse_operation(input, shifted[TWITTER_OPERATION]),
        .size = parse_size(input, shifted[TWITTER_KEY_SIZE]) + value_size,
        .size_is_partial = value_size == 0, /* as a miss was recorded */
    };
}

/* As in "MGET a b". A number after a key that is not one is rather a size or a time. */
static void play_further_keys(const struct table *table, const struct fields *row,
                              struct access access)
{
    const struct columns *columns = &table->layout.columns;
    const struct key_use *use = operations_of_redis(row->at[columns->operation]);
    if (!use || use->step == FIRST_KEY_ONLY || columns->size != NO_COLUMN)
        return;
    bool are_numbers = field_is_number(access.key);
    for (size_t column = columns->key + use->step; column < row->width; column += use->step) {
        access.key = row->at[column];
        if (are_numbers || !field_is_number(access.key))
            table->sink.take(table->sink.context, &access);
    }
}

static void play_row(const struct table *table, const struct input *input, const struct fields *row)
{
    const struct columns *columns = &table->layout.columns;
    struct access access =
        columns->twitter ? parse_twitter_row(input, row) : parse_row(input, columns, row);
    if (access.operation == OPERATION_NONE)
        return;
    if (!access.key.length)
        input_fail(input, "the key is empty");
    uint64_t repeats = columns->count == NO_COLUMN
                           ? 1
                           : parse_repeats(input, field_in(input, row, columns->count));
    while (repeats--)
        table->sink.take(table->sink.context, &access);
    if (columns->ragged && !table->layout.header.length && columns->key == columns->operation + 1 &&
        columns->operation != NO_COLUMN)
        play_further_keys(table, row, access);
}

/* As in "Total", "Grand total:" or "Sum of size". In a list of keys, "total" is one of them. */
static bool reads_as_total(const struct fields *row)
{
    const struct bytes *label = row->at;
    while (!label->length)
        label++;
    size_t length = 0;
    while (length < label->length && isalpha((unsigned char)label->data[length]))
        length++;
    if (!length || (row->count == 1 && !isupper((unsigned char)*label->data)))
        return false;
    struct bytes rest = bytes_after(*label, length);
    bytes_drop_prefix(&rest, ":");
    return (!rest.length || *rest.data == ' ') &&
           field_is_among(bytes_truncate(*label, length), "total totals grand subtotal sum ");
}

static void settle_total(struct table *table, bool is_last)
{
    if (!table->total.data)
        return;
    if (is_last) {
        input_note(&table->total_place, "skipped '%.*s' as a total; --header no reads every line",
                   BYTES_PRINTF(field_quotable(table->total)));
    } else {
        struct fields row;
        fields_split(table->total, table->layout.delimiter, &row);
        play_row(table, &table->total_place, &row);
    }
    memory_free((char *)table->total.data);
    table->total.data = NULL;
}

static void read_line(struct table *table, const struct input *input, struct bytes line)
{
    struct fields row;
    if (!fields_split(line, table->layout.delimiter, &row))
        input_fail(input, "a quote is not closed; the row is truncated, or spans lines");
    if (row.width == 0)
        return;
    settle_total(table, false);
    if (table->may_have_total && reads_as_total(&row)) {
        table->total = (struct bytes){memory_duplicate(line), line.length};
        table->total_place = *input;
    } else {
        play_row(table, input, &row);
    }
}

bool table_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    struct table table = {layout_detect(input, options), sink,
                          .may_have_total = !reader_option_is(options->header, "no")};
    const struct layout *layout = &table.layout;
    for (struct bytes line; input_next_line(input, &line);) {
        if (bytes_equal(line, layout->header))
            settle_total(&table, true); /* Files that were joined repeat their header. */
        else if (input->line > layout->last_heading)
            read_line(&table, input, line);
    }
    settle_total(&table, true);
    memory_free((char *)layout->header.data);
    return layout->columns.twitter || layout->columns.size != NO_COLUMN;
}
