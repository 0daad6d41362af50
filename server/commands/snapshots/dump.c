/* Commands that carry one value from server to server. */
#include <stdio.h>

#include "protocol/rdb/unsupported.h"
#include "server/base/clock.h"
#include "server/engine/changes.h"
#include "server/snapshot/decode.h"
#include "server/snapshot/encode.h"

static void dump_command(struct call *call)
{
    struct key key = call_key(call, 1);
    const struct item *item = store_find(&key, ACCESS_READ);
    if (!item) {
        reply_null(call->reply);
        return;
    }
    struct buffer payload = encode_payload(item, RDB_DIALECT_REDIS);
    if (payload.failed)
        call_fail(call, "ERR out of memory for the payload");
    else
        reply_bulk(call->reply, buffer_bytes(&payload));
    buffer_release(&payload);
}

struct restore {
    struct key key;
    struct item *old;
    bool replaces, ttl_is_absolute;
    int64_t expires_at;
    struct usage usage;
};

static bool arg_in_range(const struct call *call, size_t index, int64_t max, const char *error,
                         int64_t *value)
{
    return arg_integer(call, index, value) &&
           ((*value >= 0 && *value <= max) || call_fail(call, error));
}

static bool read_options(const struct call *call, struct restore *restore)
{
    struct usage *usage = &restore->usage;
    bool ok = true;
    for (size_t i = 4; ok && i < call->argc; i++) {
        bool has_value = i + 1 < call->argc;
        if (arg_is(call, i, "replace"))
            restore->replaces = true;
        else if (arg_is(call, i, "absttl"))
            restore->ttl_is_absolute = true;
        else if (arg_is(call, i, "idletime") && has_value && usage->frequency < 0)
            ok = arg_in_range(call, ++i, INT64_MAX, "ERR Invalid IDLETIME value, must be >= 0",
                              &usage->idle_seconds);
        else if (arg_is(call, i, "freq") && has_value && usage->idle_seconds < 0)
            ok = arg_in_range(call, ++i, UINT8_MAX,
                              "ERR Invalid FREQ value, must be >= 0 and <= 255", &usage->frequency);
        else
            ok = call_fail(call, ERROR_SYNTAX);
    }
    return ok;
}

static bool read_expiry(const struct call *call, struct restore *restore)
{
    int64_t ttl;
    if (!arg_in_range(call, 2, INT64_MAX, "ERR Invalid TTL value, must be >= 0", &ttl))
        return false;
    restore->expires_at = NEVER_EXPIRES;
    return ttl == 0 ||
           !__builtin_add_overflow(ttl, restore->ttl_is_absolute ? 0 : clock_now(),
                                   &restore->expires_at) ||
           call_fail(call, "ERR invalid expire time in 'restore' command");
}

static bool refuse_payload(const struct call *call, struct rdb_reader *reader, unsigned type)
{
    if (reader->lacks_memory)
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    if (rdb_is_later(reader) && reader->failed && !reader->is_unsupported)
        rdb_refuse_layout(reader, type);
    /* What Redis 7.0 could have been sent gets its answer. */
    if (!reader->is_unsupported || reader->version <= RDB_VERSION_WRITTEN)
        return call_fail(call, "ERR Bad data format");
    char error[sizeof "ERR " + sizeof reader->fault];
    snprintf(error, sizeof error, "ERR %s", reader->fault);
    return call_fail(call, error);
}

static bool read_payload(const struct call *call, struct decoder *decoder, struct decoded *value)
{
    struct rdb_reader *reader = &decoder->reader;
    if (!rdb_open_payload(reader, call->argv[3]))
        return call_fail(call, "ERR DUMP payload version or checksum are wrong");
    unsigned type = rdb_read_type(reader);
    if (decode_value(decoder, type, value)) {
        if (rdb_is_later(reader) && rdb_bytes_left(reader))
            rdb_refuse_layout(reader, type);
        else if (!value->is_empty)
            return true;
        decoded_discard(value);
    }
    return refuse_payload(call, reader, type);
}

static bool install(const struct call *call, const struct restore *restore,
                    const struct decoded *value)
{
    if (restore->expires_at != NEVER_EXPIRES && restore->expires_at <= clock_expiry_now()) {
        decoded_discard(value);
        if (restore->old)
            key_delete_as_del(call, &restore->key, restore->old);
        return true;
    }
    struct item *item = decoded_store(value, &restore->key, restore->old, restore->expires_at);
    if (!item)
        return call_fail(call, ERROR_OUT_OF_MEMORY);
    usage_apply(restore->usage, item);
    if (restore->old)
        key_displaced(&restore->key);
    key_changed(call, &restore->key, NOTIFY_GENERIC, "restore");
    /* The payload may be of a version that a replica does not read. */
    propagate_value(&restore->key, item);
    return true;
}

static void restore_command(struct call *call)
{
    struct restore restore = {.key = call_key(call, 1), .usage = USAGE_UNKNOWN};
    if (!read_options(call, &restore))
        return;
    restore.old = store_find(&restore.key, ACCESS_PEEK);
    if (restore.old && !restore.replaces) {
        call_fail(call, "BUSYKEY Target key name already exists.");
        return;
    }
    struct decoder decoder = {0};
    struct decoded value = {0};
    if (read_expiry(call, &restore) && read_payload(call, &decoder, &value) &&
        install(call, &restore, &value))
        reply_ok(call->reply);
    decoder_release(&decoder);
}

#define RESTORES                                                                \
    .keys = {KEY_AT(1, KEY_OW | KEY_UPDATE)}, .categories = CATEGORY_DANGEROUS, \
    .syntax = "key ttl payload [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]"

static struct command dump_commands[] = {
    {"dump", dump_command, 2, CMD_READONLY, .keys = {KEY_AT(1, KEY_RO | KEY_ACCESS)},
     .tips = "nondeterministic_output", .syntax = "key",
     .summary = "Gives a value in the form that RESTORE takes."},
    {"restore", restore_command, -4, CMD_WRITE | CMD_DENYOOM, RESTORES,
     .summary = "Creates a key from what DUMP gave."},
    {"restore-asking", restore_command, -4, CMD_WRITE | CMD_DENYOOM | CMD_ASKING, RESTORES,
     .summary = "RESTORE, under the name that a cluster's nodes use."},
};
COMMAND_FAMILY(dump_commands, "generic", CATEGORY_KEYSPACE)
