#include "bench/sim/read/layout.h"

#include <ctype.h>
#include <err.h>

#include "bench/sim/read/operations.h"
#include "server/base/memory.h"

static const char DELIMITERS[] = "\t;,|";

static bool is_filled(struct bytes field)
{
    return field.length > 0;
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

static bool has_a_number(const struct fields *fields)
{
    for (size_t column = 0; column < fields->count; column++) {
        if (field_is_number(fields->at[column]))
            return true;
    }
    return false;
}

static bool has_a_delimiter(struct bytes field)
{
    for (const char *delimiter = DELIMITERS; *delimiter; delimiter++) {
        if (memchr(field.data, *delimiter, field.length))
            return true;
    }
    return has_space(field);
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

static bool holds_only_numbers(const struct sample *sample, size_t width)
{
    for (size_t column = 0; column < width; column++) {
        if (sample_share(sample, column, field_is_number) < 0.5)
            return false;
    }
    return true;
}

/* As "time key size" does over "7 user:1 100". */
static bool starts_with_header(const struct sample *sample, size_t width,
                               const struct reader_options *options)
{
    const struct fields *first = &sample->rows[0].fields;
    return first->width == width && columns_named_key(first, options) != NO_COLUMN &&
           !has_a_number(first) && has_a_number(&sample->rows[sample->body].fields);
}

/* A key may well hold a space, so there must be a sign that spaces part columns. */
static bool spaces_split(struct sample *sample, const struct reader_options *options)
{
    size_t width = body_width(sample, sample_split(sample, ' '));
    if (sample_share(sample, 1, is_filled) >= 0.5 &&
        sample_share(sample, columns_find_operations(sample), operations_include) > 0.9)
        return true;
    return width > 1 && (options->key_column || holds_only_numbers(sample, width) ||
                         starts_with_header(sample, width, options));
}

static char choose_delimiter(struct sample *sample, const struct reader_options *options)
{
    if (reader_option_is(options->format, "keys"))
        return NO_DELIMITER;
    if (options->delimiter)
        return *options->delimiter;
    char best = NO_DELIMITER;
    size_t most = 1;
    for (const char *candidate = DELIMITERS; *candidate; candidate++) {
        size_t columns = sample_split(sample, *candidate);
        if (columns > most) {
            most = columns;
            best = *candidate;
        }
    }
    if (best == NO_DELIMITER && spaces_split(sample, options))
        return ' ';
    return best;
}

/* Whether a row could name the columns, rather than be data or a title. */
static bool fits_as_header(const struct fields *fields, const struct layout *layout)
{
    size_t operation = layout->columns.operation;
    if (operation >= fields->width)
        return layout->delimiter != ' ' || fields->width == layout->columns.filled;
    return columns_names_operations(fields->at[operation]) ||
           (layout->delimiter != ' ' && !operations_include(fields->at[operation]));
}

static bool names_the_key(const struct sample *sample, size_t index, const struct layout *layout,
                          const struct reader_options *options)
{
    const struct fields *fields = &sample->rows[index].fields;
    size_t column = columns_named_key(fields, options);
    if (column == NO_COLUMN)
        return false;
    if (options->key_column && bytes_is(fields->at[column], options->key_column))
        return true;
    return !has_a_number(fields) && fits_as_header(fields, layout) &&
           (fields->width > 1 || sample_share_equal(sample, column, fields->at[column]) == 0);
}

/* Whether a row near the top is unlike the data in the way that a title or a header is. */
static bool is_heading(const struct sample *sample, size_t index, const struct columns *columns)
{
    const struct fields *fields = &sample->rows[index].fields;
    if (fields->width == 0 || (fields->width == 1 && columns->filled > 1))
        return true;
    if (has_a_number(fields))
        return false;
    if (columns->operation != NO_COLUMN)
        return columns->operation >= fields->width ||
               !operations_include(fields->at[columns->operation]);
    if (has_space(fields->at[0]) && sample_share(sample, 0, has_space) == 0)
        return true;
    if (reads_as_label(fields->at[0]) && sample_share(sample, 0, has_digit) == 1)
        return true;
    for (size_t column = 0; column < columns->filled; column++) {
        if (sample_share(sample, column, field_is_number) > 0.9)
            return true;
    }
    return false;
}

static size_t count_headings(const struct sample *sample, const struct layout *layout,
                             const struct reader_options *options)
{
    const struct columns *columns = &layout->columns;
    if (reader_option_is(options->header, "no"))
        return 0;
    for (size_t index = 0; index < MAX_HEADINGS && index < sample->count; index++) {
        bool spans = sample->rows[index].fields.width >= columns->filled || columns->ragged;
        /* In a single column, a word such as "id" that follows data is a key. */
        bool follows_data = columns->filled == 1 && index > 0 &&
                            !is_heading(sample, index - 1, columns) &&
                            !reads_as_label(sample->rows[index - 1].fields.at[0]);
        if (spans && !follows_data && names_the_key(sample, index, layout, options))
            return index + 1;
    }
    size_t count = 0;
    while (count < MAX_HEADINGS && count + 1 < sample->count && is_heading(sample, count, columns))
        count++;
    return count == 0 && options->header ? 1 : count;
}

/* Returns the row that names the columns, or NULL. */
static const struct row *skip_headings(struct layout *layout, const struct sample *sample,
                                       const struct reader_options *options)
{
    size_t headings = count_headings(sample, layout, options);
    if (!headings)
        return NULL;
    const struct row *last = &sample->rows[headings - 1];
    layout->last_heading = last->line;
    layout->header = (struct bytes){memory_duplicate(last->text), last->text.length};
    if (options->header || names_the_key(sample, headings - 1, layout, options))
        return last;
    warnx("%s: skipped down to line %lu as headings; --header no reads every line",
          sample->input->path, last->line);
    return fits_as_header(&last->fields, layout) ? last : NULL;
}

static void note_whole_lines(const struct sample *sample)
{
    struct input place = sample_place(sample, sample->body);
    input_note(&place,
               "took whole lines, such as '%.*s', as keys; --key-column and --delimiter split "
               "them, and --input keys confirms it",
               BYTES_PRINTF(sample_example(sample, 0)));
}

struct layout layout_detect(const struct input *input, const struct reader_options *options)
{
    struct sample *sample = &(struct sample){0};
    sample_take(sample, input);
    struct layout layout = {
        .delimiter = choose_delimiter(sample, options),
        .columns = {.size = NO_COLUMN, .operation = NO_COLUMN, .count = NO_COLUMN},
    };
    if (!sample->count)
        return layout;

    struct columns *columns = &layout.columns;
    columns->most = sample_split(sample, layout.delimiter);
    if (sample_share(sample, 1, is_filled) > 0)
        columns->operation = columns_find_operations(sample);
    columns->ragged = layout.delimiter == ' ' && columns->operation != NO_COLUMN;
    if (columns->ragged)
        columns->most = MAX_FIELDS;
    columns->filled = body_width(sample, columns->most);
    columns_choose(columns, sample, skip_headings(&layout, sample, options), options);
    if (layout.delimiter == NO_DELIMITER && !reader_option_is(options->format, "keys") &&
        sample_share(sample, 0, has_a_delimiter) >= 0.5)
        note_whole_lines(sample);
    return layout;
}
