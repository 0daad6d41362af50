#include "server/snapshot/contents.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <unistd.h>

#include "protocol/number.h"
#include "protocol/rdb/crc64.h"
#include "server/base/clock.h"
#include "server/base/descriptor.h"
#include "server/base/version.h"
#include "server/config/settings.h"
#include "server/config/snapshot_settings.h"
#include "server/script/libraries.h"
#include "server/snapshot/encode.h"
#include "server/store/budget.h"
#include "server/store/maxmemory_policy.h"
#include "server/store/order.h"
#include "server/store/shards.h"
#include "server/store/store.h"

enum {
    WRITEBACK_STEP = 4 << 20
};

/* Planning */

static void write_aux(struct rdb_writer *writer, const char *name, struct bytes value)
{
    rdb_write_byte(writer, RDB_AUX);
    rdb_write_string(writer, bytes_of(name));
    rdb_write_string(writer, value);
}

bool contents_have_field_ttls(void)
{
    for (unsigned db = 0; db < memory_settings.databases; db++)
        if (database_totals(db).keys_with_part_ttls)
            return true;
    return false;
}

static void write_header(struct rdb_writer *writer, const struct export *export)
{
    char space[INTEGER_TEXT_SIZE];
    writer->has_field_ttls = !export->omits_keys && contents_have_field_ttls();
    rdb_write_header(writer);
    write_aux(writer, "redis-ver", bytes_of(REDIS_VERSION));
    write_aux(writer, "lazycache-ver", bytes_of(LAZYCACHE_VERSION));
    write_aux(writer, "ctime", number_format_integer(clock_now() / 1000, space));
    write_aux(writer, "used-mem", number_format_integer((int64_t)budget_used_bytes(), space));
    if (export->output_count)
        write_aux(writer, "repl-stream-db", number_format_integer(export->stream_db, space));
}

static void write_select(struct rdb_writer *writer, unsigned db)
{
    rdb_write_byte(writer, RDB_SELECT);
    rdb_write_length(writer, db);
}

/* These let Redis size its tables once. Returns the number of keys. */
static size_t write_database_sizes(struct rdb_writer *writer)
{
    size_t keys = 0;
    for (unsigned db = 0; db < memory_settings.databases; db++) {
        struct table_totals totals = database_totals(db);
        if (totals.keys == 0)
            continue;
        write_select(writer, db);
        rdb_write_byte(writer, RDB_DATABASE_SIZES);
        rdb_write_length(writer, totals.keys);
        rdb_write_length(writer, totals.volatile_keys);
        keys += totals.keys;
    }
    return keys;
}

void contents_plan(struct contents *contents, const struct export *export)
{
    struct rdb_writer writer = {.audience = export->audience,
                                .compresses = snapshot_settings.rdbcompression};
    write_header(&writer, export);
    if (!export->omits_functions)
        libraries_write(&writer);
    contents->keys = export->omits_keys ? 0 : write_database_sizes(&writer);
    contents->preamble = writer.buffer;
    contents->audience = export->audience;
    contents->omits_keys = export->omits_keys;
    contents->is_export = export->output_count > 0;
}

void contents_release(struct contents *contents)
{
    buffer_release(&contents->preamble);
}

/* Writing */

struct output {
    struct rdb_writer writer;
    struct contents_progress *progress;
    int *files; /* -1 for one that has failed */
    size_t file_count, files_left;
    off_t size, written_back;
    uint64_t checksum;
    unsigned db; /* the one last selected */
    bool counts_frequency, is_lasting;
};

bool contents_fail(struct contents_progress *progress, const char *step)
{
    if (!progress->failed_step) {
        progress->error = errno;
        progress->failed_step = step;
    }
    return false;
}

static void send_to_files(struct rdb_writer *writer, struct bytes bytes)
{
    struct output *output = CONTAINER_OF(writer, struct output, writer);
    if (snapshot_settings.rdbchecksum)
        output->checksum = crc64(output->checksum, bytes);
    for (int *file = output->files; file < output->files + output->file_count; file++) {
        if (*file < 0 || descriptor_write(*file, bytes))
            continue;
        /* A replica that has gone is no reason to fail the others. */
        if (errno != EPIPE || --output->files_left == 0)
            contents_fail(output->progress, "write");
        *file = -1;
    }
    /* Only a hint: the disk works while we encode, and the last sync has little left to do. */
    output->size += (off_t)bytes.length;
    if (output->is_lasting && output->size - output->written_back >= WRITEBACK_STEP) {
        sync_file_range(*output->files, output->written_back, 0, SYNC_FILE_RANGE_WRITE);
        output->written_back = output->size;
    }
}

static void write_usage(struct output *output, const struct item *item)
{
    if (output->counts_frequency) {
        rdb_write_byte(&output->writer, RDB_FREQUENCY);
        rdb_write_byte(&output->writer, shards_frequency(item));
    } else if (store_idle_seconds(item) > 0) {
        rdb_write_byte(&output->writer, RDB_IDLE);
        rdb_write_length(&output->writer, (uint64_t)store_idle_seconds(item));
    }
}

static void write_key(void *context, unsigned db, const struct item *item)
{
    struct output *output = context;
    struct rdb_writer *writer = &output->writer;
    if (output->progress->failed_step)
        return;
    if (db != output->db)
        write_select(writer, output->db = db);
    if (item_expiry(item) != NEVER_EXPIRES) {
        rdb_write_byte(writer, RDB_EXPIRY_MILLISECONDS);
        rdb_write_little_endian(writer, (uint64_t)item_expiry(item), sizeof(int64_t));
    }
    write_usage(output, item);
    enum rdb_type type = encode_type(writer, item);
    rdb_write_byte(writer, type % RDB_VALKEY);
    rdb_write_string(writer, item_key(item));
    encode_value(writer, item, type);
    RELAXED_ADD(output->progress->keys, 1);
    if (UNLIKELY(snapshot_settings.key_save_delay > 0))
        usleep((useconds_t)snapshot_settings.key_save_delay);
}

bool contents_write(const struct contents *contents, int *files, size_t count,
                    struct contents_progress *progress)
{
    struct output output = {
        .writer = {.audience = contents->audience,
                   .compresses = snapshot_settings.rdbcompression,
                   .sink = send_to_files},
        .progress = progress,
        .file_count = count,
        .files_left = count,
        .is_lasting = !contents->is_export,
        .db = UINT_MAX,
        .counts_frequency =
            maxmemory_policy_is_lfu((enum maxmemory_policy)memory_settings.maxmemory_policy),
    };
    output.files = files;
    struct rdb_writer *writer = &output.writer;
    rdb_write_raw(writer, buffer_bytes(&contents->preamble));
    bool had_memory = contents->omits_keys || order_walk(write_key, &output);
    rdb_write_byte(writer, RDB_END);
    rdb_writer_flush(writer);
    rdb_write_little_endian(writer, output.checksum, RDB_CHECKSUM_SIZE);
    rdb_writer_flush(writer);

    if (!had_memory || contents->preamble.failed || writer->buffer.failed) {
        errno = ENOMEM;
        contents_fail(progress, "encode");
    }
    buffer_release(&writer->buffer);
    return !progress->failed_step;
}
