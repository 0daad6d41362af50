/* The binary traces: a record of fixed size for each request. */
#include <endian.h>

#include "bench/sim/read/formats.h"
#include "server/base/macros.h"

/* We find next accesses ourselves, so that a part of a trace works. */
bool oracle_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    struct __attribute__((packed)) {
        uint32_t time;
        uint64_t id;
        uint32_t size;
        uint64_t next_access;
    } record;
    for (const char *bytes; (bytes = input_next_record(input, sizeof record));) {
        memcpy(&record, bytes, sizeof record);
        int64_t next = (int64_t)le64toh(record.next_access);
        if (next < -2 || (next > INT64_C(1) << 48 && next != INT64_MAX))
            input_fail(input, "the next access is at %ld, so this is not an oracleGeneral trace%s",
                       next,
                       options->format ? ""
                                       : "; text would have no NUL byte, and --input "
                                         "names the other binary formats");
        request_number(sink, record.id, le32toh(record.size));
    }
    return true;
}

bool cache2k_read(struct input *input, const struct reader_options *options,
                  struct access_sink sink)
{
    (void)options;
    uint32_t key;
    for (const char *bytes; (bytes = input_next_record(input, sizeof key));) {
        memcpy(&key, bytes, sizeof key);
        request_number(sink, be32toh(key), 0);
    }
    return false;
}

/* Where VMware's vscsiStats puts a record's fields, which are little-endian. */
static const struct vscsi_layout {
    char version;
    size_t size, version_at, length_at, block_at;
} VSCSI_LAYOUTS[] = {
    {1, .size = 32, .version_at = 15, .length_at = 4, .block_at = 16},
    {2, .size = 40, .version_at = 3, .length_at = 8, .block_at = 16},
};

/* A field of the other version may hold the same byte by chance, but not in every record. */
static const struct vscsi_layout *vscsi_layout_of(struct bytes start)
{
    const struct vscsi_layout *best = VSCSI_LAYOUTS;
    size_t furthest = 0;
    for (const struct vscsi_layout *each = best; each < VSCSI_LAYOUTS + COUNT_OF(VSCSI_LAYOUTS);
         each++) {
        size_t at = 0;
        while (at + each->size <= start.length &&
               start.data[at + each->version_at] == each->version)
            at += each->size;
        if (at > furthest) {
            furthest = at;
            best = each;
        }
    }
    return best;
}

bool vscsi_read(struct input *input, const struct reader_options *options, struct access_sink sink)
{
    (void)options;
    const struct vscsi_layout *layout = vscsi_layout_of(input->unread);
    for (const char *bytes; (bytes = input_next_record(input, layout->size));) {
        if (bytes[layout->version_at] != layout->version)
            input_fail(input, "it lacks the mark of its version, so this is not a vscsi trace");
        uint64_t block;
        uint32_t length;
        memcpy(&block, bytes + layout->block_at, sizeof block);
        memcpy(&length, bytes + layout->length_at, sizeof length);
        request_number(sink, block, le32toh(length));
    }
    return true;
}
