#include "bench/sim/read/sample.h"

void sample_take(struct sample *sample, const struct input *input)
{
    struct input preview = input_preview(input);
    sample->input = input;
    for (struct bytes text; sample->count < SAMPLE_ROWS && input_next_line(&preview, &text);) {
        sample->rows[sample->count].text = text;
        sample->rows[sample->count++].line = preview.line;
    }
    sample->body = sample->count / 2 < MAX_HEADINGS ? sample->count / 2 : MAX_HEADINGS;
}

size_t sample_split(struct sample *sample, char delimiter)
{
    size_t votes[MAX_FIELDS + 1] = {0};
    for (size_t i = 0; i < sample->count; i++) {
        struct fields *fields = &sample->rows[i].fields;
        struct bytes text = sample->rows[i].text;
        /* The mark of a comment is no column of the header. */
        if (delimiter == ' ')
            bytes_drop_prefix(&text, "# ");
        if (!fields_split(text, delimiter, fields))
            *fields = (struct fields){1, 1, {text}};
        votes[fields->count] += i >= sample->body;
    }
    size_t winner = MAX_FIELDS;
    for (size_t count = MAX_FIELDS; count > 0; count--)
        winner = votes[count] > votes[winner] ? count : winner;
    return votes[winner] && 2 * votes[winner] >= sample->count - sample->body ? winner : 1;
}

static struct bytes field_at(const struct sample *sample, size_t index, size_t column)
{
    const struct fields *fields = &sample->rows[index].fields;
    return column < fields->count ? fields->at[column] : bytes_of("");
}

static double share_of_body(const struct sample *sample, size_t rows)
{
    return rows ? (double)rows / (double)(sample->count - sample->body) : 0;
}

double sample_share(const struct sample *sample, size_t column, field_test *test)
{
    size_t rows = 0;
    for (size_t i = sample->body; i < sample->count; i++)
        rows += test(field_at(sample, i, column));
    return share_of_body(sample, rows);
}

double sample_share_equal(const struct sample *sample, size_t column, struct bytes field)
{
    size_t rows = 0;
    for (size_t i = sample->body; i < sample->count; i++)
        rows += bytes_equal(field_at(sample, i, column), field);
    return share_of_body(sample, rows);
}

struct bytes sample_example(const struct sample *sample, size_t column)
{
    return field_quotable(field_at(sample, sample->body, column));
}

struct input sample_place(const struct sample *sample, size_t index)
{
    struct input place = *sample->input;
    place.line = sample->rows[index].line;
    return place;
}
