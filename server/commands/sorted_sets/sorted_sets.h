/* What the sorted-set commands share, among themselves and with GEO. */
#pragma once

#include "server/commands/collections/lookup.h"
#include "server/types/zset.h"

static inline struct zset *zset_of(const struct item *item)
{
    return (struct zset *)item_collection(item);
}

/* An absent set is empty. */
static inline size_t zset_count(const struct zset *zset)
{
    return zset ? collection_count(&zset->collection) : 0;
}

/* As collection_read(). */
static inline bool read_zset(const struct call *call, size_t index, const struct zset **zset)
{
    const struct collection *collection = NULL;
    bool is_usable = collection_read(call, index, &zset_type, &collection);
    *zset = (const struct zset *)collection;
    return is_usable;
}

/* As collection_changed(). */
static inline void zset_changed(const struct call *call, const struct key *key, struct item *item,
                                const char *event)
{
    collection_changed(call, key, item, zset_count(zset_of(item)) == 0, NOTIFY_ZSET, event);
}

/* As collection_store(). */
static inline void store_zset(const struct call *call, size_t index, struct zset *zset,
                              const char *event)
{
    collection_store(call, index, &zset->collection.object, zset_count(zset), NOTIFY_ZSET, event);
}

/* A list of members, with or without their scores: first the header, then each of them. */
static inline void reply_members(struct reply *reply, size_t count, bool with_scores)
{
    (with_scores ? reply_pairs : reply_array)(reply, count);
}

static inline void reply_member(struct reply *reply, struct bytes member, double score,
                                bool with_score)
{
    if (with_score)
        reply_pair(reply);
    reply_bulk(reply, member);
    if (with_score)
        reply_double(reply, score);
}
