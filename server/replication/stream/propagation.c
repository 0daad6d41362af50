#include "server/replication/stream/propagation.h"

#include "server/base/log.h"
#include "server/snapshot/encode.h"
#include "server/snapshot/stream_codec.h"
#include "server/store/stripes.h"
#include "server/types/hash.h"

enum {
    LARGEST_KEPT_BUFFER = 64 * 1024
};

/* A request is an array of bulk strings, so the writer of replies serves. */
struct effects {
    struct reply commands;
    size_t count;
    int first_db, last_db;
};

static _Thread_local struct {
    struct effects of_unit, alone;
    uint64_t begun;
    bool is_withheld;
} own;

static struct reply *begin(struct effects *effects, int db, size_t word_count)
{
    struct reply *commands = &effects->commands;
    if (effects->count++ == 0)
        effects->first_db = effects->last_db = NO_DATABASE;
    if (db != NO_DATABASE && db != effects->last_db) {
        if (effects->first_db == NO_DATABASE) {
            effects->first_db = db;
        } else {
            reply_array(commands, 2);
            reply_text(commands, "SELECT");
            reply_bulk_integer(commands, db);
        }
        effects->last_db = db;
    }
    reply_array(commands, word_count);
    return commands;
}

static void commit(struct effects *effects)
{
    struct buffer *buffer = &effects->commands.buffer;
    if (UNLIKELY(buffer->failed)) {
        log_warning("No memory to propagate a write. Replicas will need a full sync.");
        repl_backlog_break();
    } else {
        repl_backlog_append(&(struct repl_unit){buffer_bytes(buffer), effects->count > 1,
                                                effects->first_db, effects->last_db});
    }
    effects->count = buffer->length = 0;
    if (UNLIKELY(buffer->capacity > LARGEST_KEPT_BUFFER || buffer->failed))
        buffer_release(buffer);
}

void propagation_commit(void)
{
    if (UNLIKELY(own.of_unit.count))
        commit(&own.of_unit);
}

void propagation_withhold(bool is_withheld)
{
    own.is_withheld = is_withheld;
}

uint64_t propagation_count(void)
{
    return own.begun;
}

void propagation_release_thread(void)
{
    buffer_release(&own.of_unit.commands.buffer);
    buffer_release(&own.alone.commands.buffer);
}

/* What handlers propagate */

static bool is_recording(void)
{
    return propagation_is_on() && !own.is_withheld;
}

void propagate_begin(int db, size_t word_count)
{
    if (!is_recording())
        return;
    own.begun++;
    begin(&own.of_unit, db, word_count);
}

/* PUBLISH holds no stripe, so propagation may have begun since its command did. */
void propagate_word(struct bytes word)
{
    if (own.of_unit.count && !own.is_withheld)
        reply_bulk(&own.of_unit.commands, word);
}

void propagate_words(const struct bytes *words, size_t count)
{
    for (size_t i = 0; i < count; i++)
        propagate_word(words[i]);
}

void propagate_begin_on(const char *name, const struct key *key, size_t word_count)
{
    propagate_begin((int)key->db, 2 + word_count);
    propagate_word(bytes_of(name));
    propagate_word(key->name);
}

void propagate_string(const struct key *key, struct bytes value, int64_t expires_at)
{
    if (expires_at == NEVER_EXPIRES)
        PROPAGATE("SET", key, value);
    else
        PROPAGATE("SET", key, value, bytes_of("PXAT"), NUMBER_WORD(expires_at));
}

/* One command for each run of fields with the same deadline. */
static void propagate_deadlines(const struct key *key, const struct zset *order)
{
    struct range all = {0, collection_count(&order->collection)};
    struct zset_iterator ahead = zset_iterate(order, all, false);
    struct zset_iterator behind = zset_iterate(order, all, false);
    struct element next, field;
    for (bool has_next = zset_next(&ahead, &next); has_next;) {
        int64_t deadline = (int64_t)next.score;
        size_t count = 0;
        for (; has_next && (int64_t)next.score == deadline; has_next = zset_next(&ahead, &next))
            count++;
        propagate_begin_on("HPEXPIREAT", key, 3 + count);
        propagate_word(NUMBER_WORD(deadline));
        propagate_word(bytes_of("FIELDS"));
        propagate_word(NUMBER_WORD(count));
        for (; count > 0 && zset_next(&behind, &field); count--)
            propagate_word(field.member);
    }
}

static void propagate_entries(const struct key *key, const struct stream *stream)
{
    struct stream_iterator iterator = stream_iterate(stream, STREAM_WHOLE, false);
    while (stream_next(&iterator)) {
        struct stream_entry *entry = &iterator.entry;
        propagate_begin_on("XADD", key, 1 + 2 * entry->field_count);
        propagate_word(STREAM_ID_WORD(entry->id));
        for (size_t i = 0; i < entry->field_count; i++) {
            struct bytes field, value;
            stream_entry_read(entry, &field, &value);
            propagate_word(field);
            propagate_word(value);
        }
    }
    PROPAGATE("XSETID", key, STREAM_ID_WORD(stream->last_id), bytes_of("ENTRIESADDED"),
              NUMBER_WORD(stream->entries_added), bytes_of("MAXDELETEDID"),
              STREAM_ID_WORD(stream->max_deleted_id));
}

/* Any server may come to read the backlog, so what some would misread in a payload follows it. */
void propagate_value(const struct key *key, const struct item *item)
{
    if (!item)
        PROPAGATE_IN((int)key->db, bytes_of("DEL"), key->name);
    if (!item || !is_recording())
        return;
    const struct object *object = item_object(item);
    const struct stream *stream = (const struct stream *)object;
    bool is_disputed = object && object_is(object, &stream_type) && stream_is_disputed(stream);
    struct buffer payload =
        is_disputed ? encode_payload_without_entries(stream) : encode_portable_payload(item);
    PROPAGATE("RESTORE", key,
              NUMBER_WORD(item_expiry(item) == NEVER_EXPIRES ? 0 : item_expiry(item)),
              buffer_bytes(&payload), bytes_of("REPLACE"), bytes_of("ABSTTL"));
    own.of_unit.commands.buffer.failed |= payload.failed;
    buffer_release(&payload);

    if (is_disputed)
        propagate_entries(key, stream);
    if (object && object_is(object, &hash_type) && hash_has_ttls((const struct hash *)object))
        propagate_deadlines(key, hash_deadlines((const struct hash *)object)->order);
}

/* What no command asked for */

/*
 * A removal must follow the unit's effects on that key, if there may be any. Otherwise it must not
 * wait for them, since the key's stripe may be let go first.
 */
static struct effects *begin_removal(const struct key *key, const char *name, size_t field_count)
{
    struct effects *effects =
        own.of_unit.count && stripe_is_held(hash_stripe(key->hash)) ? &own.of_unit : &own.alone;
    struct reply *commands = begin(effects, (int)key->db, 2 + field_count);
    reply_text(commands, name);
    reply_bulk(commands, key->name);
    return effects;
}

void propagate_removal(const struct key *key)
{
    if (propagation_is_on() && begin_removal(key, "DEL", 0) == &own.alone)
        commit(&own.alone);
}

void propagate_fields_expiry(const struct key *key, const struct object *hash, size_t count)
{
    if (!propagation_is_on())
        return;
    struct effects *effects = begin_removal(key, "HDEL", count);
    struct zset_iterator due = zset_iterate(hash_deadlines((const struct hash *)hash)->order,
                                            (struct range){0, count}, false);
    for (struct element field; zset_next(&due, &field);)
        reply_bulk(&effects->commands, field.member);
    if (effects == &own.alone)
        commit(effects);
}
