#include "server/types/zset.h"

#include <math.h>

#include "server/config/settings.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MAX_MEMBERS = 700
};

/* A sorted array beside the set under test. */
static struct {
    struct zset *zset;
    struct row {
        struct bytes member;
        double score;
    } rows[MAX_MEMBERS + 1];
    size_t count, members;
    bool one_score, may_be_long, unpacked;
} model;

static size_t below(size_t bound)
{
    static uint64_t seed = 1;
    return test_random(&seed) % bound;
}

static void set_limits(int64_t entries)
{
    type_settings.zset_max_listpack_entries = entries;
    type_settings.zset_max_listpack_value = 64;
}

static struct bytes any_member(void)
{
    return sample_text(below(model.members), model.may_be_long);
}

static double any_score(void)
{
    const double rare[] = {INFINITY, -INFINITY, 1e300, 5e-324, 1e17};
    return model.one_score ? 0 : below(10) ? ((double)below(60) - 30) / 3 : rare[below(5)];
}

static size_t rank_of(struct bytes member)
{
    size_t rank = 0;
    while (rank < model.count && !bytes_equal(model.rows[rank].member, member))
        rank++;
    return rank;
}

static void drop_rows(struct range range)
{
    struct row *first = &model.rows[range.first];
    model.count -= range.count;
    memmove(first, first + range.count, (model.count - range.first) * sizeof *first);
}

static void add_any(void)
{
    struct row row = {any_member(), any_score()};
    size_t rank = rank_of(row.member);
    CHECK_INT(zset_add(model.zset, row.member, row.score), rank == model.count);
    drop_rows((struct range){rank, rank < model.count});
    size_t i = model.count++;
    for (; i > 0; i--) {
        struct row *before = &model.rows[i - 1];
        if (before->score == row.score ? bytes_compare(before->member, row.member) < 0
                                       : before->score < row.score)
            break;
        model.rows[i] = *before;
    }
    model.rows[i] = row;
    model.unpacked |= model.count > 32 || row.member.length > 64;
}

static void rank_and_remove_any(void)
{
    struct bytes member = any_member();
    size_t expected = rank_of(member), rank = 0;
    bool present = expected < model.count;
    double score = 0;
    CHECK_INT(zset_rank(model.zset, member, &rank, &score), present);
    CHECK(!present || (rank == expected && score == model.rows[rank].score));
    CHECK_INT(zset_remove(model.zset, member), present);
    drop_rows((struct range){expected, present});
}

static void check_walk(struct range range, bool reverse)
{
    struct zset_iterator iterator = zset_iterate(model.zset, range, reverse);
    struct element element;
    for (size_t i = 0; i < range.count; i++) {
        struct row row = model.rows[range.first + (reverse ? range.count - 1 - i : i)];
        CHECK(zset_next(&iterator, &element));
        CHECK(bytes_equal(element.member, row.member) && element.score == row.score);
    }
    CHECK(!zset_next(&iterator, &element));
}

static struct range any_score_range(void)
{
    struct score_bound min = {any_score(), below(2)}, max = {any_score(), below(2)};
    struct range range = zset_range_by_score(model.zset, min, max);
    for (size_t i = 0; i < model.count; i++) {
        double score = model.rows[i].score;
        CHECK_INT(i - range.first < range.count,
                  (min.exclusive ? score > min.score : score >= min.score) &&
                      (max.exclusive ? score < max.score : score <= max.score));
    }
    return range;
}

static bool is_on_side(struct bytes member, struct lex_bound bound, int side)
{
    int order = bound.kind == LEX_LOWEST    ? 1
                : bound.kind == LEX_HIGHEST ? -1
                                            : bytes_compare(member, bound.member);
    return order ? (order > 0) == (side > 0) : bound.kind == LEX_INCLUSIVE;
}

static struct range any_lex_range(void)
{
    struct lex_bound min = {below(4), any_member()}, max = {below(4), any_member()};
    struct range range = zset_range_by_lex(model.zset, min, max);
    for (size_t i = 0; i < model.count; i++) {
        struct bytes member = model.rows[i].member;
        CHECK_INT(i - range.first < range.count,
                  is_on_side(member, min, 1) && is_on_side(member, max, -1));
    }
    return range;
}

static void use_any_range(bool remove)
{
    struct range range = model.one_score ? any_lex_range() : any_score_range();
    check_walk(range, below(2));
    if (remove) {
        range = range_limit(range, below(3), below(model.members / 4), below(2));
        zset_remove_range(model.zset, range);
        drop_rows(range);
    }
    check_storage(&model.zset->collection);
}

TEST(follows_a_model)
{
    set_limits(32);
    for (size_t round = 0; round < 26; round++) {
        memset(&model, 0, sizeof model);
        model.zset = zset_create();
        model.members = round < 24 ? 4 + 4 * round : MAX_MEMBERS;
        model.one_score = round % 2;
        model.may_be_long = round % 3 == 0;
        for (size_t step = 1; step <= 6 * model.members + 300; step++) {
            (below(4) ? add_any : rank_and_remove_any)();
            if (step % 10 == 0)
                use_any_range(step > 3 * model.members);
            if (step % 250 == 0)
                model.zset = replace_with_copy(&model.zset->collection.object);
            CHECK_INT(collection_count(&model.zset->collection), model.count);
            CHECK_TEXT(ENCODING(model.zset), model.unpacked ? "skiplist" : "listpack");
        }
        check_walk((struct range){0, model.count}, true);
        DESTROY(model.zset);
    }
}

static void check_options(int64_t max_packed)
{
    const struct {
        double score;
        unsigned options;
        enum zset_outcome outcome;
        double stored;
    } steps[] = {
        {1, ZSET_ONLY_EXISTING, ZSET_SKIPPED, 0},
        {2, ZSET_ONLY_GREATER | ZSET_INCREMENT, ZSET_ADDED, 2},
        {3, ZSET_ONLY_NEW, ZSET_SKIPPED, 2},
        {2, 0, ZSET_UNCHANGED, 2},
        {2, ZSET_ONLY_GREATER, ZSET_SKIPPED, 2},
        {1, ZSET_ONLY_LESS | ZSET_INCREMENT, ZSET_SKIPPED, 2},
        {1, ZSET_ONLY_LESS | ZSET_ONLY_EXISTING, ZSET_UPDATED, 1},
        {0.5, ZSET_ONLY_GREATER | ZSET_INCREMENT, ZSET_UPDATED, 1.5},
        {INFINITY, ZSET_INCREMENT, ZSET_UPDATED, INFINITY},
        {-INFINITY, ZSET_INCREMENT, ZSET_NOT_A_NUMBER, INFINITY},
    };
    set_limits(max_packed);
    struct zset *zset = zset_create();
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        double score = steps[i].score;
        struct element element = {0};
        CHECK_INT(zset_update(zset, bytes_of("m"), &score, steps[i].options), steps[i].outcome);
        collection_find(&zset->collection, bytes_of("m"), &element);
        CHECK(element.score == steps[i].stored);
    }
    DESTROY(zset);
}

TEST_CASE(options_when_packed, check_options, 128)
TEST_CASE(options_in_a_table, check_options, 0)

TEST(is_built_from_a_listpack)
{
    const char *refused[] = {"a", "a x", "a nan", "a 2 b 1", "b 1 a 1", "9 1 10 1", "a 1 b 2 a 3"};
    for (size_t i = 0; i < sizeof refused / sizeof *refused; i++)
        CHECK(!zset_from_listpack(sample_listpack(refused[i])));
    for (int64_t limit = 3; limit <= 4; limit++) {
        set_limits(limit);
        struct zset *zset = zset_from_listpack(sample_listpack("z -inf 10 1 9 1 a 1.5"));
        size_t rank;
        double score;
        CHECK(zset_rank(zset, bytes_of("a"), &rank, &score) && rank == 3 && score == 1.5);
        CHECK_INT(zset_listpack(zset).data != NULL, limit == 4);
        DESTROY(zset);
    }
}

static bool is_range(struct range range, size_t first, size_t count)
{
    return range.first == first && range.count == count;
}

TEST(indexes_and_limits_become_ranges)
{
    CHECK(is_range(range_from_indexes(INT64_MIN, INT64_MAX, 5), 0, 5));
    CHECK(is_range(range_from_indexes(-3, -2, 5), 2, 2));
    CHECK(is_range(range_from_indexes(0, -6, 5), 0, 0));
    CHECK(is_range(range_from_indexes(5, 9, 5), 0, 0));
    CHECK(is_range(range_from_indexes(0, -1, 0), 0, 0));
    CHECK(is_range(range_limit((struct range){10, 5}, 1, SIZE_MAX, false), 11, 4));
    CHECK(is_range(range_limit((struct range){10, 5}, 1, 2, true), 12, 2));
    CHECK(is_range(range_limit((struct range){10, 5}, 5, 2, true), 0, 0));
}
