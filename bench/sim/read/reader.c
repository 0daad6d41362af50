#include "bench/sim/read/reader.h"

#include <endian.h>
#include <err.h>
#include <stdlib.h>

#include "bench/common/zipf.h"
#include "bench/sim/drift.h"
#include "bench/sim/read/fields.h"
#include "bench/sim/read/formats.h"
#include "protocol/number.h"

static const char ZIPF_PREFIX[] = "zipf:";

static void request_number(struct access_sink sink, uint64_t key, uint64_t size)
{
    sink.take(sink.context, &(struct access){.key = {(char *)&key, sizeof key}, .size = size});
}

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

/* libCacheSim's oracleGeneral. We find next accesses ourselves, so that a part of a trace works. */
static void read_oracle(struct input *input, struct access_sink sink)
{
    struct __attribute__((packed)) {
        uint32_t time;
        uint64_t id;
        uint32_t size;
        uint64_t next_access;
    } record;
    input->binary = true;
    for (const char *bytes; (bytes = input_next_record(input, sizeof record));) {
        memcpy(&record, bytes, sizeof record);
        int64_t next = (int64_t)le64toh(record.next_access);
        if (next < -2 || (next > INT64_C(1) << 48 && next != INT64_MAX))
            input_fail(input, "the next access is at %ld, so this is not an oracleGeneral trace%s",
                       next, input->binary ? "; and text would have no NUL byte" : "");
        request_number(sink, record.id, le32toh(record.size));
    }
}

static bool read_file(const char *path, const struct reader_options *options,
                      struct access_sink sink)
{
    struct input input;
    input_open(&input, path);
    const char *format = options->format;
    bool has_sizes = false;
    if (format ? strcmp(format, "oracle") == 0 : input.binary) {
        read_oracle(&input, sink);
        has_sizes = true;
    } else if (format ? strcmp(format, "monitor") == 0 : monitor_recognize(&input)) {
        monitor_read(&input, sink);
    } else {
        has_sizes = table_read(&input, options, sink);
    }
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
