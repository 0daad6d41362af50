#include "bench/sim/read/columns.h"

#include <ctype.h>

#include "bench/sim/read/operations.h"

/* From the surest to the least sure, in lower case and without spaces or punctuation. */
static const char *const KEY_NAMES[] = {
    "key keys cachekey anonymizedkey keyid keyname ",
    "objid objectid object obj item itemid ",
    "url uri path page block lba lbn addr address ",
    "id ",
    NULL,
};
static const char *const SIZE_NAMES[] = {
    "size objsize objectsize itemsize sizebytes ",
    "bytes valuesize ",
    NULL,
};
static const char *const OPERATION_NAMES[] = {
    "op ops operation optype opname opcode operationtype cmd command ",
    "method verb action event rw requesttype reqtype accesstype iotype iswrite isread ",
    NULL,
};
static const char *const COUNT_NAMES[] = {"opcount operationcount repeat repeats ", NULL};
/* These may as well count blocks, or be the sum of a whole day. */
static const char *const DOUBTFUL_COUNT_NAMES[] = {"count cnt times requests frequency ", NULL};

/* What the choices are made from. */
struct evidence {
    const struct sample *sample;
    const struct fields *header;
    const struct reader_options *options;
    struct input top; /* the header, or else the first row */
    struct bytes top_text;
};

static bool is_named(struct bytes heading, const char *names)
{
    char letters[32];
    size_t length = 0;
    for (size_t i = 0; i < heading.length && length < sizeof letters; i++) {
        if (isalnum((unsigned char)heading.data[i]))
            letters[length++] = heading.data[i];
    }
    return field_is_among((struct bytes){letters, length}, names);
}

static size_t column_among(const struct fields *header, const char *const *names)
{
    for (; *names; names++) {
        for (size_t column = 0; column < header->count; column++) {
            if (is_named(header->at[column], *names))
                return column;
        }
    }
    return NO_COLUMN;
}

static size_t column_named(const struct fields *header, const char *name)
{
    for (size_t column = 0; name && column < header->count; column++) {
        if (bytes_is(header->at[column], name) && !field_is_number(header->at[column]))
            return column;
    }
    return NO_COLUMN;
}

size_t columns_named_key(const struct fields *header, const struct reader_options *options)
{
    size_t column = column_named(header, options->key_column);
    return column != NO_COLUMN ? column : column_among(header, KEY_NAMES);
}

bool columns_names_operations(struct bytes heading)
{
    return column_among(&(struct fields){1, 1, {heading}}, OPERATION_NAMES) == 0 ||
           bytes_is(heading, "type");
}

static bool holds_operations(const struct sample *sample, size_t column)
{
    return sample_share(sample, column, operations_include) >= 0.5;
}

size_t columns_find_operations(const struct sample *sample)
{
    for (size_t column = 0; column < MAX_FIELDS; column++) {
        if (holds_operations(sample, column))
            return column;
    }
    return NO_COLUMN;
}

static size_t chosen_column(const struct evidence *evidence, const char *choice, size_t most)
{
    uint64_t number;
    size_t column = field_to_count(bytes_of(choice), &number)
                        ? number - 1
                        : column_named(evidence->header, choice);
    if (column >= most)
        input_fail(&evidence->top, "no column '%s'; give a name from the header, or 1 to %zu",
                   choice, most);
    return column;
}

/* For the columns that a table can do without. */
static size_t chosen_or_named(const struct evidence *evidence, const struct columns *columns,
                              const char *choice, const char *const *names)
{
    if (choice)
        return strcmp(choice, "none") == 0 ? NO_COLUMN
                                           : chosen_column(evidence, choice, columns->most);
    size_t column = column_among(evidence->header, names);
    return column != columns->key && column < columns->filled ? column : NO_COLUMN;
}

static bool is_twitter(const struct evidence *evidence, const struct columns *columns)
{
    const struct reader_options *options = evidence->options;
    if (options->format)
        return strcmp(options->format, "twitter") == 0;
    if (options->key_column || options->size_column || options->operation_column ||
        options->count_column || columns->most < TWITTER_COLUMNS)
        return false;
    size_t key = column_among(evidence->header, KEY_NAMES);
    size_t size = column_among(evidence->header, SIZE_NAMES);
    return (key == NO_COLUMN || key == TWITTER_KEY) &&
           (size == NO_COLUMN || size == TWITTER_VALUE_SIZE) &&
           column_among(evidence->header, COUNT_NAMES) == NO_COLUMN &&
           holds_operations(evidence->sample, TWITTER_OPERATION) &&
           sample_share(evidence->sample, TWITTER_KEY_SIZE, field_is_number) >= 0.5;
}

/* As against a number, a date or a time. */
static bool is_text(struct bytes field)
{
    return field.length && !field_consists_of(field, "0123456789.,+-:/ TZ");
}

static bool varies(const struct sample *sample, size_t column)
{
    const struct fields *last = &sample->rows[sample->count - 1].fields;
    return column >= last->count || sample_share_equal(sample, column, last->at[column]) < 1;
}

/* Beside a column of operations: the only other, the only one of varied text, or the next. */
static size_t likely_key(const struct sample *sample, const struct columns *columns,
                         size_t operation)
{
    if (columns->filled == 2)
        return 1 - operation;
    size_t texts = 0, last_text = NO_COLUMN;
    for (size_t column = 0; column < columns->filled; column++) {
        if (column != operation && sample_share(sample, column, is_text) > 0.9 &&
            varies(sample, column)) {
            texts++;
            last_text = column;
        }
    }
    return texts == 1 ? last_text : operation == 0 ? 1 : NO_COLUMN;
}

static size_t choose_key(const struct evidence *evidence, const struct columns *columns)
{
    const struct sample *sample = evidence->sample;
    if (evidence->options->key_column)
        return chosen_column(evidence, evidence->options->key_column, columns->most);
    if (columns->filled == 1)
        return 0;
    size_t key = column_among(evidence->header, KEY_NAMES);
    if (key != NO_COLUMN)
        return key;

    size_t operation = columns_find_operations(sample);
    if (operation >= columns->filled || (key = likely_key(sample, columns, operation)) == NO_COLUMN)
        input_fail(&evidence->top,
                   "'%.*s' has several columns, and none is named key; choose one with "
                   "--key-column, or take whole lines with --input keys",
                   BYTES_PRINTF(field_quotable(evidence->top_text)));
    struct input place = sample_place(sample, sample->body);
    input_note(&place, "took column %zu, '%.*s', as the key; --key-column chooses another", key + 1,
               BYTES_PRINTF(sample_example(sample, key)));
    return key;
}

static size_t choose_operation(const struct evidence *evidence, const struct columns *columns)
{
    const struct sample *sample = evidence->sample;
    const char *choice = evidence->options->operation_column;
    size_t named = chosen_or_named(evidence, columns, choice, OPERATION_NAMES);
    if (choice || holds_operations(sample, named))
        return named;

    struct input place = sample_place(sample, sample->body);
    size_t found = columns_find_operations(sample);
    if (found != NO_COLUMN && found != columns->key) {
        input_note(&place,
                   "took column %zu, '%.*s', as the operation, so only reads are requests; "
                   "--op-column none takes every row",
                   found + 1, BYTES_PRINTF(sample_example(sample, found)));
        return found;
    }
    if (named != NO_COLUMN)
        input_note(&place,
                   "operations such as '%.*s' are not known, so every row is a request; "
                   "--op-column none confirms that",
                   BYTES_PRINTF(sample_example(sample, named)));
    return NO_COLUMN;
}

static size_t choose_count(const struct evidence *evidence, const struct columns *columns)
{
    const char *choice = evidence->options->count_column;
    size_t count = chosen_or_named(evidence, columns, choice, COUNT_NAMES);
    size_t doubtful = chosen_or_named(evidence, columns, NULL, DOUBTFUL_COUNT_NAMES);
    if (!choice && count == NO_COLUMN && doubtful != NO_COLUMN && doubtful != columns->size)
        input_note(&evidence->top, "each row counts once; --count-column %zu repeats it by '%.*s'",
                   doubtful + 1, BYTES_PRINTF(field_quotable(evidence->header->at[doubtful])));
    return count;
}

void columns_choose(struct columns *columns, const struct sample *sample, const struct row *header,
                    const struct reader_options *options)
{
    static const struct fields no_header;
    const struct row *top = header ? header : sample->rows;
    struct evidence evidence = {sample, header ? &header->fields : &no_header, options,
                                sample_place(sample, (size_t)(top - sample->rows)), top->text};
    columns->twitter = is_twitter(&evidence, columns);
    if (columns->twitter)
        return;
    if (options->pairs_are_sized && !header && !options->key_column && !options->size_column &&
        columns->filled == 2 && columns_find_operations(sample) == NO_COLUMN) {
        columns->size = 1;
        return;
    }
    columns->key = choose_key(&evidence, columns);
    columns->size = chosen_or_named(&evidence, columns, options->size_column, SIZE_NAMES);
    columns->operation = choose_operation(&evidence, columns);
    columns->count = choose_count(&evidence, columns);
}
