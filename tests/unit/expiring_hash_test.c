/* A hash with TTLs, against a model, while time passes and its blocks move. */
#include "server/config/settings.h"
#include "server/types/hash.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MAX_FIELDS = 400,
    ABSENT = 0
};

/* Each field's deadline. */
static int64_t model[MAX_FIELDS];

static bool is_live(size_t number)
{
    return model[number] != ABSENT && model[number] >= clock_now();
}

static void compare(const struct hash *hash)
{
    size_t live = 0, walked = 0;
    for (size_t number = 0; number < MAX_FIELDS; number++) {
        struct bytes field = sample_text(number, false);
        live += is_live(number);
        CHECK_INT(hash_find(hash, field, NULL), is_live(number));
        CHECK(!is_live(number) || hash_deadline(hash, field) == model[number]);
    }
    struct collection_iterator iterator = {0};
    for (struct element field; hash_next(hash, &iterator, &field);)
        walked++;
    CHECK_INT(hash_count(hash), live);
    CHECK_INT(walked, live);
}

/* All that it offers is all that it has counted, less its own struct. */
static void move_every_block(struct object *object)
{
    size_t offered = memory_footprint(object->type->size);
    uint64_t cursor = 0;
    do {
        struct defrag defrag;
        defrag_begin(&defrag, true);
        cursor = object->type->defrag(object, cursor, &defrag);
        offered += defrag.offered_bytes;
        defrag_end(&defrag);
    } while (cursor);
    CHECK_INT(offered, object->bytes);
}

static void expire_some(struct object *object, uint64_t *seed)
{
    const struct object_parts *parts = object->type->parts;
    size_t due = parts->count_due(object, clock_now());
    CHECK_INT(due > 0, parts->earliest(object) < clock_now());
    if (due)
        parts->remove_earliest(object, 1 + test_random(seed) % due);
}

static void change(struct hash *hash, size_t number, uint64_t *seed)
{
    struct bytes field = sample_text(number, false);
    bool was_live = is_live(number);
    unsigned choice = test_random(seed) % 8;
    if (choice == 0) {
        CHECK_INT(hash_remove(hash, field), was_live);
        model[number] = ABSENT;
    } else if (choice == 1) {
        CHECK_INT(hash_set(hash, field, field), !was_live);
        model[number] = NO_DEADLINE;
    } else if (choice == 2 || !was_live) {
        CHECK_INT(hash_set_keeping_ttl(hash, field, field), !was_live);
        model[number] = was_live ? model[number] : NO_DEADLINE;
    } else if (choice == 3) {
        CHECK_INT(hash_persist(hash, field), model[number] != NO_DEADLINE);
        model[number] = NO_DEADLINE;
    } else {
        model[number] = clock_now() + (int64_t)(test_random(seed) % 8) * 10000;
        hash_set_deadline(hash, field, model[number]);
    }
}

static void follow_the_model(size_t fields)
{
    type_settings.hash_max_listpack_entries = type_settings.zset_max_listpack_entries = 16;
    type_settings.hash_max_listpack_value = type_settings.zset_max_listpack_value = 64;
    clock_refresh();
    struct hash *hash = hash_create();
    for (size_t number = 0; number < fields; number++) {
        hash_set(hash, sample_text(number, false), bytes_of("v"));
        model[number] = NO_DEADLINE;
    }
    hash = hash_make_expiring(hash);

    for (uint64_t round = 0, seed = 1; round < 200; round++) {
        for (size_t step = 0; step < fields; step++)
            change(hash, test_random(&seed) % fields, &seed);
        clock_shift(10000);
        clock_refresh();
        expire_some(&hash->collection.object, &seed);
        if (round % 7 == 0)
            hash = replace_with_copy(&hash->collection.object);
        move_every_block(&hash->collection.object);
        compare(hash);
    }
    DESTROY(hash);
}

TEST_CASE(of_one_field, follow_the_model, 1)
TEST_CASE(when_packed, follow_the_model, 12)
TEST_CASE(as_a_table, follow_the_model, MAX_FIELDS)
