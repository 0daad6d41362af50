/*
 * MIGRATE. It copies its keys under their locks, sends the copies with no lock held, and locks
 * again to delete those that arrived. Writers of the keys are held back meanwhile. One may slip
 * past, so a key is deleted only if it still equals what was sent, and is otherwise sent again.
 *
 * A transaction or a script cannot let go of its keys halfway. There it waits with them locked.
 */
#include <netdb.h>

#include "server/base/clock.h"
#include "server/base/memory.h"
#include "server/clients/key_holds.h"
#include "server/commands/migration/target.h"
#include "server/config/tls_settings.h"
#include "server/engine/changes.h"
#include "server/engine/deferral.h"
#include "server/snapshot/encode.h"
#include "server/store/reclaim.h"
#include "server/types/hash.h"

enum {
    ARG_HOST = 1,
    ARG_PORT,
    ARG_KEY,
    ARG_DATABASE,
    ARG_TIMEOUT,
    FIRST_OPTION,

    DEFAULT_TIMEOUT = 1000,
    MOST_DELIVERIES = 3
};

#define ERROR_NO_MEMORY "ERR out of memory for the payload"

/* A key that was there at the start. */
struct migrant {
    size_t index;   /* among the arguments */
    struct key key; /* with no name, which would not outlast the handler */
    bool is_in_transit, has_arrived;
    enum rdb_dialect dialect;
    int64_t expires_at;
    size_t payload_at, payload_length; /* in the restores */
};

struct migration {
    struct deferral deferral;
    struct target target;
    bool copies, replaces;
    unsigned deliveries;
    struct buffer error; /* the first */
    size_t count;
    struct migrant migrants[];
};

/* Arguments */

struct options {
    bool copies, replaces;
    size_t login, login_length; /* where the user and the password are */
    size_t keys;                /* where the keys after KEYS begin, or 0 */
};

/* Returns whether all made sense. */
static bool parse_options(size_t argc, const struct bytes *argv, struct options *options)
{
    bool is_valid = true;
    for (size_t i = FIRST_OPTION; i < argc && !options->keys; i++) {
        if (bytes_is(argv[i], "copy")) {
            options->copies = true;
        } else if (bytes_is(argv[i], "replace")) {
            options->replaces = true;
        } else if (bytes_is(argv[i], "auth") || bytes_is(argv[i], "auth2")) {
            options->login = i + 1;
            options->login_length = bytes_is(argv[i], "auth") ? 1 : 2;
            i += options->login_length;
            is_valid &= i < argc;
        } else if (bytes_is(argv[i], "keys")) {
            options->keys = i + 1;
        } else {
            is_valid = false;
        }
    }
    return is_valid;
}

/* A password or a key may be spelt KEYS too, which key specs cannot allow for. */
static bool find_keys(size_t argc, const struct bytes *argv, size_t *first, size_t *end)
{
    struct options options = {0};
    parse_options(argc, argv, &options);
    bool has_list = options.keys && options.keys < argc;
    *first = has_list ? options.keys : ARG_KEY;
    *end = has_list ? argc : ARG_KEY + 1;
    return !has_list || argv[ARG_KEY].length == 0;
}

static bool read_options(const struct call *call, struct options *options)
{
    if (!parse_options(call->argc, call->argv, options))
        return call_fail(call, ERROR_SYNTAX);
    return !options->keys || call->argv[ARG_KEY].length == 0 ||
           call_fail(call, "ERR When using MIGRATE KEYS option, the key argument must be set to "
                           "the empty string");
}

static bool read_target(const struct call *call, const struct options *options,
                        struct target *target)
{
    struct bytes host = call->argv[ARG_HOST];
    int64_t timeout, db, port;
    if (!arg_integer(call, ARG_TIMEOUT, &timeout) || !arg_integer(call, ARG_DATABASE, &db) ||
        !arg_integer_between(call, ARG_PORT, 0, UINT16_MAX, "ERR Invalid target port", &port))
        return false;
    for (size_t i = 0; i < host.length; i++)
        if ((unsigned char)host.data[i] <= ' ')
            return call_fail(call, "ERR Invalid target host");

    target->host = memory_duplicate(bytes_truncate(host, NI_MAXHOST));
    target->port = (uint16_t)port;
    target->uses_tls = tls_settings.cluster;
    target->timeout = timeout > 0 ? timeout : DEFAULT_TIMEOUT;
    if (options->login) {
        const struct bytes *words = &call->argv[options->login];
        requests_add(
            &target->login, 1 + options->login_length,
            (struct bytes[]){bytes_of("AUTH"), words[0], words[options->login_length - 1]});
    }
    requests_add(&target->selection, 2,
                 (struct bytes[]){bytes_of("SELECT"), call->argv[ARG_DATABASE]});
    return true;
}

/* Sending */

static void add_restore(struct migration *migration, struct requests *restores,
                        struct migrant *migrant, struct bytes name, const struct buffer *payload)
{
    /* A second copy takes the place of the first. */
    bool replaces = migration->replaces || migrant->has_arrived;
    int64_t left = migrant->expires_at - clock_now();
    struct reply *text = &restores->text;
    reply_array(text, 4u + replaces);
    reply_text(text, "RESTORE");
    reply_bulk(text, name);
    reply_bulk_integer(text, migrant->expires_at == NEVER_EXPIRES ? 0 : left > 0 ? left : 1);
    reply_bulk(text, buffer_bytes(payload));
    migrant->payload_length = payload->length;
    migrant->payload_at = text->buffer.length - strlen("\r\n") - payload->length;
    if (replaces)
        reply_text(text, "REPLACE");
    text->buffer.failed |= payload->failed;
    migrant->is_in_transit = true;
    restores->count++;
}

static void add_item(struct migration *migration, struct requests *restores,
                     struct migrant *migrant, struct bytes name, const struct item *item)
{
    struct buffer payload = encode_payload(item, migrant->dialect);
    migrant->expires_at = item_expiry(item);
    add_restore(migration, restores, migrant, name, &payload);
    buffer_release(&payload);
}

static void pack(const struct call *call, struct migration *migration, size_t first, size_t end)
{
    for (size_t i = first; i < end; i++) {
        struct key key = call_key(call, i);
        const struct item *item = store_find(&key, ACCESS_READ);
        if (!item)
            continue;
        struct migrant *migrant = &migration->migrants[migration->count++];
        *migrant = (struct migrant){i, {.hash = key.hash, key.db}, .dialect = RDB_DIALECT_REDIS};
        add_item(migration, &migration->target.restores, migrant, key.name, item);
    }
}

/* Settling */

static void note_error(struct migration *migration, const char *words, struct bytes more)
{
    if (!migration->error.length)
        buffer_printf(&migration->error, "%s%.*s", words, BYTES_PRINTF(more));
}

static void note_refusal(struct migration *migration, struct bytes refusal)
{
    note_error(migration, "ERR Target instance replied with error: ", bytes_after(refusal, 1));
}

/* Deletes a key that has arrived or, if it has changed since, adds it to `again`. */
static void settle_key(const struct call *call, struct migration *migration,
                       struct migrant *migrant, struct requests *again)
{
    struct key key = call_key(call, migrant->index);
    struct item *item = store_find(&key, ACCESS_PEEK);
    if (!item)
        return;
    if (call->origin != CALL_FROM_CLIENT) {
        key_delete_as_del(call, &key, item);
        return;
    }
    struct bytes sent = {migration->target.restores.text.buffer.data + migrant->payload_at,
                         migrant->payload_length};
    struct buffer payload = encode_payload(item, migrant->dialect);
    if (!payload.failed && bytes_equal(buffer_bytes(&payload), sent) &&
        item_expiry(item) == migrant->expires_at) {
        key_delete_as_del(call, &key, item);
    } else {
        migrant->expires_at = item_expiry(item);
        add_restore(migration, again, migrant, key.name, &payload);
    }
    buffer_release(&payload);
}

/* Valkey refuses Redis's form of TTLs on fields. Returns whether it added Valkey's to `again`. */
static bool try_other_dialect(const struct call *call, struct migration *migration,
                              struct migrant *migrant, struct bytes refusal, struct requests *again)
{
    if (migrant->dialect == RDB_DIALECT_VALKEY ||
        !bytes_equal(refusal, bytes_of("-ERR DUMP payload version or checksum are wrong")))
        return false;
    struct key key = call_key(call, migrant->index);
    const struct item *item = store_find(&key, ACCESS_PEEK);
    const struct object *object = item ? item_object(item) : NULL;
    if (!object || !object_is(object, &hash_type))
        return false;
    migrant->dialect = RDB_DIALECT_VALKEY;
    add_item(migration, again, migrant, key.name, item);
    return true;
}

/* Acts on the target's answers. What has to be sent again becomes its restores. */
static void settle(const struct call *call, struct migration *migration)
{
    struct target *target = &migration->target;
    migration->deliveries++;
    if (target->refusal.length)
        note_refusal(migration, buffer_bytes(&target->refusal));

    struct requests again = {0};
    struct bytes answers = buffer_bytes(&target->answers), answer;
    for (size_t i = 0; i < migration->count; i++) {
        struct migrant *migrant = &migration->migrants[i];
        if (!migrant->is_in_transit)
            continue;
        migrant->is_in_transit = false;
        if (!take_line(&answers, &answer))
            continue;
        if (answer.data[0] != '-') {
            migrant->has_arrived = true;
            if (!migration->copies)
                settle_key(call, migration, migrant, &again);
        } else if (!try_other_dialect(call, migration, migrant, answer, &again)) {
            note_refusal(migration, answer);
        }
    }
    buffer_release(&target->restores.text.buffer);
    target->restores = again;

    if (target->failed_at)
        note_error(migration, "IOERR error or timeout ", bytes_of(target->failed_at));
}

/* Returns false if there is more to send. */
static bool conclude(const struct call *call, struct migration *migration)
{
    const struct target *target = &migration->target;
    bool has_more = target->restores.count > 0;
    if (target->restores.text.buffer.failed || migration->error.failed || target->refusal.failed)
        call_fail(call, ERROR_NO_MEMORY);
    else if (has_more && !target->failed_at && migration->deliveries < MOST_DELIVERIES)
        return false;
    else if (migration->error.length)
        reply_error(call->reply, "%.*s", BYTES_PRINTF(buffer_bytes(&migration->error)));
    else if (has_more)
        call_fail(call, "TRYAGAIN A key kept changing while it was being moved. It is still here, "
                        "and the target has an earlier value.");
    else
        reply_ok(call->reply);
    return true;
}

/* The whole */

static struct migration *migration_of(struct deferral *deferral)
{
    return CONTAINER_OF(deferral, struct migration, deferral);
}

static void deliver(struct deferral *deferral)
{
    target_deliver(&migration_of(deferral)->target, deferral->alarm);
}

static void each_held_key(const struct migration *migration, void (*act)(const struct key *))
{
    for (size_t i = 0; i < migration->count && !migration->copies; i++)
        act(&migration->migrants[i].key);
}

static void release_keys(struct deferral *deferral)
{
    each_held_key(migration_of(deferral), key_release);
    key_holds_wake_clients();
}

static void destroy(struct deferral *deferral)
{
    struct migration *migration = migration_of(deferral);
    target_release(&migration->target);
    buffer_release(&migration->error);
    memory_free(migration);
}

/* Returns NULL if it has replied. */
static struct migration *prepare(const struct call *call)
{
    struct options options = {0};
    if (!read_options(call, &options))
        return NULL;
    size_t first = options.keys ? options.keys : ARG_KEY,
           end = options.keys ? call->argc : ARG_KEY + 1;
    size_t size = sizeof(struct migration) + (end - first) * sizeof(struct migrant);
    struct migration *migration = memory_try_alloc(size);
    if (!migration) {
        call_fail(call, ERROR_NO_MEMORY);
        return NULL;
    }
    *migration = (struct migration){.deferral = {deliver, release_keys, .destroy = destroy},
                                    .copies = options.copies,
                                    .replaces = options.replaces};
    struct target *target = &migration->target;
    if (read_target(call, &options, target)) {
        pack(call, migration, first, end);
        migration->deferral.bytes = size + target->restores.text.buffer.capacity;
        if (migration->count == 0)
            reply_status(call->reply, bytes_of("NOKEY"));
        else if (target->login.text.buffer.failed || target->selection.text.buffer.failed ||
                 target->restores.text.buffer.failed)
            call_fail(call, ERROR_NO_MEMORY);
        else
            return migration;
    }
    destroy(&migration->deferral);
    return NULL;
}

static void migrate_under_lock(const struct call *call, struct migration *migration)
{
    do {
        bool was_inside = reclaim_pause();
        target_deliver(&migration->target, -1);
        reclaim_resume(was_inside);
        settle(call, migration);
    } while (!conclude(call, migration));
    destroy(&migration->deferral);
}

static void begin(const struct call *call, struct migration *migration)
{
    each_held_key(migration, key_hold);
    deferral_start(call, &migration->deferral);
}

static void resume(const struct call *call, struct migration *migration)
{
    settle(call, migration);
    if (conclude(call, migration))
        deferral_end(call->client);
    else
        deferral_start(call, &migration->deferral);
}

static void migrate_command(struct call *call)
{
    struct migration *migration;
    if (call->client->deferral)
        resume(call, migration_of(call->client->deferral));
    else if ((migration = prepare(call)))
        (call->origin == CALL_FROM_CLIENT ? begin : migrate_under_lock)(call, migration);
}

#define MOVES_OUT (KEY_RW | KEY_ACCESS | KEY_DELETE)

static struct command migration_commands[] = {
    {"migrate", migrate_command, -6, CMD_WRITE,
     .keys = {KEY_AT(3, MOVES_OUT), KEYS_AFTER("KEYS", -2, -1, 0, MOVES_OUT | KEY_INCOMPLETE)},
     .find_keys = find_keys, .categories = CATEGORY_DANGEROUS, .tips = "nondeterministic_output",
     .syntax = "host port key db timeout [COPY] [REPLACE] [AUTH password | AUTH2 username "
               "password] [KEYS key [key ...]]",
     .summary = "Moves keys to another server."},
};
COMMAND_FAMILY(migration_commands, "generic", CATEGORY_KEYSPACE)
