#include "server/types/stream_node.h"

#include "server/types/packed.h"

enum {
    FLAG_DELETED = 1,
    FLAG_SHARED_FIELDS = 2,
    ENTRY_HEAD_COUNT = 3, /* the flags and the ID */
    VALUES_ON_STACK = 64
};

static size_t read_count(const uint8_t *pack, size_t *at)
{
    return (size_t)listpack_read(pack, at).integer;
}

/* Returns how many fields the node has, and where the first is. */
static size_t shared_fields(const uint8_t *pack, size_t *at)
{
    *at = listpack_forward(pack, LISTPACK_FIRST, 2);
    return read_count(pack, at);
}

size_t stream_node_live_count(const struct stream_node *node)
{
    return (size_t)listpack_get(node->pack, LISTPACK_FIRST).integer;
}

size_t stream_node_total_count(const struct stream_node *node)
{
    size_t at = LISTPACK_FIRST, live = read_count(node->pack, &at);
    return live + read_count(node->pack, &at);
}

static void load_entry(struct stream_entry *entry, size_t at)
{
    const struct stream_node *node = entry->node;
    entry->at = at;
    size_t flags = read_count(node->pack, &at);
    entry->is_deleted = flags & FLAG_DELETED;
    entry->id.ms = node->base.ms + (uint64_t)listpack_read(node->pack, &at).integer;
    entry->id.sequence = node->base.sequence + (uint64_t)listpack_read(node->pack, &at).integer;

    bool shares = flags & FLAG_SHARED_FIELDS;
    entry->next_shared_field = 0;
    entry->field_count =
        shares ? shared_fields(node->pack, &entry->next_shared_field) : read_count(node->pack, &at);
    entry->next_value = at;
    entry->end = listpack_forward(node->pack, at, entry->field_count * (shares ? 1 : 2) + 1);
}

/* The zero that ends the node's fields reads as an entry of no elements. */
static bool load_entry_before(struct stream_entry *entry, size_t end)
{
    const uint8_t *pack = entry->node->pack;
    size_t at = listpack_backward(pack, end, 1), count = (size_t)listpack_get(pack, at).integer;
    if (count > 0)
        load_entry(entry, listpack_backward(pack, at, count));
    return count > 0;
}

void stream_node_edge(const struct stream_node *node, bool is_last, struct stream_entry *entry)
{
    *entry = (struct stream_entry){.node = node};
    if (is_last) {
        load_entry_before(entry, listpack_end(node->pack));
    } else {
        size_t at, count = shared_fields(node->pack, &at);
        load_entry(entry, listpack_forward(node->pack, at, count + 1));
    }
}

bool stream_node_step(struct stream_entry *entry, bool reverse)
{
    if (reverse)
        return load_entry_before(entry, entry->at);
    if (entry->end == listpack_end(entry->node->pack))
        return false;
    load_entry(entry, entry->end);
    return true;
}

void stream_entry_read(struct stream_entry *entry, struct bytes *field, struct bytes *value)
{
    const uint8_t *pack = entry->node->pack;
    size_t *field_at = entry->next_shared_field ? &entry->next_shared_field : &entry->next_value;
    *field = listpack_text(listpack_read(pack, field_at), entry->field_space);
    *value = listpack_text(listpack_read(pack, &entry->next_value), entry->value_space);
}

/* Gathers values, so that the block is resized once for many. */
struct appender {
    struct object *owner;
    uint8_t *pack;
    size_t count;
    struct listpack_value *values; /* VALUES_ON_STACK of them */
};

static uint8_t *flush(struct appender *appender)
{
    size_t end = listpack_end(appender->pack);
    struct listpack_edit edit = {end, end, 0, appender->values, appender->count};
    appender->count = 0;
    return appender->pack = packed_edit(appender->owner, appender->pack, 0, &edit);
}

static void append(struct appender *appender, struct listpack_value value)
{
    if (appender->count == VALUES_ON_STACK)
        flush(appender);
    appender->values[appender->count++] = value;
}

static void append_number(struct appender *appender, uint64_t number)
{
    append(appender, listpack_integer((int64_t)number));
}

uint8_t *stream_node_create_pack(struct object *owner, const struct bytes *pairs, size_t pair_count)
{
    struct listpack_value values[VALUES_ON_STACK];
    struct appender appender = {owner, packed_create(owner, 0), 0, values};
    append_number(&appender, 0);
    append_number(&appender, 0);
    append_number(&appender, pair_count);
    for (size_t i = 0; i < pair_count; i++)
        append(&appender, listpack_value_of(pairs[2 * i]));
    append_number(&appender, 0);
    return flush(&appender);
}

static bool has_fields(const uint8_t *pack, const struct bytes *pairs, size_t pair_count)
{
    size_t at;
    if (shared_fields(pack, &at) != pair_count)
        return false;
    for (size_t i = 0; i < pair_count; i++) {
        char space[INTEGER_TEXT_SIZE];
        if (!bytes_equal(pairs[2 * i], listpack_text(listpack_read(pack, &at), space)))
            return false;
    }
    return true;
}

static void add_to_counts(struct object *owner, struct stream_node *node, int64_t live,
                          int64_t deleted)
{
    size_t at = LISTPACK_FIRST;
    live += listpack_read(node->pack, &at).integer;
    deleted += listpack_read(node->pack, &at).integer;
    struct listpack_value counts[] = {listpack_integer(live), listpack_integer(deleted)};
    node->pack = packed_edit(owner, node->pack, 0,
                             &(struct listpack_edit){LISTPACK_FIRST, at, 2, counts, 2});
}

void stream_node_append(struct object *owner, struct stream_node *node, struct stream_id id,
                        const struct bytes *pairs, size_t pair_count)
{
    bool shares = has_fields(node->pack, pairs, pair_count);
    struct listpack_value values[VALUES_ON_STACK];
    struct appender appender = {owner, node->pack, 0, values};
    append_number(&appender, shares ? FLAG_SHARED_FIELDS : 0);
    append_number(&appender, id.ms - node->base.ms);
    append_number(&appender, id.sequence - node->base.sequence);
    if (!shares)
        append_number(&appender, pair_count);
    for (size_t i = shares; i < 2 * pair_count; i += shares ? 2 : 1)
        append(&appender, listpack_value_of(pairs[i]));
    append_number(&appender, ENTRY_HEAD_COUNT + (shares ? pair_count : 1 + 2 * pair_count));
    node->pack = flush(&appender);
    add_to_counts(owner, node, 1, 0);
}

void stream_node_delete(struct object *owner, struct stream_node *node, size_t at, size_t count)
{
    struct stream_entry entry = {.node = node, .end = at};
    for (size_t left = count; left > 0 && stream_node_step(&entry, false);) {
        left -= !entry.is_deleted;
        node->pack[entry.at] |= FLAG_DELETED; /* so small an integer is its own encoding */
    }
    add_to_counts(owner, node, -(int64_t)count, (int64_t)count);
}

/* Reads a listpack whose syntax is sound and whose meaning is not known to be. */
struct checker {
    const uint8_t *pack;
    size_t at, left;
};

static bool skip(struct checker *checker, uint64_t count)
{
    if (count > checker->left)
        return false;
    checker->left -= count;
    checker->at = listpack_forward(checker->pack, checker->at, count);
    return true;
}

static bool take_integer(struct checker *checker, uint64_t most, uint64_t *number)
{
    if (checker->left == 0)
        return false;
    checker->left--;
    struct listpack_value value = listpack_read(checker->pack, &checker->at);
    *number = (uint64_t)value.integer;
    return !value.string.data && *number <= most;
}

static bool check_entry(struct checker *checker, uint64_t shared_count, uint64_t *deleted)
{
    size_t left_before = checker->left;
    uint64_t flags = checker->pack[checker->at], number;
    if (flags > (FLAG_DELETED | FLAG_SHARED_FIELDS) || !skip(checker, 1) ||
        !take_integer(checker, UINT64_MAX, &number) || !take_integer(checker, UINT64_MAX, &number))
        return false;
    *deleted += flags & FLAG_DELETED;
    bool has_body = flags & FLAG_SHARED_FIELDS ? skip(checker, shared_count)
                                               : take_integer(checker, checker->left, &number) &&
                                                     skip(checker, 2 * number);
    size_t used = left_before - checker->left;
    return has_body && take_integer(checker, used, &number) && number == used;
}

bool stream_node_validate(struct bytes pack)
{
    if (!listpack_validate(pack))
        return false;
    struct checker checker = {(const uint8_t *)pack.data, LISTPACK_FIRST, 0};
    checker.left = listpack_count(checker.pack);

    uint64_t live, deleted, shared_count, zero, found = 0, found_deleted = 0;
    if (!take_integer(&checker, checker.left, &live) ||
        !take_integer(&checker, checker.left, &deleted) ||
        !take_integer(&checker, checker.left, &shared_count) || !skip(&checker, shared_count) ||
        !take_integer(&checker, 0, &zero))
        return false;
    for (; checker.left > 0; found++)
        if (!check_entry(&checker, shared_count, &found_deleted))
            return false;
    return found > 0 && found == live + deleted && found_deleted == deleted;
}
