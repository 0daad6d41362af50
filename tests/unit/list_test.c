#include "server/types/list.h"

#include "server/base/memory.h"
#include "server/config/settings.h"
#include "server/types/list_node.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    STEPS = 4000
};

static struct list *list;
static struct bytes model[STEPS];
static size_t count;

static size_t below(size_t bound)
{
    static uint64_t seed = 1;
    return test_random(&seed) % bound;
}

static struct bytes any_value(void)
{
    return sample_text(below(200), true);
}

static struct range any_range(size_t longest)
{
    return range_limit((struct range){0, count}, below(count + 1), below(longest + 1), false);
}

static void model_insert(size_t index, struct bytes value)
{
    memmove(&model[index + 1], &model[index], (count++ - index) * sizeof *model);
    model[index] = value;
}

static void model_remove(size_t first, size_t removed)
{
    count -= removed;
    memmove(&model[first], &model[first + removed], (count - first) * sizeof *model);
}

static void remove_equal(struct bytes value, size_t limit, bool reverse)
{
    size_t removed = 0, total = count;
    for (size_t i = 0; i < total && removed < limit; i++) {
        size_t index = reverse ? total - 1 - i : i - removed;
        if (bytes_equal(model[index], value)) {
            model_remove(index, 1);
            removed++;
        }
    }
    CHECK_INT(list_remove_equal(list, value, limit, reverse ? LIST_TAIL_END : LIST_HEAD_END),
              removed);
}

static void change(void)
{
    struct bytes value = any_value();
    bool at_tail = below(2);
    enum list_end end = at_tail ? LIST_TAIL_END : LIST_HEAD_END;
    size_t choice = below(count ? 100 : 70), index = below(count + (choice < 70));
    if (choice < 30) {
        list_push(list, end, value);
        model_insert(at_tail ? count : 0, value);
    } else if (choice < 70) {
        list_insert(list, index, value);
        model_insert(index, value);
    } else if (choice < 82) {
        list_set(list, index, model[index] = value);
    } else if (choice < 88) {
        list_rotate(list, end);
        value = model[at_tail ? count - 1 : 0];
        model_remove(at_tail ? count - 1 : 0, 1);
        model_insert(at_tail ? 0 : count, value);
    } else if (choice < 95) {
        remove_equal(value, below(4) ? below(3) : SIZE_MAX, at_tail);
    } else {
        struct range range = any_range(12);
        list_remove_range(list, range);
        model_remove(range.first, range.count);
    }
}

static void check_walk_and_search(struct range range, bool reverse)
{
    struct list_iterator walk = list_iterate(list, range, reverse), search = walk;
    struct bytes value, wanted = any_value();
    for (size_t i = 0; i < range.count; i++) {
        size_t index = range.first + (reverse ? range.count - 1 - i : i);
        CHECK(list_next(&walk, &value) && bytes_equal(value, model[index]));
        if (bytes_equal(value, wanted))
            CHECK(list_find_next(&search, wanted) && search.index == index);
    }
    CHECK(!list_next(&walk, &value) && !list_find_next(&search, wanted));
}

static void check_nodes(void)
{
    size_t bytes = memory_footprint(sizeof *list), nodes = 0, elements = 0;
    const struct list_node *node = NULL;
    for (struct bytes pack; list_next_listpack(list, &node, &pack); nodes++) {
        size_t held = listpack_count(node->pack);
        CHECK(listpack_validate(pack) && held && list_node_may_hold(held, pack.length));
        bytes += memory_footprint(sizeof *node + pack.length);
        elements += held;
    }
    CHECK_INT(list->object.bytes, bytes);
    CHECK_INT(list_listpack_count(list), nodes);
    CHECK_INT(elements, count);
}

static void follow_model(int64_t node_limit)
{
    type_settings.list_max_listpack_size = node_limit;
    list = list_create();
    for (size_t step = 1; step <= STEPS; step++) {
        change();
        CHECK_INT(list->count, count);
        char space[INTEGER_TEXT_SIZE];
        size_t index = below(count + 1);
        CHECK(index == count || bytes_equal(list_get(list, index, space), model[index]));
        if (step % 1300 == 0) {
            struct range kept = any_range(count);
            list_trim(list, kept);
            model_remove(0, kept.first);
            count = kept.count;
            list = replace_with_copy(&list->object);
        }
        if (step % 20 == 0) {
            check_walk_and_search(below(2) ? any_range(count) : (struct range){0, count}, below(2));
            check_nodes();
        }
    }
    DESTROY(list);
}

TEST_CASE(follows_a_model_with_single_elements, follow_model, 0)
TEST_CASE(follows_a_model_with_short_nodes, follow_model, 5)
TEST_CASE(follows_a_model_with_sized_nodes, follow_model, -1)
TEST_CASE(follows_a_model_with_the_largest_nodes, follow_model, -100)

TEST(is_built_from_listpacks_and_merges_them_after_removals)
{
    type_settings.list_max_listpack_size = 3;
    list = list_create();
    list_append_listpack(list, sample_listpack("a '7 7"));
    list_append_listpack(list, sample_listpack(""));
    list_append_listpack(list, sample_listpack("7 b 7 7 c"));
    CHECK_INT(list->count, 8);
    CHECK_INT(list_listpack_count(list), 3);
    CHECK_INT(list_remove_equal(list, bytes_of("7"), SIZE_MAX, LIST_HEAD_END), 5);
    CHECK_INT(list_listpack_count(list), 1);
    CHECK_TEXT(ENCODING(list), "quicklist");
    DESTROY(list);
}
