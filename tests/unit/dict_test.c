#include "server/types/dict.h"

#include "server/store/key.h"
#include "tests/support/test.h"

enum {
    KEYS = 5000
};

#define KEY(number) ((struct bytes){(const char *)&(size_t){number}, sizeof(size_t)})

static size_t number_in(const struct dict_entry *entry)
{
    size_t number;
    memcpy(&number, dict_key(entry).data, sizeof number);
    return number;
}

TEST(follows_a_model_while_growing_and_shrinking)
{
    static size_t model[KEYS];
    struct object owner = {0};
    struct dict dict = {.owner = &owner};
    uint64_t seed = 1;
    size_t count = 0;
    for (size_t step = 1; step < 150000; step++) {
        size_t key = test_random(&seed) % KEYS;
        struct dict_entry *entry = dict_find(&dict, KEY(key));
        CHECK_INT(entry ? *(size_t *)dict_payload(entry) : 0, model[key]);
        count -= model[key] != 0;
        if (test_random(&seed) % 100 < (step / 30000 % 2 ? 1 : 90)) {
            bool added;
            entry = dict_put(&dict, KEY(key), sizeof step, &added);
            CHECK_INT(added, !model[key]);
            entry = dict_resize_payload(&dict, entry, sizeof step + step % 20);
            *(size_t *)dict_payload(entry) = model[key] = step;
            count++;
        } else {
            CHECK_INT(dict_remove(&dict, KEY(key)), model[key] != 0);
            model[key] = 0;
        }
        CHECK_INT(dict.count, count);
        CHECK(dict.bucket_count >= count && dict.bucket_count <= 2 * count + 4);
    }
    dict_clear(&dict);
    CHECK_INT(owner.bytes, 0);
}

TEST(scan_of_a_still_table_gives_each_entry_once)
{
    struct dict dict = {0};
    for (size_t count = 1; count < 600; count++) {
        dict_put(&dict, KEY(count), 0, NULL);
        size_t sum = 0;
        uint64_t cursor = 0;
        do {
            for (struct dict_entry *entry = dict_scan(&dict, &cursor); entry; entry = entry->next)
                sum += number_in(entry);
        } while (cursor);
        CHECK_INT(sum, count * (count + 1) / 2);
    }
    dict_clear(&dict);
}

TEST(scan_misses_nothing_across_resizes)
{
    enum {
        STAYING = 100
    };
    uint64_t seed = 2;
    for (int round = 0; round < 10; round++) {
        struct dict dict = {0};
        bool seen[KEYS] = {0};
        uint64_t cursor = 0;
        do {
            size_t count = STAYING + (test_random(&seed) % 1500 >> test_random(&seed) % 6);
            while (dict.count < count)
                dict_put(&dict, KEY(dict.count), 0, NULL);
            while (dict.count > count)
                dict_remove(&dict, KEY(dict.count - 1));
            for (struct dict_entry *entry = dict_scan(&dict, &cursor); entry; entry = entry->next)
                seen[number_in(entry)] = true;
        } while (cursor);
        CHECK(!memchr(seen, false, STAYING));
        dict_clear(&dict);
    }
}

TEST(keys_of_one_stripe_spread_over_the_buckets)
{
    struct dict dict = {0};
    for (size_t n = 0; dict.count < 200; n++) {
        struct bytes key = KEY(n);
        if (hash_stripe(hash_bytes(key)) == 0)
            dict_put(&dict, key, 0, NULL);
    }
    size_t empty = 0;
    for (size_t i = 0; i < dict.bucket_count; i++)
        empty += !dict.segments[0][i];
    CHECK(empty < dict.bucket_count * 3 / 4);
    dict_clear(&dict);
}

TEST(every_entry_of_a_long_chain_can_be_drawn)
{
    enum {
        CHAIN = 12
    };
    struct dict dict = {0};
    for (size_t n = 0; dict.count < CHAIN; n++) {
        struct bytes key = KEY(n);
        if (hash_bytes(key) >> 56 == 0)
            dict_put(&dict, key, sizeof(bool), NULL);
    }
    for (int i = 0; i < 2000; i++)
        *(bool *)dict_payload(dict_random(&dict)) = true;
    size_t drawn = 0;
    for (const struct dict_entry *entry = dict.segments[0][0]; entry; entry = entry->next)
        drawn += *(bool *)dict_payload(entry);
    CHECK_INT(drawn, CHAIN);
    dict_clear(&dict);
}
