#include "server/types/hash.h"

#include "server/config/settings.h"
#include "tests/support/test.h"
#include "tests/unit/types_support.h"

enum {
    MAX_FIELDS = 700
};

/* In the order of insertion. */
struct model {
    struct pair {
        struct bytes field, value;
    } pairs[MAX_FIELDS];
    size_t count;
    bool unpacked;
};

static void set_limits(int64_t entries)
{
    type_settings.hash_max_listpack_entries = entries;
    type_settings.hash_max_listpack_value = 64;
}

static size_t index_of(const struct model *model, struct bytes field)
{
    size_t i = 0;
    while (i < model->count && !bytes_equal(model->pairs[i].field, field))
        i++;
    return i;
}

static void compare(const struct hash *hash, const struct model *model)
{
    struct collection_iterator iterator = {0};
    size_t seen = 0;
    for (struct element element; collection_next(&hash->collection, &iterator, &element); seen++) {
        size_t i = index_of(model, element.member);
        CHECK(i < model->count && (model->unpacked || i == seen));
        CHECK(bytes_equal(element.value, model->pairs[i].value));
    }
    CHECK_INT(seen, model->count);
    check_storage(&hash->collection);
}

static void change(struct hash *hash, struct model *model, struct bytes field, struct bytes value,
                   bool remove)
{
    size_t i = index_of(model, field);
    struct element element;
    bool present = collection_find(&hash->collection, field, &element);
    CHECK_INT(present, i < model->count);
    CHECK(!present || bytes_equal(element.value, model->pairs[i].value));
    if (remove) {
        CHECK_INT(hash_remove(hash, field), present);
        model->count -= present;
        memmove(&model->pairs[i], &model->pairs[i + 1], (model->count - i) * sizeof(struct pair));
    } else {
        CHECK_INT(hash_set(hash, field, value), !present);
        model->pairs[i] = (struct pair){field, value};
        model->count += !present;
        model->unpacked |= model->count > 32 || field.length > 64 || value.length > 64;
    }
    CHECK_INT(collection_count(&hash->collection), model->count);
    CHECK_TEXT(ENCODING(hash), model->unpacked ? "hashtable" : "listpack");
}

TEST(follows_a_model)
{
    set_limits(32);
    for (uint64_t round = 0, seed = 1; round < 24; round++) {
        struct hash *hash = hash_create();
        struct model model = {0};
        size_t fields = round < 22 ? 4 + 4 * round : MAX_FIELDS - 1;
        for (size_t step = 1; step <= 10 * fields; step++) {
            struct bytes field = sample_text(test_random(&seed) % fields, round % 3 == 1);
            struct bytes value = sample_text(test_random(&seed) % 500, round % 3 == 2);
            change(hash, &model, field, value,
                   test_random(&seed) % 8 < (step < 5 * fields ? 1 : 7));
            if (step % (3 * fields) == 0)
                hash = replace_with_copy(&hash->collection.object);
            if (step % fields == 0)
                compare(hash, &model);
        }
        DESTROY(hash);
    }
}

TEST(is_built_from_a_listpack)
{
    set_limits(3);
    CHECK(!hash_from_listpack(sample_listpack("a 1 b")));
    CHECK(!hash_from_listpack(sample_listpack("a 1 b 2 a 3")));
    CHECK(!hash_from_listpack(sample_listpack("7 x '7 y")));

    const uint8_t *pack = sample_listpack("name ada age 36 '7 name");
    struct hash *hash = hash_from_listpack(pack);
    CHECK(bytes_equal(hash_listpack(hash), (struct bytes){(const char *)pack, pack[0]}));
    CHECK(collection_find(&hash->collection, bytes_of("7"), NULL));
    CHECK_INT(hash->collection.object.bytes, 32 + 48);
    DESTROY(hash);

    hash = hash_from_listpack(sample_listpack("a 1 b 2 c 3 d 4"));
    CHECK(!hash_listpack(hash).data);
    CHECK_INT(collection_count(&hash->collection), 4);
    check_storage(&hash->collection);
    DESTROY(hash);
}
