/*
 * The commands that replicas are sent. A thread gathers those of a unit, and commits them to the
 * stream before it unlocks their keys: so the stream's order is the order in which things happened.
 *
 * A write that has changed something goes as it was given, unless its handler propagates something
 * in its place. That it must do if the result depends on time or chance, if it may be served later,
 * or if Redis 7.0 lacks the command.
 */
#pragma once

#include "protocol/number.h"
#include "protocol/reply.h"
#include "server/replication/stream/repl_backlog.h"
#include "server/replication/stream/state.h"
#include "server/store/item.h"
#include "server/store/key.h"

static inline bool propagation_is_on(void)
{
    return UNLIKELY(replication_is(REPLICATION_PROPAGATES));
}

/* Propagates NAME KEY WORD..., of which the words are struct bytes. They are evaluated only then.
 */
#define PROPAGATE(command, key, ...) \
    PROPAGATE_IN((int)(key)->db, bytes_of(command), (key)->name, __VA_ARGS__)
#define PROPAGATE_IN(db, ...)                                  \
    do {                                                       \
        if (propagation_is_on()) {                             \
            const struct bytes propagated[] = {__VA_ARGS__};   \
            propagate_begin((db), COUNT_OF(propagated));       \
            propagate_words(propagated, COUNT_OF(propagated)); \
        }                                                      \
    } while (0)
#define NUMBER_WORD(number) number_format_integer((int64_t)(number), (char[INTEGER_TEXT_SIZE]){0})

/* Each of those below does nothing unless propagation is on. */

/* For a command of many words, which then follow: all of them, or those after the key. */
void propagate_begin(int db, size_t word_count);
void propagate_begin_on(const char *name, const struct key *key, size_t word_count);
void propagate_word(struct bytes word);
void propagate_words(const struct bytes *words, size_t count);

void propagate_string(const struct key *key, struct bytes value, int64_t expires_at);
/* The key's whole value and its TTL, or its deletion if `item` is NULL. */
void propagate_value(const struct key *key, const struct item *item);

/* For a key or fields that have expired or been evicted. The caller holds the key's stripe. */
void propagate_removal(const struct key *key);
void propagate_fields_expiry(const struct key *key, const struct object *hash, size_t count);

/* For redis.set_repl(): only removals go meanwhile. */
void propagation_withhold(bool is_withheld);
/* How many commands handlers on this thread have begun. */
uint64_t propagation_count(void);
void propagation_commit(void);
/* For a thread that is ending. */
void propagation_release_thread(void);
