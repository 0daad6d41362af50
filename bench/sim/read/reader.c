#include "bench/sim/read/reader.h"

#include <err.h>
#include <stdlib.h>

#include "bench/common/zipf.h"
#include "bench/sim/drift.h"
#include "bench/sim/read/fields.h"
#include "bench/sim/read/formats.h"
#include "protocol/number.h"
#include "server/base/macros.h"

static const char ZIPF_PREFIX[] = "zipf:";

static void generate_drift(struct access_sink sink)
{
    struct drift drift = {0};
    for (int i = 0; i < DRIFT_REQUESTS; i++)
        request_number(sink, drift_next(&drift), 0);
}

static void generate_zipf(const char *name, struct access_sink sink)
{
    struct fields parts;
    double alpha;
    uint64_t keys, requests;
    if (!fields_split(bytes_of(name), ':', &parts) || parts.count != 4 ||
        !number_parse_double(parts.at[1], &alpha) || alpha < 0 || alpha > 10 ||
        !field_to_count(parts.at[2], &keys) || !field_to_count(parts.at[3], &requests) || !keys ||
        !requests)
        errx(EXIT_FAILURE,
             "%s: expected zipf:ALPHA:KEYS:REQUESTS, with ALPHA from 0 to 10 and counts from 1",
             name);
    struct zipf zipf = zipf_start(alpha, keys, 1);
    for (uint64_t i = 0; i < requests; i++)
        request_number(sink, zipf_next(&zipf), 0);
}

static bool sized_read(struct input *input, const struct reader_options *options,
                       struct access_sink sink)
{
    struct reader_options columns = *options;
    columns.key_column = options->key_column ? options->key_column : "1";
    columns.size_column = options->size_column ? options->size_column : "2";
    return table_read(input, &columns, sink);
}

static bool guess_and_read(struct input *input, const struct reader_options *options,
                           struct access_sink sink)
{
    if (input->binary)
        return oracle_read(input, options, sink);
    return (monitor_recognize(input) ? monitor_read : table_read)(input, options, sink);
}

static bool lirs_or_guess(struct input *input, const struct reader_options *options,
                          struct access_sink sink)
{
    return (!input->binary && lirs_recognize(input) ? lirs_read : guess_and_read)(input, options,
                                                                                  sink);
}

/* Nothing in some published traces tells their format, so the name that they come with must. */
static const struct format {
    const char *name, *ending;
    format_reader *read;
    bool is_binary;
} FORMATS[] = {
    {"auto", .read = guess_and_read},
    {"keys", .read = table_read},
    {"csv", .read = table_read},
    {"tsv", .read = table_read},
    {"twitter", .read = table_read},
    {"monitor", .read = monitor_read},
    {"sized", "-sized.txt", .read = sized_read},
    {"arc", ".lis", .read = arc_read},
    {"lirs", .read = lirs_read},
    {.ending = ".trace", .read = lirs_or_guess},
    {.ending = ".trc", .read = lirs_or_guess},
    {"oracle", .read = oracle_read, .is_binary = true},
    {"cache2k", ".trc.bin", cache2k_read, .is_binary = true},
    {"vscsi", ".vscsi", vscsi_read, .is_binary = true},
};

static bool drop_ending(struct bytes *path, const char *ending)
{
    size_t length = strlen(ending);
    if (path->length < length ||
        strncasecmp(path->data + path->length - length, ending, length) != 0)
        return false;
    path->length -= length;
    return true;
}

static bool is_named_for(const char *path, const struct format *format)
{
    struct bytes name = bytes_of(path);
    while (drop_ending(&name, ".gz") || drop_ending(&name, ".xz") || drop_ending(&name, ".zst"))
        continue;
    return format->ending && drop_ending(&name, format->ending);
}

static const struct format *format_of(const char *path, const struct reader_options *options)
{
    bool describes_table = options->key_column || options->operation_column ||
                           options->count_column || options->delimiter || options->header;
    for (const struct format *format = FORMATS; format < FORMATS + COUNT_OF(FORMATS); format++)
        if (options->format ? format->name && strcmp(format->name, options->format) == 0
                            : is_named_for(path, format) && (format->is_binary || !describes_table))
            return format;
    return FORMATS;
}

static bool read_file(const char *path, const struct reader_options *options,
                      struct access_sink sink)
{
    const struct format *format = format_of(path, options);
    struct input input;
    input_open(&input, path);
    if (!format->is_binary)
        input_detect_text(&input);
    bool has_sizes = format->read(&input, options, sink);
    input_close(&input);
    return has_sizes;
}

bool reader_is_generated(const char *name)
{
    return strcmp(name, "drift") == 0 || strncmp(name, ZIPF_PREFIX, strlen(ZIPF_PREFIX)) == 0;
}

bool reader_run(const char *name, const struct reader_options *options, struct access_sink sink)
{
    if (!reader_is_generated(name))
        return read_file(name, options, sink);
    if (strcmp(name, "drift") == 0)
        generate_drift(sink);
    else
        generate_zipf(name, sink);
    return false;
}
