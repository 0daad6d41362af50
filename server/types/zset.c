#include "server/types/zset.h"

#include <math.h>

#include "server/base/macros.h"
#include "server/config/settings.h"
#include "server/types/collection_editing.h"
#include "server/types/packed.h"
#include "server/types/skiplist.h"

struct table {
    struct dict nodes;
    struct skiplist order;
};

/* Where a member is: a node in a table, an offset in a listpack, or neither. */
struct location {
    struct skiplist_node *node;
    size_t at;
    double score;
};

static struct table *table_of(const struct zset *zset)
{
    return collection_is_table(&zset->collection) ? collection_contents(&zset->collection) : NULL;
}

static const uint8_t *pack_of(const struct zset *zset)
{
    return collection_contents(&zset->collection);
}

static bool locate(const struct zset *zset, struct bytes member, struct location *location)
{
    const struct table *table = table_of(zset);
    *location = (struct location){0};
    if (table) {
        const struct dict_entry *entry = dict_find(&table->nodes, member);
        if (!entry)
            return false;
        location->node = dict_payload(entry);
        location->score = location->node->score;
        return true;
    }
    const uint8_t *pack = pack_of(zset);
    location->at = listpack_find(pack, member, 2);
    if (location->at)
        location->score =
            collection_parse_score(listpack_get(pack, listpack_forward(pack, location->at, 1)));
    return location->at;
}

/* Whether the pair at `*at`, which moves past it, is before the place. Reads only what it must. */
static bool pair_is_before(const uint8_t *pack, size_t *at, const struct zset_place *place)
{
    struct listpack_value member = listpack_read(pack, at), stored = listpack_read(pack, at);
    double score = place->by_score ? collection_parse_score(stored) : 0;
    if (place->by_score && score != place->score)
        return score < place->score;
    char space[INTEGER_TEXT_SIZE];
    return zset_place_follows(place, score, listpack_text(member, space));
}

/* Returns the offset of the place, and counts the elements before it. */
static size_t find_in_listpack(const uint8_t *pack, const struct zset_place *place, size_t *rank)
{
    size_t at = LISTPACK_FIRST, end = listpack_end(pack);
    *rank = 0;
    for (size_t next = at; at < end && pair_is_before(pack, &next, place); at = next)
        ++*rank;
    return at;
}

/* Redis packs a whole score as an integer, which takes the sign off a zero. */
static bool packs_as_integer(double score)
{
    return fabs(score) <= 0x1p62 && score == (double)(int64_t)score;
}

static void insert_in_listpack(struct zset *zset, struct bytes member, double score)
{
    if (score == 0)
        score = 0; /* as in Redis, a packed zero loses its sign */
    char space[DOUBLE_TEXT_SIZE];
    const struct listpack_value pair[] = {
        listpack_value_of(member), packs_as_integer(score)
                                       ? listpack_integer((int64_t)score)
                                       : listpack_value_of(number_format_double(score, space))};
    struct zset_place place = zset_place_of(score, member);
    size_t rank, at = find_in_listpack(pack_of(zset), &place, &rank);
    collection_edit(&zset->collection, &(struct listpack_edit){at, at, 0, pair, 2});
}

static void insert_in_table(struct table *table, struct bytes member, double score)
{
    struct dict_entry *entry = dict_put(&table->nodes, member, skiplist_node_size(), NULL);
    skiplist_insert(&table->order, dict_payload(entry), score);
}

static void add_to_table(struct collection *members, const struct element *element)
{
    insert_in_table(collection_contents(members), element->member, element->score);
}

static void unpack(struct zset *zset, size_t capacity)
{
    collection_convert(&zset->collection, SHAPE_SCORES | LAYOUT_TABLE, sizeof(struct table),
                       capacity, add_to_table);
}

static size_t max_packed_members(void)
{
    return (size_t)RELAXED_LOAD(type_settings.zset_max_listpack_entries);
}

static bool can_pack(const struct zset *zset, struct bytes member)
{
    return collection_count(&zset->collection) < max_packed_members() &&
           collection_can_pack(&zset->collection, member.length,
                               RELAXED_LOAD(type_settings.zset_max_listpack_value));
}

void zset_prepare_for(struct zset *zset, struct bytes member)
{
    if (!table_of(zset) && !can_pack(zset, member))
        unpack(zset, 0);
}

static void insert(struct zset *zset, struct bytes member, double score)
{
    zset_prepare_for(zset, member);
    struct table *table = table_of(zset);
    if (table)
        insert_in_table(table, member, score);
    else
        insert_in_listpack(zset, member, score);
}

struct zset *zset_create(void)
{
    return collection_create(&zset_type, SHAPE_SCORES, (struct bytes){0});
}

enum zset_outcome zset_update(struct zset *zset, struct bytes member, double *score,
                              unsigned options)
{
    struct location old;
    if (!locate(zset, member, &old)) {
        if (options & ZSET_ONLY_EXISTING)
            return ZSET_SKIPPED;
        insert(zset, member, *score);
        return ZSET_ADDED;
    }
    if (options & ZSET_ONLY_NEW)
        return ZSET_SKIPPED;
    if (options & ZSET_INCREMENT)
        *score += old.score;
    if (isnan(*score))
        return ZSET_NOT_A_NUMBER;
    if ((options & ZSET_ONLY_GREATER && *score <= old.score) ||
        (options & ZSET_ONLY_LESS && *score >= old.score))
        return ZSET_SKIPPED;
    if (*score == old.score)
        return ZSET_UNCHANGED;

    if (old.node) {
        skiplist_rescore(&table_of(zset)->order, old.node, *score);
    } else {
        collection_cut(&zset->collection, old.at, 1);
        insert_in_listpack(zset, member, *score);
    }
    return ZSET_UPDATED;
}

bool zset_add(struct zset *zset, struct bytes member, double score)
{
    return zset_update(zset, member, &score, 0) == ZSET_ADDED;
}

bool zset_remove(struct zset *zset, struct bytes member)
{
    struct table *table = table_of(zset);
    const struct dict_entry *entry = table ? dict_find(&table->nodes, member) : NULL;
    if (entry)
        skiplist_unlink(&table->order, dict_payload(entry));
    return collection_remove(&zset->collection, member);
}

static size_t count_before(const struct zset *zset, struct zset_place place)
{
    const struct table *table = table_of(zset);
    if (table)
        return skiplist_count_before(&table->order, &place);
    size_t rank;
    find_in_listpack(pack_of(zset), &place, &rank);
    return rank;
}

bool zset_rank(const struct zset *zset, struct bytes member, size_t *rank, double *score)
{
    struct location location;
    if (!locate(zset, member, &location))
        return false;
    *score = location.score;
    *rank = location.node ? count_before(zset, zset_place_of(location.score, member)) : 0;
    for (size_t at = LISTPACK_FIRST; at < location.at; at = listpack_forward(pack_of(zset), at, 2))
        ++*rank;
    return true;
}

static struct range range_between(size_t first, size_t end)
{
    return first < end ? (struct range){first, end - first} : (struct range){0};
}

struct range zset_range_by_score(const struct zset *zset, struct score_bound min,
                                 struct score_bound max)
{
    struct zset_place from = {.by_score = true, .score = min.score, .after = min.exclusive};
    struct zset_place to = {.by_score = true, .score = max.score, .after = !max.exclusive};
    return range_between(count_before(zset, from), count_before(zset, to));
}

static size_t count_before_member(const struct zset *zset, struct lex_bound bound, bool after)
{
    if (bound.kind == LEX_LOWEST)
        return 0;
    if (bound.kind == LEX_HIGHEST)
        return collection_count(&zset->collection);
    return count_before(
        zset, (struct zset_place){.by_member = true, .member = bound.member, .after = after});
}

struct range zset_range_by_lex(const struct zset *zset, struct lex_bound min, struct lex_bound max)
{
    return range_between(count_before_member(zset, min, min.kind == LEX_EXCLUSIVE),
                         count_before_member(zset, max, max.kind == LEX_INCLUSIVE));
}

void zset_remove_range(struct zset *zset, struct range range)
{
    struct table *table = table_of(zset);
    if (!table) {
        collection_cut(&zset->collection, listpack_seek(pack_of(zset), 2 * range.first),
                       range.count);
        return;
    }
    struct skiplist_node *node = skiplist_unlink_range(&table->order, range.first, range.count);
    for (size_t i = 0; i < range.count; i++) {
        struct bytes member = skiplist_member(node);
        node = node->links[0].next;
        dict_remove(&table->nodes, member);
    }
}

struct zset_iterator zset_iterate(const struct zset *zset, struct range range, bool reverse)
{
    struct zset_iterator iterator = {.zset = zset, .left = range.count, .reverse = reverse};
    if (!range.count)
        return iterator;
    size_t rank = reverse ? range.first + range.count - 1 : range.first;
    const struct table *table = table_of(zset);
    if (table)
        iterator.node = skiplist_at(&table->order, rank);
    else
        iterator.at = listpack_seek(pack_of(zset), 2 * rank);
    return iterator;
}

bool zset_next(struct zset_iterator *iterator, struct element *element)
{
    if (!iterator->left)
        return false;
    iterator->left--;
    const struct collection *members = &iterator->zset->collection;
    const struct skiplist_node *node = iterator->node;
    if (node) {
        collection_read_entry(members, dict_entry_of(node), element);
        iterator->node = iterator->reverse ? node->previous : node->links[0].next;
        __builtin_prefetch(iterator->node);
        return true;
    }
    size_t next = collection_read_packed(members, iterator->at, element);
    if (iterator->left)
        iterator->at =
            iterator->reverse ? listpack_backward(pack_of(iterator->zset), iterator->at, 2) : next;
    return true;
}

void zset_reserve(struct zset *zset, size_t count)
{
    struct table *table = table_of(zset);
    if (table)
        dict_reserve(&table->nodes, count);
    else if (count > max_packed_members())
        unpack(zset, count);
}

struct bytes zset_stored_score(const struct zset *zset, double score, char space[DOUBLE_TEXT_SIZE])
{
    return !table_of(zset) && packs_as_integer(score) ? number_format_integer((int64_t)score, space)
                                                      : number_format_double(score, space);
}

struct bytes zset_listpack(const struct zset *zset)
{
    return collection_packed(&zset->collection);
}

static bool is_in_order(const uint8_t *pack)
{
    char spaces[2][INTEGER_TEXT_SIZE];
    struct zset_place previous = zset_place_of(-INFINITY, bytes_of(""));
    for (size_t at = LISTPACK_FIRST, i = 0; at < listpack_end(pack); i++) {
        struct bytes member = listpack_text(listpack_read(pack, &at), spaces[i % 2]);
        double score = collection_parse_score(listpack_read(pack, &at));
        if (isnan(score) || zset_place_follows(&previous, score, member))
            return false;
        previous = zset_place_of(score, member);
    }
    return true;
}

struct zset *zset_from_listpack(const uint8_t *pack)
{
    if (!packed_has_unique_keys(pack, 2) || !is_in_order(pack))
        return NULL;
    struct zset *zset = collection_create(&zset_type, SHAPE_SCORES, listpack_bytes(pack));
    zset_reserve(zset, collection_count(&zset->collection));
    return zset;
}

static const char *encoding(const struct object *object)
{
    return table_of((const struct zset *)object) ? "skiplist" : "listpack";
}

static struct object *copy(const struct object *object)
{
    const struct zset *source = (const struct zset *)object;
    if (!table_of(source))
        return collection_create(&zset_type, SHAPE_SCORES, zset_listpack(source));

    /* From the top down, each node goes in at the front, which takes no search. */
    struct range all = {0, collection_count(&source->collection)};
    struct zset *zset = zset_create();
    unpack(zset, all.count);
    struct zset_iterator iterator = zset_iterate(source, all, true);
    for (struct element element; zset_next(&iterator, &element);)
        add_to_table(&zset->collection, &element);
    return &zset->collection.object;
}

static void move_node(void *nodes, void *entry, size_t size)
{
    (void)size;
    skiplist_move(&CONTAINER_OF(nodes, struct table, nodes)->order, dict_payload(entry), nodes);
}

static uint64_t defrag_some(struct object *object, uint64_t cursor, struct defrag *defrag)
{
    struct zset *zset = (struct zset *)object;
    struct table *table = table_of(zset);
    if (!table)
        return collection_defrag(object, cursor, defrag);
    cursor = dict_defrag(&table->nodes, cursor, defrag, move_node);
    if (cursor == 0)
        collection_offer_contents(&zset->collection, sizeof *table, defrag);
    return cursor;
}

const struct object_type zset_type = {
    .name = "zset",
    .encoding = encoding,
    .copy = copy,
    .destroy = collection_destroy,
    .contents = collection_first_block,
    .defrag = defrag_some,
    .size = sizeof(struct zset),
    .moved = collection_moved,
};
