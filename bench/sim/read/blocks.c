/* The text traces of disk blocks that came with the ARC and LIRS papers. */
#include <ctype.h>

#include "bench/sim/read/fields.h"
#include "bench/sim/read/formats.h"

enum {
    ARC_COLUMNS = 4,       /* the first block, the count, one to ignore, and the request's number */
    MOST_BLOCKS = 1 << 24, /* in one request: 8 GiB */
};

static bool parse_arc_line(struct bytes line, uint64_t *first, uint64_t *count)
{
    struct fields row;
    return fields_split(line, memchr(line.data, '\t', line.length) ? '\t' : ' ', &row) &&
           row.width == ARC_COLUMNS && field_to_count(row.at[0], first) &&
           field_to_count(row.at[1], count);
}

bool arc_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    (void)options;
    for (struct bytes line; input_next_line(input, &line);) {
        uint64_t first, count;
        if (!parse_arc_line(input_trim(line), &first, &count))
            input_fail(input,
                       "'%.*s' is not ARC's four numbers: first block, count of blocks, "
                       "and two more; --input names other formats",
                       BYTES_PRINTF(field_quotable(line)));
        if (count > MOST_BLOCKS)
            input_fail(input, "%lu blocks are too many for one request", count);
        for (uint64_t i = 0; i < count; i++)
            request_number(sink, first + i, 0);
    }
    return false;
}

static bool is_checkpoint(struct bytes line)
{
    return bytes_is(line, "*");
}

/* Other files are called .trace too. */
bool lirs_recognize(const struct input *input)
{
    struct input preview = input_preview(input);
    for (struct bytes line; input_next_line(&preview, &line);) {
        line = input_trim(line);
        for (size_t i = 0; i < line.length && !is_checkpoint(line); i++)
            if (!isdigit((unsigned char)line.data[i]))
                return false;
    }
    return true;
}

bool lirs_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    (void)options;
    for (struct bytes line; input_next_line(input, &line);)
        if (!is_checkpoint(line = input_trim(line)))
            sink.take(sink.context, &(struct access){.key = line});
    return false;
}
