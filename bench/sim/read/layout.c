#include "bench/sim/read/layout.h"

#include <ctype.h>
#include <err.h>
#include <stdlib.h>

#include "server/base/memory.h"

enum {
    SAMPLE_ROWS = 256,
    MAX_HEADINGS = 8, /* titles, comments and the header */
    QUOTED_LENGTH = 60,
};

/* From the surest to the least sure, in lower case and without spaces or punctuation. */
static const char *const KEY_NAMES[] = {
    "key keys cachekey anonymizedkey keyid keyname ",
    "objid objectid object obj item itemid ",
    "id url uri path page block lba lbn ",
    NULL,
};
static const char *const SIZE_NAMES[] = {
    "size objsize objectsize itemsize sizebytes ",
    "bytes valuesize ",
    NULL,
};

struct sample {
    const struct input *input;
    size_t count;
    size_t body; /* rows from here on are taken to be data */
    struct row {
        struct bytes text;
        uint64_t line;
        struct fields fields;
    } rows[SAMPLE_ROWS];
};

bool layout_twitter_operation(struct bytes word, enum operation *operation)
{
    if (field_is_among(word, "get gets incr decr "))
        *operation = OPERATION_READ;
    else if (field_is_among(word, "set add replace cas append prepend "))
        *operation = OPERATION_WRITE;
    else if (bytes_is(word, "delete"))
        *operation = OPERATION_DELETE;
    else
        return false;
    return true;
}

static void take_sample(struct sample *sample, const struct input *input)
{
    struct input preview = input_preview(input);
    sample->input = input;
    for (struct bytes text; sample->count < SAMPLE_ROWS && input_next_line(&preview, &text);) {
        sample->rows[sample->count].text = text;
        sample->rows[sample->count++].line = preview.line;
    }
    sample->body = sample->count / 2 < MAX_HEADINGS ? sample->count / 2 : MAX_HEADINGS;
}

static _Noreturn void fail_at(const struct sample *sample, size_t index, const char *cause)
{
    struct input place = *sample->input;
    place.line = sample->rows[index].line;
    struct bytes text = bytes_truncate(sample->rows[index].text, QUOTED_LENGTH);
    input_fail(&place, "'%.*s' %s", BYTES_PRINTF(text), cause);
}

static bool consists_of(struct bytes text, const char *characters)
{
    for (size_t i = 0; i < text.length; i++) {
        if (!strchr(characters, text.data[i]))
            return false;
    }
    return text.length > 0;
}

static bool is_number(struct bytes field)
{
    return consists_of(field, "0123456789.,+-");
}

static bool has_space(struct bytes field)
{
    return memchr(field.data, ' ', field.length);
}

static bool has_digit(struct bytes field)
{
    for (size_t i = 0; i < field.length; i++) {
        if (isdigit((unsigned char)field.data[i]))
            return true;
    }
    return false;
}

/* As in "Trace" or "cache_keys". */
static bool reads_as_label(struct bytes field)
{
    return field.length && !has_digit(field) &&
           (isupper((unsigned char)*field.data) || memmem(field.data, field.length, "key", 3) ||
            memmem(field.data, field.length, "trace", 5));
}

/* Splits the rows, and returns the number of fields that most of the body has, or else 1. */
static size_t split_rows(struct sample *sample, char delimiter)
{
    size_t votes[MAX_FIELDS + 1] = {0};
    for (size_t i = 0; i < sample->count; i++) {
        struct fields *fields = &sample->rows[i].fields;
        if (!fields_split(sample->rows[i].text, delimiter, fields))
            *fields = (struct fields){1, 1, {sample->rows[i].text}};
        votes[fields->count] += i >= sample->body;
    }
    size_t winner = MAX_FIELDS;
    for (size_t count = MAX_FIELDS; count > 0; count--)
        winner = votes[count] > votes[winner] ? count : winner;
    return votes[winner] && 2 * votes[winner] >= sample->count - sample->body ? winner : 1;
}

static char choose_delimiter(struct sample *sample, const struct reader_options *options)
{
    if (options->format && strcmp(options->format, "keys") == 0)
        return NO_DELIMITER;
    if (options->delimiter)
        return *options->delimiter;
    char best = NO_DELIMITER;
    size_t most = 1;
    for (const char *candidate = "\t;,|"; *candidate; candidate++) {
        size_t columns = split_rows(sample, *candidate);
        if (columns > most) {
            most = columns;
            best = *candidate;
        }
    }
    /* A key may well hold a space, but numbers with spaces between them are columns. */
    bool spaces_split =
        options->key_column ||
        (sample->count && consists_of(sample->rows[sample->count - 1].text, "0123456789. "));
    if (best == NO_DELIMITER && spaces_split && split_rows(sample, ' ') > 1)
        return ' ';
    return best;
}

/* How many rows of the body have a field in this column that passes the test. */
static size_t count_in_body(const struct sample *sample, size_t column, bool (*test)(struct bytes))
{
    size_t count = 0;
    for (size_t i = sample->body; i < sample->count; i++) {
        const struct fields *fields = &sample->rows[i].fields;
        count += column < fields->count && test(fields->at[column]);
    }
    return count;
}

/* Spreadsheets pad rows with empty columns, which do not count. */
static size_t body_width(const struct sample *sample, size_t columns)
{
    size_t width = 1;
    for (size_t i = sample->body; i < sample->count; i++) {
        size_t own = sample->rows[i].fields.width;
        width = own > width && own <= columns ? own : width;
    }
    return width;
}

static size_t column_among(const struct fields *header, const char *const *names)
{
    for (; *names; names++) {
        for (size_t column = 0; column < header->count; column++) {
            char letters[32];
            size_t length = 0;
            for (size_t i = 0; i < header->at[column].length && length < sizeof letters; i++) {
                if (isalnum((unsigned char)header->at[column].data[i]))
                    letters[length++] = header->at[column].data[i];
            }
            if (field_is_among((struct bytes){letters, length}, *names))
                return column;
        }
    }
    return NO_COLUMN;
}

static size_t column_named(const struct fields *header, const char *name)
{
    for (size_t column = 0; name && column < header->count; column++) {
        if (bytes_is(header->at[column], name) && !is_number(header->at[column]))
            return column;
    }
    return NO_COLUMN;
}

static bool recurs_in_body(const struct sample *sample, size_t index, size_t column)
{
    for (size_t i = sample->body; i < sample->count; i++) {
        const struct fields *fields = &sample->rows[i].fields;
        if (column < fields->count &&
            bytes_equal(fields->at[column], sample->rows[index].fields.at[column]))
            return true;
    }
    return false;
}

static bool has_a_number(const struct fields *fields)
{
    for (size_t column = 0; column < fields->count; column++) {
        if (is_number(fields->at[column]))
            return true;
    }
    return false;
}

static bool names_the_key(const struct sample *sample, size_t index,
                          const struct reader_options *options)
{
    const struct fields *fields = &sample->rows[index].fields;
    if (column_named(fields, options->key_column) != NO_COLUMN)
        return true;
    size_t column = column_among(fields, KEY_NAMES);
    return column != NO_COLUMN && !has_a_number(fields) &&
           (fields->width > 1 || !recurs_in_body(sample, index, column));
}

/* Whether a row near the top is unlike the data in the way that a title or a header is. */
static bool is_heading(const struct sample *sample, size_t index, const struct layout *layout)
{
    const struct fields *fields = &sample->rows[index].fields;
    if (fields->width == 0 || (fields->width == 1 && layout->filled > 1))
        return true;
    if (has_a_number(fields))
        return false;
    if (has_space(fields->at[0]) && !count_in_body(sample, 0, has_space))
        return true;
    if (reads_as_label(fields->at[0]) &&
        count_in_body(sample, 0, has_digit) == sample->count - sample->body)
        return true;
    for (size_t column = 0; column < layout->filled; column++) {
        if (10 * count_in_body(sample, column, is_number) > 9 * (sample->count - sample->body))
            return true;
    }
    return false;
}

static size_t count_headings(const struct sample *sample, const struct layout *layout,
                             const struct reader_options *options)
{
    if (options->header && strcmp(options->header, "no") == 0)
        return 0;
    for (size_t index = 0; index < MAX_HEADINGS && index < sample->count; index++) {
        bool spans = sample->rows[index].fields.width >= layout->filled;
        /* In a single column, a word such as "id" that follows data is a key. */
        bool follows_data = layout->filled == 1 && index > 0 &&
                            !is_heading(sample, index - 1, layout) &&
                            !reads_as_label(sample->rows[index - 1].fields.at[0]);
        if (spans && !follows_data && names_the_key(sample, index, options))
            return index + 1;
    }
    size_t count = 0;
    while (count < MAX_HEADINGS && count + 1 < sample->count && is_heading(sample, count, layout))
        count++;
    return count == 0 && options->header ? 1 : count;
}

static size_t chosen_column(const struct sample *sample, const struct fields *header,
                            const char *choice, size_t columns)
{
    uint64_t number;
    size_t column =
        field_to_count(bytes_of(choice), &number) ? number - 1 : column_named(header, choice);
    if (column >= columns)
        errx(EXIT_FAILURE, "%s: line %lu: no column '%s'; give a name from the header, or 1 to %zu",
             sample->input->path, sample->rows[0].line, choice, columns);
    return column;
}

static bool is_twitter_operation(struct bytes word)
{
    enum operation operation;
    return layout_twitter_operation(word, &operation);
}

static bool is_twitter(const struct sample *sample, const struct layout *layout,
                       const struct reader_options *options)
{
    if (options->format)
        return strcmp(options->format, "twitter") == 0;
    return layout->columns >= TWITTER_COLUMNS && !options->key_column && !options->size_column &&
           2 * count_in_body(sample, TWITTER_OPERATION, is_twitter_operation) >=
               sample->count - sample->body;
}

static void choose_columns(const struct sample *sample, size_t headings, struct layout *layout,
                           const struct reader_options *options)
{
    static const struct fields no_header;
    const struct fields *header = headings ? &sample->rows[headings - 1].fields : &no_header;
    layout->size = options->size_column
                       ? chosen_column(sample, header, options->size_column, layout->columns)
                       : column_among(header, SIZE_NAMES);
    if (options->key_column)
        layout->key = chosen_column(sample, header, options->key_column, layout->columns);
    else if (layout->filled > 1)
        layout->key = column_among(header, KEY_NAMES);
    if (layout->key == NO_COLUMN)
        fail_at(sample, headings - (headings > 0),
                "has several columns, and none is named key; choose one with --key-column, or "
                "take whole lines with --input keys");
    if (!options->size_column && (layout->size == layout->key || layout->size >= layout->filled))
        layout->size = NO_COLUMN;
}

struct layout layout_detect(const struct input *input, const struct reader_options *options)
{
    struct sample *sample = &(struct sample){0};
    take_sample(sample, input);
    struct layout layout = {.delimiter = choose_delimiter(sample, options), .size = NO_COLUMN};
    layout.columns = split_rows(sample, layout.delimiter);
    layout.filled = body_width(sample, layout.columns);
    if (sample->count) {
        size_t headings = count_headings(sample, &layout, options);
        layout.twitter = is_twitter(sample, &layout, options);
        if (!layout.twitter)
            choose_columns(sample, headings, &layout, options);
        if (headings) {
            const struct row *header = &sample->rows[headings - 1];
            layout.last_heading = header->line;
            layout.header = (struct bytes){memory_duplicate(header->text), header->text.length};
            if (!options->header && !names_the_key(sample, headings - 1, options))
                warnx("%s: skipped down to line %lu as headings; --header no reads every line",
                      input->path, header->line);
        }
    }
    return layout;
}
