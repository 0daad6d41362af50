/*
 * The sorted set: members ordered by score, then by their bytes. Count it, read a score, scan and
 * sample it through collection.h. Scores are never NaN.
 *
 * Every kind of range becomes a range of ranks, in logarithmic time. That gives its size at once,
 * and it can then be narrowed (range.h), walked in either direction, or removed. To pop, walk a
 * range at one end and then remove it.
 */
#pragma once

#include "server/types/collection.h"
#include "server/types/range.h"

struct zset {
    struct collection collection;
};

extern const struct object_type zset_type;

struct zset *zset_create(void);

/* The options of ZADD. */
enum {
    ZSET_ONLY_NEW = 1 << 0,
    ZSET_ONLY_EXISTING = 1 << 1,
    ZSET_ONLY_GREATER = 1 << 2, /* this and the next do not stop a new member */
    ZSET_ONLY_LESS = 1 << 3,
    ZSET_INCREMENT = 1 << 4
};

enum zset_outcome {
    ZSET_ADDED,
    ZSET_UPDATED,
    ZSET_UNCHANGED,   /* it had that score already */
    ZSET_SKIPPED,     /* an option forbade it */
    ZSET_NOT_A_NUMBER /* opposite infinities were added; nothing changed */
};

/* With ZSET_INCREMENT, `*score` is the amount, and becomes the sum. */
enum zset_outcome zset_update(struct zset *zset, struct bytes member, double *score,
                              unsigned options);
/* With no options. Returns whether the member is new. */
bool zset_add(struct zset *zset, struct bytes member, double score);
/* Returns whether the member was there. */
bool zset_remove(struct zset *zset, struct bytes member);

/* The lowest member has rank 0. Returns false if it is not there. */
bool zset_rank(const struct zset *zset, struct bytes member, size_t *rank, double *score);

struct score_bound {
    double score;
    bool exclusive;
};

struct lex_bound {
    enum {
        LEX_INCLUSIVE,
        LEX_EXCLUSIVE,
        LEX_LOWEST, /* "-" */
        LEX_HIGHEST /* "+" */
    } kind;
    struct bytes member;
};

struct range zset_range_by_score(const struct zset *zset, struct score_bound min,
                                 struct score_bound max);
/* Meaningful only when all scores are equal. */
struct range zset_range_by_lex(const struct zset *zset, struct lex_bound min, struct lex_bound max);

/* Here and below, the range must lie within the set. */
void zset_remove_range(struct zset *zset, struct range range);

struct zset_iterator {
    const struct zset *zset;
    size_t left;
    bool reverse;
    size_t at;
    const struct skiplist_node *node;
};

/* With `reverse`, it begins at the range's highest rank. The set must not change meanwhile. */
struct zset_iterator zset_iterate(const struct zset *zset, struct range range, bool reverse);
bool zset_next(struct zset_iterator *iterator, struct element *element);

/* Prepares for `count` members in all. It allocates for them, so bound a count that is untrusted.
 */
void zset_reserve(struct zset *zset, size_t count);
/* Unpacks it now if this member would, so that the scores added before it stay exact. */
void zset_prepare_for(struct zset *zset, struct bytes member);
/* One of its scores as ZSCAN gives it. */
struct bytes zset_stored_score(const struct zset *zset, double score, char space[DOUBLE_TEXT_SIZE]);
/* Its listpack of members and scores in turn, or NULL data if it is not packed. */
struct bytes zset_listpack(const struct zset *zset);
/*
 * Copies a listpack that passed listpack_validate(). NULL if a member repeats, is out of order, or
 * has no number for a score.
 */
struct zset *zset_from_listpack(const uint8_t *pack);
