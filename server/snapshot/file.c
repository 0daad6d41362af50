#include "server/snapshot/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "protocol/number.h"
#include "protocol/rdb/crc64.h"
#include "server/base/clock.h"
#include "server/base/version.h"
#include "server/config/config.h"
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
    WRITEBACK_STEP = 4 << 20,
    FILE_MODE = 0666
};

/* The plan */

void file_name(char name[NAME_MAX + 1])
{
    struct buffer text = {0};
    config_format("dbfilename", &text);
    snprintf(name, NAME_MAX + 1, "%.*s", BYTES_PRINTF(buffer_bytes(&text)));
    buffer_release(&text);
}

static void write_aux(struct rdb_writer *writer, const char *name, struct bytes value)
{
    rdb_write_byte(writer, RDB_AUX);
    rdb_write_string(writer, bytes_of(name));
    rdb_write_string(writer, value);
}

static bool some_field_has_a_ttl(void)
{
    for (unsigned db = 0; db < memory_settings.databases; db++)
        if (database_totals(db).keys_with_part_ttls)
            return true;
    return false;
}

static void write_header(struct rdb_writer *writer)
{
    char space[INTEGER_TEXT_SIZE];
    writer->has_field_ttls = some_field_has_a_ttl();
    buffer_printf(&writer->buffer, RDB_MAGIC "%04u", rdb_writer_version(writer));
    write_aux(writer, "redis-ver", bytes_of(REDIS_VERSION));
    write_aux(writer, "lazycache-ver", bytes_of(LAZYCACHE_VERSION));
    write_aux(writer, "ctime", number_format_integer(clock_now() / 1000, space));
    write_aux(writer, "used-mem", number_format_integer((int64_t)budget_used_bytes(), space));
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

void file_plan_make(struct file_plan *plan)
{
    file_name(plan->name);
    snprintf(plan->temporary_name, sizeof plan->temporary_name, "temp-%d-%.200s", getpid(),
             plan->name);
    struct rdb_writer writer = {.compresses = snapshot_settings.rdbcompression};
    write_header(&writer);
    libraries_write(&writer);
    plan->keys = write_database_sizes(&writer);
    plan->preamble = writer.buffer;
}

void file_plan_release(struct file_plan *plan)
{
    buffer_release(&plan->preamble);
}

/* The contents */

struct output {
    struct rdb_writer writer;
    struct file_progress *progress;
    int file;
    off_t size, written_back;
    uint64_t checksum;
    unsigned db; /* the one last selected */
    bool counts_frequency;
};

/* Notes errno as the cause, unless something has failed before. Returns false. */
static bool fail(struct file_progress *progress, const char *step)
{
    if (!progress->failed_step) {
        progress->error = errno;
        progress->failed_step = step;
    }
    return false;
}

static void send_to_file(struct rdb_writer *writer, struct bytes bytes)
{
    struct output *output = CONTAINER_OF(writer, struct output, writer);
    if (snapshot_settings.rdbchecksum)
        output->checksum = crc64(output->checksum, bytes);
    for (size_t sent = 0; sent < bytes.length && !output->progress->failed_step;) {
        ssize_t count = write(output->file, bytes.data + sent, bytes.length - sent);
        if (count >= 0)
            sent += (size_t)count;
        else if (errno != EINTR)
            fail(output->progress, "write");
    }
    /* Only a hint: the disk works while we encode, and the last sync has little left to do. */
    output->size += (off_t)bytes.length;
    if (output->size - output->written_back >= WRITEBACK_STEP) {
        sync_file_range(output->file, output->written_back, 0, SYNC_FILE_RANGE_WRITE);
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
    rdb_write_byte(writer, encode_type(item));
    rdb_write_string(writer, item_key(item));
    encode_value(writer, item);
    RELAXED_ADD(output->progress->keys, 1);
}

static void write_contents(int file, const struct file_plan *plan, struct file_progress *progress)
{
    struct output output = {
        .writer = {.compresses = snapshot_settings.rdbcompression, .sink = send_to_file},
        .progress = progress,
        .file = file,
        .db = UINT_MAX,
        .counts_frequency =
            maxmemory_policy_is_lfu((enum maxmemory_policy)memory_settings.maxmemory_policy),
    };
    struct rdb_writer *writer = &output.writer;
    rdb_write_raw(writer, buffer_bytes(&plan->preamble));
    bool had_memory = order_walk(write_key, &output);
    rdb_write_byte(writer, RDB_END);
    rdb_writer_flush(writer);
    rdb_write_little_endian(writer, output.checksum, RDB_CHECKSUM_SIZE);
    rdb_writer_flush(writer);

    if (!had_memory || plan->preamble.failed || writer->buffer.failed) {
        errno = ENOMEM;
        fail(progress, "encode");
    }
    buffer_release(&writer->buffer);
}

/* The file */

static bool write_temporary(const struct file_plan *plan, struct file_progress *progress)
{
    int file = open(plan->temporary_name, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC,
                    FILE_MODE);
    if (file < 0)
        return fail(progress, "create");
    write_contents(file, plan, progress);
    if (!progress->failed_step && fsync(file) != 0)
        fail(progress, "sync");
    if (close(file) != 0)
        fail(progress, "close");
    return !progress->failed_step;
}

/* Some file systems cannot sync a folder, and say so with EINVAL. */
static bool sync_folder(struct file_progress *progress)
{
    int folder = open(".", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0 || (fsync(folder) != 0 && errno != EINVAL))
        fail(progress, "sync the folder of");
    if (folder >= 0)
        close(folder);
    return !progress->failed_step;
}

bool file_write(const struct file_plan *plan, struct file_progress *progress)
{
    if (write_temporary(plan, progress) && rename(plan->temporary_name, plan->name) == 0)
        return sync_folder(progress);
    fail(progress, "replace");
    unlink(plan->temporary_name);
    return false;
}
