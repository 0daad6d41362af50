#include "server/types/collection.h"

#include <math.h>

#include "server/config/settings.h"
#include "server/types/collection_layout.h"
#include "server/types/hash.h"
#include "server/types/set.h"
#include "server/types/zset.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MAX_MEMBERS = 100,
    /* The last entries of a longer chain share one chance. About one table in 1,000 has one. */
    LONGEST_EVEN_CHAIN = 8
};

struct tally {
    size_t hits[MAX_MEMBERS], total, stop_at;
};

static size_t first_member;

/* Its members are `count` numbers in a row. */
static struct collection *build(const struct object_type *type, size_t count)
{
    type_settings.hash_max_listpack_entries = type_settings.zset_max_listpack_entries = 40;
    type_settings.hash_max_listpack_value = type_settings.zset_max_listpack_value = 64;
    type_settings.set_max_intset_entries = 40;
    void *value = type == &hash_type  ? (void *)hash_create()
                  : type == &set_type ? (void *)set_create()
                                      : (void *)zset_create();
    for (size_t i = 0; i < count; i++) {
        struct bytes member = bytes_of(test_format("%zu", first_member + i));
        if (type == &hash_type)
            hash_set(value, member, bytes_of("value"));
        else if (type == &set_type)
            set_add(value, member);
        else
            zset_add(value, member, 0.5);
    }
    return value;
}

static size_t longest_chain(const struct dict *dict)
{
    size_t longest = 0;
    uint64_t cursor = 0;
    do {
        size_t length = 0;
        for (const struct dict_entry *entry = dict_scan(dict, &cursor); entry; entry = entry->next)
            length++;
        longest = length > longest ? length : longest;
    } while (cursor);
    return longest;
}

/* The hash's seed decides the chains, so the members are chosen to suit it. */
static struct collection *build_with_short_chains(const struct object_type *type, size_t count)
{
    for (;; first_member += count) {
        CHECK(first_member < 10 * count);
        struct collection *collection = build(type, count);
        if (!collection_is_table(collection) ||
            longest_chain(collection_contents(collection)) <= LONGEST_EVEN_CHAIN)
            return collection;
        DESTROY(collection);
    }
}

static bool note(void *context, const struct element *element)
{
    struct tally *tally = context;
    int64_t number;
    CHECK(number_parse_integer(element->member, &number));
    size_t index = (size_t)number - first_member;
    CHECK(index < MAX_MEMBERS);
    tally->hits[index]++;
    return ++tally->total != tally->stop_at;
}

static bool note_once(void *context, const struct element *element)
{
    struct tally *tallies = context;
    return note(&tallies[0], element) && note(&tallies[1], element);
}

/* Seven standard deviations, so chance alone will not fail it. */
static void check_even(const struct tally *tally, size_t members)
{
    double mean = (double)tally->total / (double)members, slack = 7 * sqrt(mean);
    for (size_t i = 0; i < members; i++)
        CHECK_BETWEEN(tally->hits[i], mean - slack, mean + slack);
}

static void check_distinct(const struct collection *collection, size_t members, size_t count)
{
    struct tally tallies[2] = {0};
    while (tallies[0].total < 150 * members) {
        tallies[1] = (struct tally){0};
        collection_sample(collection, count, note_once, tallies);
        CHECK_INT(tallies[1].total, count < members ? count : members);
        for (size_t i = 0; i < members; i++)
            CHECK(tallies[1].hits[i] <= 1);
    }
    check_even(&tallies[0], members);
}

static void check_scan_and_samples(const struct object_type *type, size_t members)
{
    struct collection *collection = build_with_short_chains(type, members);
    struct tally tally = {0};
    size_t calls = 1;
    for (uint64_t cursor = 0; (cursor = collection_scan(collection, cursor, 10, note, &tally));)
        calls++;
    CHECK(members <= 40 ? calls == 1 : calls > 5);
    for (size_t i = 0; i < members; i++)
        CHECK_INT(tally.hits[i], 1);

    tally = (struct tally){.stop_at = 1000 * members};
    collection_sample_with_repeats(collection, SIZE_MAX, note, &tally);
    check_even(&tally, members);
    const size_t counts[] = {1, 2, 6, members - 1, SIZE_MAX};
    for (size_t i = 0; i < sizeof counts / sizeof *counts; i++)
        check_distinct(collection, members, counts[i]);
    DESTROY(collection);
}

TEST_CASE(packed_hash, check_scan_and_samples, &hash_type, 20)
TEST_CASE(large_hash, check_scan_and_samples, &hash_type, MAX_MEMBERS)
TEST_CASE(integer_set, check_scan_and_samples, &set_type, 40)
TEST_CASE(large_set, check_scan_and_samples, &set_type, 70)
TEST_CASE(packed_zset, check_scan_and_samples, &zset_type, 20)
TEST_CASE(large_zset, check_scan_and_samples, &zset_type, MAX_MEMBERS)
