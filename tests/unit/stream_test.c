#include "server/base/memory.h"
#include "server/config/settings.h"
#include "server/types/stream.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    ID_COUNT = 3000,
    MAX_PAIRS = 40
};

static struct stream_id id_of(size_t number)
{
    return (struct stream_id){1 + number / 3 * 1000, number % 3 * (UINT64_MAX / 2)};
}

/* Most entries share their fields, and a few have more than are gathered at once. */
static size_t pairs_of(size_t number, struct bytes *pairs)
{
    size_t count = number % 50 == 7 ? MAX_PAIRS : 2;
    for (size_t i = 0; i < count; i++) {
        pairs[2 * i] = bytes_of(number % 5 ? "field" : "12");
        pairs[2 * i + 1] = sample_text((number + i) % 500, true);
    }
    return count;
}

static void append(struct stream *stream, size_t number)
{
    struct bytes pairs[2 * MAX_PAIRS];
    size_t count = pairs_of(number, pairs);
    stream_append(stream, id_of(number), pairs, count);
}

static void check_entry(struct stream_entry *entry, size_t number)
{
    struct bytes pairs[2 * MAX_PAIRS], field, value;
    CHECK(stream_id_equal(entry->id, id_of(number)));
    size_t count = pairs_of(number, pairs);
    CHECK_INT(entry->field_count, count);
    for (size_t i = 0; i < count; i++) {
        stream_entry_read(entry, &field, &value);
        CHECK(bytes_equal(field, pairs[2 * i]) && bytes_equal(value, pairs[2 * i + 1]));
    }
}

static void check_range(const struct stream *stream, const bool *is_present, size_t first,
                        size_t last, bool reverse)
{
    struct stream_iterator iterator =
        stream_iterate(stream, (struct stream_range){id_of(first), id_of(last)}, reverse);
    for (size_t i = first; i <= last; i++) {
        size_t number = reverse ? first + last - i : i;
        if (is_present[number]) {
            CHECK(stream_next(&iterator));
            check_entry(&iterator.entry, number);
        }
    }
    CHECK(!stream_next(&iterator));
}

/* Rebuilds the entries as a snapshot would. */
static struct stream *reload(struct stream *old)
{
    struct stream *stream = stream_create();
    TREE_EACH (const struct stream_node, node, &old->nodes)
        CHECK(stream_load_node(stream, node->base, listpack_bytes(node->pack)));
    stream->last_id = old->last_id;
    CHECK(stream_finish_loading(stream));
    CHECK_INT(stream->length, old->length);
    CHECK_INT(stream->object.bytes, old->object.bytes);
    CHECK(stream_id_equal(stream->first_id, old->first_id));
    DESTROY(old);
    return stream;
}

static void follow_a_model(int64_t node_entries, int64_t node_bytes)
{
    type_settings.stream_node_max_entries = node_entries;
    type_settings.stream_node_max_bytes = node_bytes;
    static bool is_present[ID_COUNT];
    struct stream *stream = stream_create();
    size_t empty_bytes = stream->object.bytes;
    uint64_t state = 1;
    for (size_t added = 0; added < ID_COUNT; added++) {
        append(stream, added);
        is_present[added] = true;
        size_t number = test_random(&state) % (added + 1);
        CHECK_INT(stream_delete(stream, id_of(number)), is_present[number]);
        is_present[number] = false;
        if (added % 97 != 0)
            continue;

        struct stream_trim trim = {.max_length = UINT64_MAX, .min_id = id_of(number / 4)};
        size_t doomed = 0;
        for (size_t i = 0; i < number / 4; is_present[i++] = false)
            doomed += is_present[i];
        CHECK_INT(stream_trim(stream, &trim), doomed);
        stream = reload(replace_with_copy(&stream->object));
        check_range(stream, is_present, number / 2, added, false);
        check_range(stream, is_present, 0, number, true);
    }
    stream_trim(stream, &(struct stream_trim){0});
    CHECK_INT(stream->length, 0);
    CHECK_INT(stream->object.bytes, empty_bytes);
    DESTROY(stream);
}

TEST_CASE(follows_a_model_in_tiny_nodes, follow_a_model, 3, 0)
TEST_CASE(follows_a_model_in_usual_nodes, follow_a_model, 100, 4096)

TEST(a_damaged_node_is_refused_or_safe_to_use)
{
    struct stream *source = stream_create();
    struct bytes pairs[] = {bytes_of("a"), bytes_of("1"), bytes_of("b"), bytes_of("x")};
    for (uint64_t i = 1; i <= 4; i++)
        stream_append(source, (struct stream_id){i, 0}, pairs, 1 + i % 2);
    stream_delete(source, (struct stream_id){3, 0});
    const struct stream_node *node = tree_first(&source->nodes);
    struct bytes pack = listpack_bytes(node->pack);

    size_t refused = 0;
    for (size_t trial = 0; trial < pack.length * 256; trial++) {
        char *damaged = memory_duplicate(pack);
        damaged[trial / 256] = (char)trial;
        struct stream *stream = stream_create();
        if (stream_load_node(stream, node->base, (struct bytes){damaged, pack.length})) {
            CHECK(!stream_load_node(stream, node->base, pack));
            for (uint64_t left = stream->length; left > 0; left--)
                CHECK(stream_delete(stream, stream_top_id(stream)));
            CHECK_INT(stream->nodes.count, 0);
        } else {
            refused++;
        }
        DESTROY(stream);
        memory_free(damaged);
    }
    CHECK_BETWEEN(refused, pack.length * 128, pack.length * 255);
    DESTROY(source);
}

static size_t depth_of(const struct tree_node *node)
{
    return node ? 1 + depth_of(node->parent) : 0;
}

TEST(pending_entries_stay_ordered_balanced_and_counted)
{
    struct stream *stream = stream_create();
    size_t empty_bytes = stream->object.bytes;
    struct stream_group *group = stream_group_create(stream, bytes_of("g"), STREAM_ID_MIN, 0);
    struct stream_consumer *consumer = stream_consumer_create(stream, group, bytes_of(""), 0);
    for (size_t i = 0; i < ID_COUNT; i++)
        stream_pending_assign(stream_pending_create(stream, group, id_of(i)), consumer);
    CHECK(!stream_pending_create(stream, group, id_of(0)));
    for (size_t i = 1; i < ID_COUNT; i += 2) {
        struct stream_id id = id_of(i);
        stream_pending_destroy(stream, group, tree_find(&group->pending, &id));
    }

    stream = replace_with_copy(&stream->object);
    group = tree_first(&stream->groups);
    size_t count = 0;
    TREE_EACH (const struct stream_pending, pending, &group->pending) {
        CHECK(stream_id_equal(pending->id, id_of(2 * count++)));
        CHECK_BETWEEN(depth_of(&pending->in_group), 1, 60);
    }
    CHECK_INT(count, ID_COUNT / 2);
    CHECK(stream_finish_loading(stream));
    CHECK(stream_pending_create(stream, group, id_of(1)));
    CHECK(!stream_finish_loading(stream));
    stream_group_destroy(stream, group);
    CHECK_INT(stream->object.bytes, empty_bytes);
    DESTROY(stream);
}
