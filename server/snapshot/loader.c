#include "server/snapshot/loader.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "protocol/number.h"
#include "protocol/rdb/crc64.h"
#include "protocol/rdb/unsupported.h"
#include "server/base/clock.h"
#include "server/base/log.h"
#include "server/base/text.h"
#include "server/config/process_settings.h"
#include "server/config/settings.h"
#include "server/config/snapshot_settings.h"
#include "server/script/libraries.h"
#include "server/snapshot/file.h"
#include "server/snapshot/mapping.h"
#include "server/snapshot/template_codec.h"
#include "server/store/budget.h"
#include "server/store/compressor.h"
#include "server/store/database.h"
#include "server/store/eviction.h"
#include "server/store/maxmemory_policy.h"
#include "server/store/never_evict.h"

enum {
    SLICE_BYTES = 256 * 1024, /* also a whole number of pages */
    LONGEST_QUOTED_KEY = 100
};

/* Keys */

static bool may_be_evicted(const struct loader *loader)
{
    enum maxmemory_policy policy = (enum maxmemory_policy)memory_settings.maxmemory_policy;
    return policy != MAXMEMORY_NOEVICTION && !never_evict_covers_key(loader->db, loader->key) &&
           (!maxmemory_policy_is_volatile(policy) || loader->expires_at != NEVER_EXPIRES);
}

static bool is_too_large(const struct loader *loader, const struct decoded *value)
{
    return !budget_could_hold(item_size_for(loader->key.length, value->string.length));
}

static void explain_refusal(struct loader *loader, const struct decoded *value)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    if (!is_too_large(loader, value))
        rdb_fail(reader, "out of memory");
    else if (!may_be_evicted(loader))
        rdb_fail(reader, "the value is larger than maxmemory, and maxmemory-policy or "
                         "never-evict forbids evicting it");
    else
        loader->totals.too_large++;
}

static void store_key(struct loader *loader, const struct decoded *value)
{
    struct key key = key_of(loader->db, loader->key);
    struct item *old = store_find(&key, ACCESS_PEEK);
    if (old && !loader->replaces_keys) {
        decoded_discard(value);
        rdb_fail(&loader->decoder.reader, "the key is there already");
        return;
    }
    struct item *item = decoded_store(value, &key, old, loader->expires_at);
    if (!item) {
        explain_refusal(loader, value);
        return;
    }
    usage_apply(loader->usage, item);
    loader->totals.loaded++;
    while (compressor_make_room())
        continue;
    eviction_settle();
}

static void forget_key(struct loader *loader)
{
    loader->key = (struct bytes){0};
    loader->expires_at = NEVER_EXPIRES;
    loader->usage = USAGE_UNKNOWN;
}

static bool read_key_name(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    struct bytes name = rdb_read_string(reader, &loader->key_space);
    if (!reader->failed)
        loader->key = name;
    return !reader->failed;
}

/* Whether the file ends as it should, and its checksum, if it has one, is right. */
static bool is_undamaged(struct bytes file)
{
    struct rdb_reader footer = {.input = file, .at = file.length - 1 - RDB_CHECKSUM_SIZE};
    if (rdb_read_byte(&footer) != RDB_END)
        return false;
    struct bytes covered = bytes_truncate(file, footer.at);
    uint64_t checksum = rdb_read_little_endian(&footer, RDB_CHECKSUM_SIZE);
    return !checksum || checksum == crc64(0, covered);
}

/* What looks like damage may be a later version's way to write the type. */
static void reconsider_fault(struct rdb_reader *reader, unsigned type)
{
    if (rdb_is_later(reader) && !reader->lacks_memory && is_undamaged(reader->input))
        rdb_refuse_layout(reader, type);
}

static void read_key(struct loader *loader, unsigned type)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    struct decoded value;
    if (!read_key_name(loader) || !decode_value(&loader->decoder, type, &value)) {
        reconsider_fault(reader, type);
        return;
    }

    bool has_expired =
        loader->expires_at != NEVER_EXPIRES && loader->expires_at < clock_expiry_now();
    if (loader->decoder.only_checks) {
        if (is_too_large(loader, &value))
            explain_refusal(loader, &value);
        decoded_discard(&value);
    } else if (has_expired || value.is_empty) {
        ++*(has_expired ? &loader->totals.expired : &loader->totals.empty);
        decoded_discard(&value);
    } else {
        store_key(loader, &value);
    }
    if (!reader->failed)
        forget_key(loader);
    if (UNLIKELY(snapshot_settings.key_load_delay > 0) && !loader->decoder.only_checks)
        usleep((useconds_t)snapshot_settings.key_load_delay);
}

/* Records */

static void read_unsupported(struct loader *loader, unsigned type)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    size_t start = reader->mark;
    bool has_key = rdb_unsupported_has_key(type);
    if (has_key && !read_key_name(loader))
        return;
    if (!snapshot_settings.skips_unsupported || !rdb_can_skip(type)) {
        rdb_refuse(reader, type);
        reader->mark = start;
        loader->could_skip = rdb_can_skip(type);
        return;
    }
    rdb_skip(reader, type, loader->decoder.spaces);
    ++*(has_key ? &loader->totals.skipped_keys : &loader->totals.skipped_records);
    if (reader->failed)
        reconsider_fault(reader, type);
    else if (has_key)
        forget_key(loader);
}

static void read_select(struct loader *loader)
{
    uint64_t db = rdb_read_length(&loader->decoder.reader);
    if (db < (uint64_t)memory_settings.databases)
        loader->db = (unsigned)db;
    else
        rdb_fail(&loader->decoder.reader,
                 "it uses database %" PRIu64 ", but `databases` is %" PRId64, db,
                 memory_settings.databases);
}

static bool take_library(const struct loader *loader, struct bytes source, struct reply *reply)
{
    if (!loader->decoder.only_checks)
        return libraries_load_saved(
            source, loader->replaces_keys ? LIBRARIES_REPLACE : LIBRARIES_APPEND, reply);
    struct library *library = library_create(source, true, reply);
    if (!library)
        return false;
    library_destroy(library);
    return true;
}

static void read_library(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    struct bytes source = rdb_read_string(reader, &loader->key_space);
    struct reply reply = {0};
    if (!reader->failed && !take_library(loader, source, &reply)) {
        struct bytes error = buffer_bytes(&reply.buffer);
        const char *end = memchr(error.data, '\r', error.length);
        rdb_fail(reader, "a function library fails with %.*s", end ? (int)(end - error.data) : 0,
                 error.data);
    }
    buffer_release(&reply.buffer);
}

static void note_writer(struct rdb_reader *reader, const char *product, struct bytes release)
{
    snprintf(reader->writer, sizeof reader->writer, "%s %.*s", product,
             BYTES_PRINTF(bytes_truncate(release, sizeof reader->writer)));
}

static void read_property(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    struct bytes name = rdb_read_string(reader, &loader->key_space);
    struct bytes value = rdb_read_string(reader, loader->decoder.spaces);
    int64_t number;
    if (bytes_is(name, "ctime") && number_parse_integer(value, &number) && number > 0)
        loader->saved_at = number;
    else if (bytes_is(name, "repl-stream-db") && number_parse_integer(value, &number))
        loader->stream_db = number;
    else if (bytes_is(name, "valkey-ver"))
        note_writer(reader, "Valkey", value);
    else if (bytes_is(name, "redis-ver") && reader->dialect == RDB_DIALECT_REDIS &&
             !*reader->writer)
        note_writer(reader, "Redis", value);
}

/* It concerns a cluster. The keys that had arrived are in the file like any others. */
static void skip_slot_import(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    rdb_read_string(reader, &loader->key_space);
    rdb_skip_lengths(reader, 2 * rdb_read_count(reader));
}

/* Returns false at the end, or at a fault. */
static bool read_record(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    unsigned opcode = rdb_read_type(reader);
    switch (opcode) {
    case RDB_END:
        return false;
    case RDB_SELECT:
        read_select(loader);
        break;
    case RDB_EXPIRY_SECONDS:
        loader->expires_at = rdb_read_signed(reader, sizeof(int32_t)) * 1000;
        break;
    case RDB_EXPIRY_MILLISECONDS:
        loader->expires_at = rdb_read_signed(reader, sizeof(int64_t));
        break;
    case RDB_IDLE:
        loader->usage.idle_seconds = (int64_t)rdb_read_length(reader);
        break;
    case RDB_FREQUENCY:
        loader->usage.frequency = rdb_read_byte(reader);
        break;
    case RDB_DATABASE_SIZES:
    case RDB_SLOT_SIZES:
        rdb_skip_lengths(reader, opcode == RDB_SLOT_SIZES ? 3 : 2);
        break;
    case RDB_FUNCTION:
        read_library(loader);
        break;
    case RDB_AUX:
        read_property(loader);
        break;
    case RDB_TEMPLATE:
        template_define(&loader->decoder);
        break;
    case RDB_VALKEY_SLOT_IMPORT:
        skip_slot_import(loader);
        break;
    default:
        if (decode_knows(opcode))
            read_key(loader, opcode);
        else
            read_unsupported(loader, opcode);
    }
    return !reader->failed;
}

/* The file */

/* With a later version, the checksum is the only proof that its bytes have been read aright. */
static bool verifies(const struct loader *loader)
{
    return !loader->is_verified && (snapshot_settings.rdbchecksum || loader->decoder.only_checks ||
                                    rdb_is_later(&loader->decoder.reader));
}

/* Adds what has been read to the checksum, and lets its pages go so that they are not resident. */
static void finish_slice(struct loader *loader)
{
    const struct rdb_reader *reader = &loader->decoder.reader;
    struct bytes slice = {reader->input.data + loader->checked_bytes,
                          reader->at - loader->checked_bytes};
    if (verifies(loader))
        loader->checksum = crc64(loader->checksum, slice);
    loader->checked_bytes = reader->at;

    size_t spent = reader->at - reader->at % SLICE_BYTES - loader->released_bytes;
    if (!loader->keeps_pages)
        madvise((char *)reader->input.data + loader->released_bytes, spent, MADV_DONTNEED);
    loader->released_bytes += spent;
}

static void read_footer(struct loader *loader)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    bool has_checksum = reader->version >= RDB_VERSION_FIRST_CHECKSUMMED;
    /* Zero is what a server with `rdbchecksum no` writes. */
    uint64_t checksum = has_checksum ? rdb_read_little_endian(reader, RDB_CHECKSUM_SIZE) : 0;
    if (checksum && verifies(loader) && checksum != loader->checksum)
        rdb_fail(reader, "the checksum is wrong, so something before it is damaged");
    if (!reader->failed && rdb_bytes_left(reader) && !loader->decoder.only_checks)
        log_warning("Ignoring %zu byte%s after the snapshot's end in %s.", rdb_bytes_left(reader),
                    PLURAL(rdb_bytes_left(reader)), loader->name);
}

static enum loader_status status_unless_failed(struct loader *loader, enum loader_status status)
{
    const struct rdb_reader *reader = &loader->decoder.reader;
    if (!reader->failed)
        return status;
    char place[2 * LONGEST_QUOTED_KEY] = "";
    if (loader->key.data && !process_settings.hides_user_data)
        snprintf(place, sizeof place, ", in the key '%.*s'",
                 BYTES_PRINTF(bytes_truncate(loader->key, LONGEST_QUOTED_KEY)));
    snprintf(loader->error, sizeof loader->error, "Cannot load %s at offset %zu%s: %s",
             loader->name, reader->mark, place, reader->fault);
    return LOADER_FAILED;
}

enum loader_status loader_open(struct loader *loader)
{
    file_name(loader->name);
    forget_key(loader);
    if (!mapping_open(loader->name, &loader->decoder.reader.input)) {
        int error = errno;
        snprintf(loader->error, sizeof loader->error, "Cannot load %s: %s", loader->name,
                 strerror(error));
        return error == ENOENT ? LOADER_NO_FILE : LOADER_FAILED;
    }
    loader->has_mapping = true;
    struct stat status;
    loader->saved_at = stat(loader->name, &status) == 0 ? status.st_mtime : 0;
    rdb_read_header(&loader->decoder.reader);
    return status_unless_failed(loader, LOADER_HAS_MORE);
}

enum loader_status loader_open_mapped(struct loader *loader, const char *name, struct bytes bytes)
{
    struct rdb_reader *reader = &loader->decoder.reader;
    snprintf(loader->name, sizeof loader->name, "%s", name);
    forget_key(loader);
    reader->input = bytes;
    if (rdb_read_header(reader) && reader->version >= RDB_VERSION_FIRST_CHECKSUMMED &&
        (rdb_bytes_left(reader) <= RDB_CHECKSUM_SIZE ||
         (uint8_t)bytes.data[bytes.length - 1 - RDB_CHECKSUM_SIZE] != RDB_END))
        rdb_fail(reader, "its end is missing");
    return status_unless_failed(loader, LOADER_HAS_MORE);
}

enum loader_status loader_step(struct loader *loader)
{
    const struct rdb_reader *reader = &loader->decoder.reader;
    if (!loader->decoder.only_checks)
        database_lock_all();
    bool has_more = true;
    while (has_more && reader->at - loader->checked_bytes < SLICE_BYTES)
        has_more = read_record(loader);
    finish_slice(loader);
    if (!has_more)
        read_footer(loader);
    return status_unless_failed(loader, has_more ? LOADER_HAS_MORE : LOADER_DONE);
}

void loader_close(struct loader *loader)
{
    if (loader->has_mapping)
        mapping_close();
    decoder_release(&loader->decoder);
    buffer_release(&loader->key_space);
}
